"""Fuzzing harnesses. Each takes any bytes and a scratch folder, and returns or raises InputError."""
