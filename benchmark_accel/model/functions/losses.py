"""Data-fit terms f(x) = ℓ(Ax), and the separable functions ℓ."""

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import entr, expit

from benchmark_accel.model.checks import (
    Parameter,
    Vector,
    check_magnitude,
    floats,
    real_vector,
    squared_length,
)
from benchmark_accel.model.counting import record
from benchmark_accel.model.functions.base import Composition, Elementwise, Function, Squares
from benchmark_accel.model.operators import Identity, Operator, as_operator
from benchmark_accel.model.part import derived


class Loss(Function):
    """outer(Ax). Its dual variable stands for the gradient of `outer` at Ax."""

    has_prox = False
    has_grad = True

    def __init__(self, A: Any, name: str, target: Vector) -> None:
        self.A: Operator = Identity(target.size) if A is None else as_operator("A", A)
        rows, self.dim = self.A.shape
        if target.size != rows:
            raise ValueError(f"{name} has {target.size} entries, but A has {rows} rows")

    @property
    @abstractmethod
    def outer(self) -> Function: ...

    def value(self, v: Vector) -> float:
        # Every run asks for the value at zero, as a scale.
        return self.outer.value(self.A(v) if np.any(v) else np.zeros(self.A.shape[0]))

    def grad(self, v: Vector) -> Vector:
        return self.A.adjoint(self.outer.grad(self.A(v)))

    @cached_property
    def smoothness(self) -> float:  # type: ignore[override]
        return self.outer.smoothness * self.A.norm**2

    def recession(self, d: Vector, slack: Vector, v: Vector) -> float:
        return self.outer.recession(self.A(d), self.A.magnitudes(slack), self.A(v))

    def curvatures(self) -> Parameter:
        at_zero = self.outer.curvature_at_slope(self.outer.grad(np.zeros(self.A.shape[0])))
        return float(np.mean(at_zero)) * self.A.column_norms**2

    def composition(self) -> Composition:
        return Composition(self.outer, self.A)

    def rescaled(self, d: Vector) -> Function | None:
        if not self.A.is_stored:
            return None
        return self.replaced(A=self.A.scaled(columns=d), has_prox=False, has_conjugate=False)

    def check_size(self, name: str, size: int, source: str) -> None:
        super().check_size(f"{name} (its A)", size, source)


class SquaredDistance(Function):
    """½‖v − b‖²."""

    smoothness = strong_convexity = 1.0
    lower_bound = 0.0
    has_conjugate = True

    def __init__(self, b: Vector) -> None:
        self.b, self.dim = b, b.size

    def value(self, v: Vector) -> float:
        return squared_length(floats(v) - self.b) / 2

    def grad(self, v: Vector) -> Vector:
        return v - self.b

    def prox(self, v: Vector, step: Parameter) -> Vector:
        return (v + step * self.b) / (1 + step)

    def conjugate(self, u: Vector) -> float:
        return float(u @ u / 2 + u @ self.b)

    def slope_range(self) -> tuple[Parameter, Parameter]:
        return -np.inf, np.inf

    def elementwise(self) -> Elementwise:
        return Elementwise(l2=1.0, slope=self.b)


class LeastSquares(Loss):
    """½‖Ax − b‖². `A=None` is the identity."""

    lower_bound = 0.0

    def __init__(self, A: Any, b: Any) -> None:
        self.b = real_vector("b", b)
        check_magnitude("b", self.b)
        super().__init__(A, "b", self.b)
        self.has_prox = self.A.has_resolvent
        self.has_conjugate = self.A.is_identity

    @cached_property
    def outer(self) -> Function:
        return SquaredDistance(self.b)

    @derived
    def strong_convexity(self) -> float:  # type: ignore[override]
        return self.A.least_curvature

    @cached_property
    def correlation(self) -> Vector:
        """A*b."""
        return self.A.adjoint(self.b)

    def prox(self, v: Vector, step: Parameter) -> Vector:
        record(n_solve=not self.A.is_identity)
        return self.A.resolvent(floats(v) + step * self.correlation, step)

    def conjugate(self, u: Vector) -> float:
        return self.outer.conjugate(u) if self.has_conjugate else super().conjugate(u)

    def elementwise(self) -> Elementwise | None:
        return self.outer.elementwise() if self.A.is_identity else None

    def least_squares(self) -> Squares:
        return Squares(self.A, self.b)


class LogisticTerms(Function):
    """Σ log(1 + exp(−labelᵢ vᵢ))."""

    smoothness, lower_bound = 0.25, 0.0
    has_prox, has_conjugate = False, True

    def __init__(self, labels: Vector) -> None:
        self.labels, self.dim = labels, labels.size

    def value(self, v: Vector) -> float:
        return float(np.logaddexp(0, -self.labels * floats(v)).sum())

    def grad(self, v: Vector) -> Vector:
        return -self.labels * expit(-self.labels * v)

    def conjugate(self, u: Vector) -> float:
        p = -self.labels * u
        return -float((entr(p) + entr(1 - p)).sum())

    def slope_range(self) -> tuple[Parameter, Parameter]:
        return np.minimum(-self.labels, 0), np.maximum(-self.labels, 0)

    def curvature_at_slope(self, u: Vector) -> Parameter:
        return np.abs(u) * (1 - np.abs(u))


class Logistic(Loss):
    """Σ log(1 + exp(−labelᵢ aᵢᵀx)), with labels ±1."""

    lower_bound = 0.0

    def __init__(self, A: Any, labels: Any) -> None:
        self.labels = real_vector("labels", labels)
        if (other := self.labels[np.abs(self.labels) != 1]).size:
            raise ValueError(f"labels must be -1 or +1, not {other[0]:g}; for 0/1 use 2*labels - 1")
        super().__init__(A, "labels", self.labels)

    @cached_property
    def outer(self) -> Function:
        return LogisticTerms(self.labels)
