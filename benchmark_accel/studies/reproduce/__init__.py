"""`benchmark-accel reproduce`: run the measurements of `studies.paper` and write them up."""

from benchmark_accel.studies.reproduce.command import reproduce

__all__ = ["reproduce"]
