"""The former home of `instances.reference`, which users' copies of objective.py import."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    # Only on demand: nothing in this package may depend on a method.
    if name not in ("Reference", "reference_optimum"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("benchmark_accel.instances.reference"), name)
