"""Functions that arise when a term moves between f, g and h."""

import numpy as np

from benchmark_accel.model.checks import Parameter, Vector
from benchmark_accel.model.functions.base import Elementwise, Function
from benchmark_accel.model.operators import Operator


class PlusRidge(Function):
    """base(v) + (mu/2)‖v − centre‖². A negative mu takes strong convexity away."""

    def __init__(self, base: Function, mu: float, centre: Parameter = 0.0) -> None:
        self.base, self.mu, self.centre = base, mu, centre
        self.dim, self.has_prox = base.dim, base.has_prox
        self.has_constraints, self.is_opaque = base.has_constraints, base.is_opaque

    @property
    def smoothness(self) -> float:  # type: ignore[override]
        return max(self.base.smoothness + self.mu, 0.0)

    @property
    def has_grad(self) -> bool:
        return self.base.has_grad

    @property
    def strong_convexity(self) -> float:  # type: ignore[override]
        return max(self.base.strong_convexity + self.mu, 0.0)

    @property
    def is_separable(self) -> bool:
        return self.base.is_separable

    def value(self, v: Vector) -> float:
        return self.base.value(v) + self.mu / 2 * float(np.square(v - self.centre).sum())

    def grad(self, v: Vector) -> Vector:
        return self.base.grad(v) + self.mu * (v - self.centre)

    def prox(self, v: Vector, step: Parameter) -> Vector:
        shrink = 1 / (1 + step * self.mu)
        return self.base.prox(shrink * (v + step * self.mu * self.centre), shrink * step)

    def nearest(self, v: Vector) -> Vector:
        return self.base.nearest(v)

    def elementwise(self) -> Elementwise | None:
        if (base := self.base.elementwise()) is None:
            return None
        return base._replace(l2=base.l2 + self.mu, slope=base.slope + self.mu * self.centre)


class SmoothSum(Function):
    """first(x) + second(Kx), both smooth."""

    has_prox, has_grad = False, True

    def __init__(self, first: Function, second: Function, K: Operator) -> None:
        self.first, self.second, self.K = first, second, K
        self.smoothness = first.smoothness + second.smoothness * K.norm**2
        self.is_opaque = first.is_opaque or second.is_opaque

    @property
    def strong_convexity(self) -> float:  # type: ignore[override]
        mu = self.second.strong_convexity
        return self.first.strong_convexity + (mu and mu * self.K.least_curvature)

    def value(self, v: Vector) -> float:
        return self.first.value(v) + self.second.value(self.K(v))

    def grad(self, v: Vector) -> Vector:
        return self.first.grad(v) + self.K.adjoint(self.second.grad(self.K(v)))
