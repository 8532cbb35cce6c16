"""Backends: how the kernels are put to work on a service. choice.py says which one does."""
