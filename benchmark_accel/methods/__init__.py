"""Iterations and step rules."""

from benchmark_accel.methods.catalogue import METHODS

__all__ = ["METHODS"]
