"""Accelerated splitting methods for min f(x) + g(x) + h(Kx), and their rivals."""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from benchmark_accel.methods import METHODS as METHODS
    from benchmark_accel.methods.state import Steps as Steps
    from benchmark_accel.model import *  # noqa: F403
    from benchmark_accel.result import Result as Result
    from benchmark_accel.solve import solve as solve

_FUNCTIONS = """Zero Linear Quadratic LeastSquares Logistic Poisson KL Hinge Quantile
    L1 L2 SquaredL2 ElasticNet Huber L21 GroupL2 Nuclear TV1D Equality Box Simplex Ball"""
_OPERATORS = "Identity Difference Gradient GaussianBlur Convolution Incidence Mask Fourier Stack"
_HOMES = {
    **dict.fromkeys(f"Problem check {_FUNCTIONS} {_OPERATORS}".split(), "model"),
    "METHODS": "methods",
    "Steps": "methods.state",
    "Result": "result",
    "solve": "solve",
}
__all__ = list(_HOMES)


class _Package(ModuleType):
    """Imports a name on first use, so that `benchmark-accel --help` does not wait for SciPy."""

    def __getattr__(self, name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __setattr__(self, name: str, value: Any) -> None:
        # Importing the module `solve` would otherwise hide the function of that name.
        if not (name in _HOMES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *_HOMES})


sys.modules[__name__].__class__ = _Package
