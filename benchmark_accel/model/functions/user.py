"""A user's own object, completed to the whole protocol of a function."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmark_accel.model.checks import Parameter, Vector, floats, integer
from benchmark_accel.model.functions.base import Function, Zero
from benchmark_accel.model.functions.consistency import find_contradiction

# Shares by which a slope is shortened, in search of the edge of a conjugate's domain.
_SHORTFALLS = np.r_[0.0, np.geomspace(2.0**-52, 0.5, 250), 1 - np.geomspace(0.4, 1e-12, 60), 1.0]


class UserFunction(Function):
    """It claims only what the user wrote, and the user's code only ever sees copies of iterates."""

    is_opaque = True

    def __init__(self, name: str, source: Any) -> None:
        if not callable(getattr(source, "value", None)):
            raise ValueError(
                f"{name} must be a function such as LeastSquares or L1, or an object with a "
                f"value method, not {type(source).__name__}"
            )
        self.name, self.source = name, source
        self.has_prox = getattr(source, "has_prox", hasattr(source, "prox")) or self.gives("prox")
        self.has_conjugate = self.gives("conjugate")
        # Steps need a smoothness and no certificate rests on it, so this one may be inherited.
        self.smoothness = self._constant("smoothness", math.inf, hasattr(source, "grad"))
        self.strong_convexity = self._constant(
            "strong_convexity", 0.0, self.gives("strong_convexity")
        )
        if self.strong_convexity > self.smoothness * (1 + 1e-9):
            raise ValueError(f"{name}.strong_convexity exceeds {name}.smoothness")
        if self.gives("lower_bound"):
            self.lower_bound = float(source.lower_bound)
        self.has_constraints = math.isinf(self.smoothness) and name != "f"
        if getattr(source, "dim", None) is not None:
            self.dim = integer(f"{name}.dim", source.dim, 1)
        self._is_tested = False

    def gives(self, member: str) -> bool:
        """Whether the user wrote this member, rather than inherited it from another formula."""
        source = self.source
        if getattr(source, member, None) is None:
            return False
        if not isinstance(source, Function) or member in vars(source):
            return True
        return getattr(type(source), member) is not getattr(source.redefines, member, None)

    @property
    def has_grad(self) -> bool:
        return self.gives("grad") or getattr(self.source, "has_grad", False)

    def value(self, v: Vector) -> float:
        if isinstance(self.source, Function) and self.source.has_constraints:
            return self._number("value", self.nearest(floats(v)))
        value = self._number("value", v)
        is_outside = value == math.inf and self.has_constraints
        return self._number("value", self.nearest(floats(v))) if is_outside else value

    def grad(self, v: Vector) -> Vector:
        return self._call("grad", v)

    def prox(self, v: Vector, step: Parameter) -> Vector:
        return self._call("prox", v, step)

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        if self.gives("prox_conjugate"):
            return self._call("prox_conjugate", v, step)
        return super().prox_conjugate(v, step)

    def nearest(self, v: Vector) -> Vector:
        if isinstance(self.source, Function) and self.source.has_constraints:
            v = self.source.nearest(v)
            return v if self.gives("nearest") or not self.gives("prox") else self.prox(v, 1e-100)
        if self.has_constraints and self._number("value", v) == math.inf:
            return self.prox(v, 1e-100)  # a prox tends to the projection as its step vanishes
        return v

    def conjugate(self, u: Vector) -> float:
        """Infinite outside its domain."""
        return self._number("conjugate", u) if self.has_conjugate else super().conjugate(u)

    def conjugate_reach(self, u: Vector) -> Parameter:
        if self.conjugate(u) < math.inf:
            return 1.0
        outside, inside = 0, len(_SHORTFALLS) - 1
        while inside - outside > 1:
            middle = (inside + outside) // 2
            is_inside = self.conjugate((1 - _SHORTFALLS[middle]) * u) < math.inf
            outside, inside = (outside, middle) if is_inside else (middle, inside)
        return 1 - _SHORTFALLS[inside]

    def check_size(self, name: str, size: int, source: str) -> None:
        """Once the size is known, the oracles are tested against the value too."""
        super().check_size(name, size, source)
        if isinstance(self.source, Function):
            self.source.check_size(name, size, source)
        has_both = self.gives("prox_conjugate")
        if not self._is_tested and (contradiction := find_contradiction(self, size, has_both)):
            raise ValueError(f"{self.name}.{contradiction}")
        self._is_tested = True

    def content(self) -> Iterator[bytes]:
        yield type(self.source).__qualname__.encode()  # `Problem.fingerprint` adds probes

    def __repr__(self) -> str:
        return f"{type(self.source).__name__}(…)"

    def _constant(self, attribute: str, default: float, usable: bool) -> float:
        given = getattr(self.source, attribute, None) if usable else None
        constant = default if given is None else float(given)
        if not constant >= 0:
            raise ValueError(f"{self.name}.{attribute} must be at least 0, not {given!r}")
        return constant

    def _number(self, method: str, v: Vector) -> float:
        answer = getattr(self.source, method)(floats(v).copy())
        return floats(answer, f"the output of {self.name}.{method}").item()

    def _call(self, method: str, v: Vector, *step: float) -> Vector:
        v = floats(v)
        answer = getattr(self.source, method)(v.copy(), *step)
        answer = floats(answer, f"the output of {self.name}.{method}").flatten()
        if answer.size != v.size:
            raise ValueError(f"{self.name}.{method} returned {answer.size} entries for {v.size}")
        return answer


def as_function(name: str, given: Any) -> Function:
    if isinstance(given, type):
        raise ValueError(f"{name} is the class {given.__name__}; call it to make a function")
    if given is None:
        return Zero()
    is_complete = isinstance(given, Function) and given.redefines is None
    return given if is_complete else UserFunction(name, given)
