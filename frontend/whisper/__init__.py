"""Whisper (Radford et al. 2022) from its published weights, run by ONNX Runtime."""
