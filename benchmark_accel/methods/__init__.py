"""The methods. Each file of this package that defines one with `@method` is found by itself."""

from importlib import import_module
from pkgutil import iter_modules

from benchmark_accel.methods.control.rules import GRID
from benchmark_accel.methods.method import METHODS

__all__ = ["GRID", "METHODS"]

for _module in iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")
