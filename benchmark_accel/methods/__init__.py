"""Iterations and step rules."""

from benchmark_accel.methods.catalogue import METHODS
from benchmark_accel.methods.control.rules import GRID

__all__ = ["GRID", "METHODS"]
