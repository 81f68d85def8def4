"""Fits to counts with Poisson noise."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import entr, wrightomega, xlog1py

from benchmark_accel.model.checks import (
    Parameter,
    Vector,
    common_size,
    floats,
    weight_parameter,
)
from benchmark_accel.model.functions.base import CountFit, Function
from benchmark_accel.model.functions.losses import Loss


class PoissonTerms(Function):
    """Σ exp(vᵢ) − countsᵢ·vᵢ."""

    has_grad = has_conjugate = is_separable = True

    def __init__(self, counts: Vector) -> None:
        self.counts, self.dim = counts, counts.size
        self.lower_bound = -self.conjugate(0 * counts)

    def value(self, v: Vector) -> float:
        with np.errstate(over="ignore"):  # a line search may try a step that is far too long
            return float((np.exp(v := floats(v)) - self.counts * v).sum())

    def grad(self, v: Vector) -> Vector:
        with np.errstate(over="ignore"):
            return np.exp(floats(v)) - self.counts

    def prox(self, v: Vector, step: Parameter) -> Vector:
        """u + step·eᵘ = a is solved by step·eᵘ = ω(a + log step), with Wright's ω."""
        a = floats(v) + step * self.counts
        omega = wrightomega(a + np.log(step))
        return np.where(omega > 1, np.log(np.maximum(omega, 1) / step), a - omega)

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        return self.grad(self.prox(floats(v) / step, 1 / step))

    def conjugate(self, u: Vector) -> float:
        rate = self.curvature_at_slope(floats(u))
        return -float((entr(rate) + rate).sum())

    def point_at_slope(self, u: Vector) -> Vector:
        with np.errstate(divide="ignore"):
            return np.log(self.curvature_at_slope(floats(u)))

    def slope_range(self) -> tuple[Parameter, Parameter]:
        return -self.counts, math.inf

    def curvature_at_slope(self, u: Vector) -> Parameter:
        return np.maximum(u + self.counts, 0.0)


class Poisson(Loss):
    """The loss of Poisson regression: Σ exp(aᵢᵀx) − countsᵢ·aᵢᵀx.

    It is smooth, but its gradient has no Lipschitz constant.

    Args:
        A: A matrix or an operator with one row aᵢ for each sample. None is the identity.
        counts: Each sample's count, at least 0. The model gives it the mean exp(aᵢᵀx).
    """

    exported = ("A", "counts")
    smoothness = math.inf

    def __init__(self, A: Any, counts: Any) -> None:
        self.counts = weight_parameter("counts", self._take(A, "counts", counts))
        self.lower_bound = self.outer.lower_bound

    @cached_property
    def outer(self) -> Function:
        return PoissonTerms(self.counts)


class KL(Function):
    """The Kullback–Leibler misfit of counts whose mean is v + background, as in dim images.

    It is Σ uᵢ − cᵢ + cᵢ·log(cᵢ/uᵢ), with c = counts, u = v + background and 0·log 0 = 0. Where a
    count is positive, the value is infinite unless uᵢ > 0, and no tolerance excuses that. Where it
    is zero, uᵢ ≥ 0 is a constraint like any other, and the solution may lie on it.

    Args:
        counts: The observed counts, at least 0.
        background: The mean count where v is zero. One number, or one for each entry.
    """

    exported = ("counts", "background")
    lower_bound = 0.0
    has_conjugate = has_constraints = is_separable = True

    def __init__(self, counts: Any, background: Any = 0) -> None:
        self.counts = np.atleast_1d(weight_parameter("counts", counts))
        self.background = weight_parameter("background", background)
        self.dim = common_size(counts=self.counts, background=self.background)
        self._keep_shape(counts)

    def value(self, v: Vector) -> float:
        u, c = np.maximum(floats(v) + self.background, 0.0), self.counts
        unit = np.where(c > 0, c, 1.0)
        excess = (u - c) / unit
        with np.errstate(divide="ignore", invalid="ignore"):  # log1p keeps a close fit's digits
            logs = np.where(excess > -0.5, np.log1p(excess), np.log(u / unit))
            return float((u - c - c * logs).sum())

    def prox(self, v: Vector, step: Parameter) -> Vector:
        u = _positive_root(floats(v) + self.background - step, step * self.counts)
        return u - self.background

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        return 1 - _positive_root(1 - floats(v) - step * self.background, step * self.counts)

    def nearest(self, v: Vector) -> Vector:
        return np.maximum(floats(v), -self.background)

    def conjugate(self, u: Vector) -> float:
        u = np.minimum(floats(u), 1.0)
        return -float((xlog1py(self.counts, -u) + u * self.background).sum())

    def point_at_slope(self, u: Vector) -> Vector:
        edge = np.where((u == 1) & (self.counts == 0), 0.0, math.inf)
        return np.divide(self.counts, 1 - u, out=edge, where=u < 1) - self.background

    def slope_range(self) -> tuple[Parameter, Parameter]:
        return -math.inf, 1.0

    def curvature_at_slope(self, u: Vector) -> Parameter:
        return (1 - u) ** 2 / np.where(self.counts > 0, self.counts, math.inf)

    def count_fit(self) -> CountFit:
        return CountFit(self.counts, self.background, 1.0)

    def check_size(self, name: str, size: int, source: str) -> None:
        super().check_size(f"{name} (its counts)", size, source)


def _positive_root(p: Vector, q: Vector) -> Vector:
    """The larger root of t² − p·t − q for q ≥ 0, without cancellation."""
    far = (np.abs(p) + np.hypot(p, 2 * np.sqrt(q))) / 2
    return np.divide(q, far, out=far, where=p < 0)
