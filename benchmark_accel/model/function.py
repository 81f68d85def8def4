"""The protocol of f, g and h, the zero function, and the wrapper for users' own functions."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from benchmark_accel.model.checks import Parameter, Vector, floats, integer
from benchmark_accel.model.part import Part


class Elementwise(NamedTuple):
    """Σ l1·φ(vᵢ) + (l2/2)vᵢ² − slope·vᵢ on lower ≤ v ≤ upper, with Huber's φ (|·| if delta = 0).

    Every separable penalty here is a case of it, so one compiled prox serves them all.
    """

    l1: Parameter = 0.0
    delta: Parameter = 0.0
    l2: Parameter = 0.0
    slope: Parameter = 0.0
    lower: Parameter = -math.inf
    upper: Parameter = math.inf


class Function(Part, ABC):
    """A closed convex function. An indicator's `value` is 0: `nearest` tells of infeasibility."""

    dim: int | None = None
    smoothness: float = math.inf
    strong_convexity: float = 0.0
    lower_bound: float = 0.0
    has_prox: bool = True
    has_conjugate: bool = False
    has_constraints: bool = False

    @abstractmethod
    def value(self, v: Vector) -> float: ...

    def __call__(self, v: Vector) -> float:
        return self.value(floats(v))

    def grad(self, v: Vector) -> Vector:
        raise ValueError(f"{type(self).__name__} is not smooth and has no gradient")

    def prox(self, v: Vector, step: Parameter) -> Vector:
        """argmin φ(u) + ‖u − v‖²/(2·step). A separable function also takes one step per entry."""
        raise ValueError(f"{type(self).__name__} has no prox")

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        return v - step * self.prox(v / step, 1 / step)  # Moreau's identity

    def conjugate(self, u: Vector) -> float:
        """φ*(u) for u in its domain, or outside it by round-off."""
        raise ValueError(f"the conjugate of {type(self).__name__} is not known")

    def conjugate_reach(self, u: Vector) -> Parameter:
        """Entry by entry, the largest t ≤ 1 that keeps t·u in the conjugate's domain."""
        return 1.0

    def nearest(self, v: Vector) -> Vector:
        """The point of the domain nearest to v."""
        return v

    def elementwise(self) -> Elementwise | None:
        """The function's coefficients, up to a constant, if it has that form."""
        return None

    def check_size(self, name: str, size: int, source: str) -> None:
        if self.dim not in (None, size):
            raise ValueError(f"{name} takes vectors of length {self.dim}, but {source} {size}")


class Zero(Function):
    """Stands for a term that is left out."""

    smoothness = 0.0
    has_conjugate = True

    def value(self, v: Vector) -> float:
        return 0.0

    def grad(self, v: Vector) -> Vector:
        return 0.0 * v

    def prox(self, v: Vector, step: Parameter) -> Vector:
        return v

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        return 0.0 * v

    def conjugate(self, u: Vector) -> float:
        return 0.0

    def conjugate_reach(self, u: Vector) -> Parameter:
        return 1.0 * (u == 0)

    def elementwise(self) -> Elementwise:
        return Elementwise()


class UserFunction(Function):
    """A user's object, completed to the whole protocol. It only ever sees copies of iterates."""

    def __init__(self, name: str, source: Any) -> None:
        if not callable(getattr(source, "value", None)):
            raise ValueError(
                f"{name} must be a function such as LeastSquares or L1, or an object with a "
                f"value method, not {type(source).__name__}"
            )
        self.name, self.source = name, source
        self.has_prox = getattr(source, "has_prox", hasattr(source, "prox"))
        self.smoothness = self._constant("smoothness", math.inf, hasattr(source, "grad"))
        self.strong_convexity = self._constant("strong_convexity", 0.0)
        if self.strong_convexity > self.smoothness * (1 + 1e-9):
            raise ValueError(f"{name}.strong_convexity exceeds {name}.smoothness")
        self.lower_bound = float(getattr(source, "lower_bound", -math.inf))
        self.has_constraints = math.isinf(self.smoothness)
        if getattr(source, "dim", None) is not None:
            self.dim = integer(f"{name}.dim", source.dim, 1)

    def value(self, v: Vector) -> float:
        return float(self.source.value(self.nearest(v).copy()))

    def grad(self, v: Vector) -> Vector:
        return self._call("grad", v)

    def prox(self, v: Vector, step: Parameter) -> Vector:
        return self._call("prox", v, step)

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        if _is_users(self.source, "prox_conjugate"):
            return self._call("prox_conjugate", v, step)
        return super().prox_conjugate(v, step)

    def nearest(self, v: Vector) -> Vector:
        if isinstance(self.source, Function) and self.source.has_constraints:
            return self.source.nearest(v)
        if self.has_constraints and self.source.value(v.copy()) == math.inf:
            return self.prox(v, 1e-100)  # a prox tends to the projection as its step vanishes
        return v

    def content(self) -> Iterator[bytes]:
        yield type(self.source).__qualname__.encode()  # `Problem.fingerprint` adds probes

    def _constant(self, attribute: str, default: float, usable: bool = True) -> float:
        given = getattr(self.source, attribute, None)
        constant = float(given) if usable and given is not None else default
        if not constant >= 0:
            raise ValueError(f"{self.name}.{attribute} must be at least 0, not {given!r}")
        return constant

    def _call(self, method: str, v: Vector, *step: float) -> Vector:
        answer = np.array(getattr(self.source, method)(v.copy(), *step), dtype=np.float64)
        if answer.size != v.size:
            raise ValueError(f"{self.name}.{method} returned {answer.size} entries for {v.size}")
        return answer.ravel()


def as_function(name: str, given: Any) -> Function:
    if isinstance(given, type):
        raise ValueError(f"{name} is the class {given.__name__}; call it to make a function")
    if given is None:
        return Zero()
    # In a subclass that redefines the function, the inherited conjugate no longer holds.
    is_redefined = any(_is_users(given, method) for method in ("value", "grad", "prox"))
    return given if isinstance(given, Function) and not is_redefined else UserFunction(name, given)


def _is_users(source: Any, method: str) -> bool:
    if not isinstance(source, Function):
        return hasattr(source, method)
    return not getattr(type(source), method).__module__.startswith("benchmark_accel.")
