"""Data-fit terms f(x) = ℓ(Ax)."""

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
from benchmark_accel.model.function import Elementwise, Function
from benchmark_accel.model.operators import Identity, Operator, as_operator


class Loss(Function):
    """ℓ(Ax) for a separable ℓ. Its dual variable r stands for ∇ℓ(Ax)."""

    curvature: float  # the largest second derivative of ℓ

    def __init__(self, A: Any, name: str, target: Vector) -> None:
        self.A: Operator = Identity(target.size) if A is None else as_operator("A", A)
        rows, self.dim = self.A.shape
        if target.size != rows:
            raise ValueError(f"{name} has {target.size} entries, but A has {rows} rows")

    @abstractmethod
    def outer_value(self, v: Vector) -> float: ...

    @abstractmethod
    def outer_grad(self, v: Vector) -> Vector: ...

    @abstractmethod
    def outer_conjugate(self, r: Vector) -> float: ...

    def value(self, v: Vector) -> float:
        # Every run asks for the value at zero, as a scale.
        return self.outer_value(self.A(v) if np.any(v) else np.zeros(self.A.shape[0]))

    def grad(self, v: Vector) -> Vector:
        return self.A.adjoint(self.outer_grad(self.A(v)))

    @cached_property
    def smoothness(self) -> float:  # type: ignore[override]
        return self.curvature * self.A.norm**2


class LeastSquares(Loss):
    """½‖Ax − b‖². `A=None` is the identity."""

    curvature = 1.0

    def __init__(self, A: Any, b: Any) -> None:
        self.b = real_vector("b", b)
        check_magnitude("b", self.b)
        super().__init__(A, "b", self.b)
        self.has_prox = self.A.has_resolvent
        self.has_conjugate = isinstance(self.A, Identity)

    def outer_value(self, v: Vector) -> float:
        return squared_length(v - self.b) / 2

    def outer_grad(self, v: Vector) -> Vector:
        return v - self.b

    def outer_conjugate(self, r: Vector) -> float:
        return float(r @ r / 2 + r @ self.b)

    @cached_property
    def strong_convexity(self) -> float:  # type: ignore[override]
        return self.A.least_curvature

    @cached_property
    def correlation(self) -> Vector:
        """A*b."""
        return self.A.adjoint(self.b)

    def prox(self, v: Vector, step: Parameter) -> Vector:
        return self.A.resolvent(v + step * self.correlation, step)

    def conjugate(self, u: Vector) -> float:
        return self.outer_conjugate(u) if self.has_conjugate else super().conjugate(u)

    def elementwise(self) -> Elementwise | None:
        return Elementwise(l2=1.0, slope=self.b) if isinstance(self.A, Identity) else None


class Logistic(Loss):
    """Σ log(1 + exp(−labelᵢ aᵢᵀx)), with labels ±1."""

    curvature = 0.25
    has_prox = False

    def __init__(self, A: Any, labels: Any) -> None:
        self.labels = real_vector("labels", labels)
        if (other := self.labels[np.abs(self.labels) != 1]).size:
            raise ValueError(f"labels must be -1 or +1, not {other[0]:g}; for 0/1 use 2*labels - 1")
        super().__init__(A, "labels", self.labels)

    def outer_value(self, v: Vector) -> float:
        return float(np.logaddexp(0, -self.labels * floats(v)).sum())

    def outer_grad(self, v: Vector) -> Vector:
        return -self.labels * expit(-self.labels * v)

    def outer_conjugate(self, r: Vector) -> float:
        p = -self.labels * r
        return -float((entr(p) + entr(1 - p)).sum())  # +inf outside 0 ≤ p ≤ 1
