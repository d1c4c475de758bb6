"""Training networks. Only `cross_entropy` and `sequence`, and what they import, need PyTorch."""

from training.network.settings import CrossEntropy, FineTuning, SequenceTraining

__all__ = ["CrossEntropy", "FineTuning", "SequenceTraining"]
