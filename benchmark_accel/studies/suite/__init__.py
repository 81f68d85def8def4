"""`benchmark-accel suite`: the suites' optima derived again, their table and their picture."""

from benchmark_accel.studies.suite.command import derive_optima

__all__ = ["derive_optima"]
