"""Data-fit terms f(x) = ℓ(Ax), and the separable functions ℓ."""

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import entr, expit, logit

from benchmark_accel.model.checks import (
    Parameter,
    Vector,
    check_magnitude,
    floats,
    raveled,
    signs,
    squared_length,
    weight_parameter,
)
from benchmark_accel.model.functions.base import Composition, Elementwise, Function, Squares
from benchmark_accel.model.operators import Identity, Operator, as_operator
from benchmark_accel.model.operators.data import measured
from benchmark_accel.model.part import derived

MOST_NEWTON_STEPS = 30  # about five are needed; NaN never settles


class Loss(Function):
    """outer(Ax). Its dual variable stands for the gradient of `outer` at Ax."""

    has_prox = False
    has_grad = True
    weights: Parameter = None  # of the samples

    def _take(self, A: Any, name: str, data: Any, weights: Any = None) -> Vector:
        """Keeps A and the weights, and returns the data as a vector like the output of A."""
        self.A: Operator = Identity(raveled(name, data).size) if A is None else as_operator("A", A)
        self.dim = self.A.shape[1]
        target, shape = measured(self.A, name, data)
        if shape:
            self._data_shape = shape
        if weights is not None:
            if np.ndim(weights):
                weights, _ = measured(self.A, "weights", weights, are_weights=True)
            self.weights = weight_parameter("weights", weights)
        return target

    @property
    @abstractmethod
    def outer(self) -> Function: ...

    def value(self, v: Vector) -> float:
        is_zero = not (self.A.is_identity or floats(v).any())  # every run asks there, for a scale
        return self.outer.value(np.zeros(self.A.shape[0]) if is_zero else self.A(v))

    def grad(self, v: Vector) -> Vector:
        return self.A.adjoint(self.outer.grad(self.A(v)))

    @cached_property
    def smoothness(self) -> float:  # type: ignore[override]
        if not isinstance(self.weights, np.ndarray):
            return self.outer.smoothness * self.A.norm**2
        return self.outer.smoothness / (np.max(self.weights) or 1.0) * self._weighted_A.norm**2

    def recession(self, d: Vector, slack: Vector, v: Vector) -> float:
        return self.outer.recession(self.A(d), self.A.magnitudes(slack), self.A(v))

    def curvatures(self) -> Parameter:
        return self._curvatures

    @cached_property
    def _curvatures(self) -> Vector:
        at_zero = self.outer.curvature_at_slope(self.outer.grad(np.zeros(self.A.shape[0])))
        if isinstance(self.weights, np.ndarray):
            return self.A.weighted_column_norms(np.sqrt(at_zero)) ** 2
        mean = at_zero.sum() / at_zero.size if isinstance(at_zero, np.ndarray) else at_zero
        return mean * self.A.column_norms**2

    def composition(self) -> Composition:
        return Composition(self.outer, self.A)

    def rescaled(self, d: Parameter) -> Function | None:
        if np.ndim(d) and self.A.is_stored:
            return self.replaced(A=self.A.scaled(columns=d))
        return super().rescaled(d)

    def on_entries(self, chosen: Any) -> Function | None:
        return self.outer.on_entries(chosen) if self.A.is_identity else None

    def check_size(self, name: str, size: int, source: str) -> None:
        super().check_size(f"{name} (its A)", size, source)

    @cached_property
    def _weighted_A(self) -> Operator:
        """Each row times the root of its weight."""
        if self.weights is None:
            return self.A
        roots = np.sqrt(self.weights)
        return self.A.scaled(rows=roots) if np.ndim(roots) else roots * self.A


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
        return floats(v) - self.b

    def prox(self, v: Vector, step: Parameter) -> Vector:
        return (floats(v) + step * self.b) / (1 + step)

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        return (floats(v) - step * self.b) * (1 / (1 + step))

    def conjugate(self, u: Vector) -> float:
        return float((u := floats(u)) @ u / 2 + u @ self.b)

    def slope_range(self) -> tuple[Parameter, Parameter]:
        return -np.inf, np.inf

    def elementwise(self) -> Elementwise:
        return Elementwise(l2=1.0, slope=self.b)

    def rescaled(self, d: Parameter) -> Function:
        return WeightedDistance(self.b / d, d**2)


class WeightedDistance(Function):
    """½ Σ weightsᵢ·(vᵢ − bᵢ)²."""

    lower_bound = 0.0
    has_conjugate = True

    def __init__(self, b: Vector, weights: Parameter) -> None:
        self.b, self.weights, self.dim = b, weights, b.size
        self.smoothness, self.strong_convexity = float(np.max(weights)), float(np.min(weights))

    def value(self, v: Vector) -> float:
        return float((self.weights * (floats(v) - self.b) ** 2).sum()) / 2

    def grad(self, v: Vector) -> Vector:
        return self.weights * (floats(v) - self.b)

    def prox(self, v: Vector, step: Parameter) -> Vector:
        return (floats(v) + step * self.weights * self.b) / (1 + step * self.weights)

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        return (floats(v) - step * self.b) * (self.weights / (self.weights + step))

    def conjugate(self, u: Vector) -> float:
        u = floats(u)
        return float(u @ (u / np.where(self.weights > 0, 2 * self.weights, np.inf) + self.b))

    def elementwise(self) -> Elementwise:
        return Elementwise(l2=self.weights, slope=self.weights * self.b)


class LeastSquares(Loss):
    """Least squares: ½ Σ weightsᵢ·(aᵢᵀx − bᵢ)², which is ½‖Ax − b‖² without weights.

    Args:
        A: A matrix or an operator with one row aᵢ for each sample. None is the identity.
        b: The observations: a vector, an image or a volume. Complex if A ends in a `Fourier`.
        weights: How much each sample counts, at least 0. By default 1.
    """

    exported = ("A", "b", "weights")
    lower_bound = 0.0

    def __init__(self, A: Any, b: Any, weights: Any = None) -> None:
        self.b = self._take(A, "b", b, weights)
        check_magnitude("b", self.b)
        self.has_prox = self._weighted_A.has_resolvent or self.A.is_identity
        self.has_conjugate = self.A.is_identity

    @cached_property
    def outer(self) -> Function:
        if self.weights is None:
            return SquaredDistance(self.b)
        return WeightedDistance(self.b, self.weights)

    @derived
    def strong_convexity(self) -> float:  # type: ignore[override]
        if self.A.is_identity:
            return self.outer.strong_convexity
        return self._weighted_A.least_curvature

    @cached_property
    def correlation(self) -> Vector:
        """A*b, with the weights."""
        return self.A.adjoint(self.b if self.weights is None else self.weights * self.b)

    def prox(self, v: Vector, step: Parameter) -> Vector:
        if self.A.is_identity:
            return self.outer.prox(v, step)
        return self._weighted_A.resolvent(floats(v) + step * self.correlation, step)

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        if self.A.is_identity:
            return self.outer.prox_conjugate(v, step)
        return super().prox_conjugate(v, step)

    def conjugate(self, u: Vector) -> float:
        return self.outer.conjugate(u) if self.has_conjugate else super().conjugate(u)

    def elementwise(self) -> Elementwise | None:
        return self.outer.elementwise() if self.A.is_identity else None

    def least_squares(self) -> Squares:
        b = self.b if self.weights is None else np.sqrt(self.weights) * self.b
        return Squares(self._weighted_A, b)


class LogisticTerms(Function):
    """Σ weightsᵢ·log(1 + exp(−labelᵢ vᵢ))."""

    lower_bound = 0.0
    has_conjugate = is_separable = True

    def __init__(self, labels: Vector, weights: Parameter = 1.0) -> None:
        self.labels, self.weights, self.dim = labels, weights, labels.size
        self.smoothness = float(np.max(weights)) / 4
        self._steepest = -labels * weights
        self._unit = np.where(weights > 0, weights, 1.0)[()]

    def value(self, v: Vector) -> float:
        return float((self.weights * np.logaddexp(0, -self.labels * floats(v))).sum())

    def grad(self, v: Vector) -> Vector:
        return self._steepest * expit(-self.labels * floats(v))

    def prox(self, v: Vector, step: Parameter) -> Vector:
        return self.labels * _margin(self.labels * floats(v), step * self.weights)

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        return self.grad(self.prox(floats(v) / step, 1 / step))

    def conjugate(self, u: Vector) -> float:
        p = np.clip(-self.labels * floats(u) / self._unit, 0.0, 1.0)
        return -float((self.weights * (entr(p) + entr(1 - p))).sum())

    def point_at_slope(self, u: Vector) -> Vector:
        return -self.labels * logit(np.clip(-self.labels * floats(u) / self._unit, 0.0, 1.0))

    def slope_range(self) -> tuple[Parameter, Parameter]:
        return np.minimum(self._steepest, 0), np.maximum(self._steepest, 0)

    def curvature_at_slope(self, u: Vector) -> Parameter:
        return np.abs(u) * (1 - np.abs(u) / self._unit)


class Logistic(Loss):
    """The loss of logistic regression: Σ weightsᵢ·log(1 + exp(−labelᵢ aᵢᵀx)).

    Args:
        A: A matrix or an operator with one row aᵢ for each sample. None is the identity.
        labels: Each sample's class, +1 or −1.
        weights: How much each sample counts, at least 0. By default 1.
    """

    exported = ("A", "labels", "weights")
    lower_bound = 0.0

    def __init__(self, A: Any, labels: Any, weights: Any = None) -> None:
        self.labels = signs("labels", self._take(A, "labels", labels, weights))

    @cached_property
    def outer(self) -> Function:
        return LogisticTerms(self.labels, 1.0 if self.weights is None else self.weights)


def _margin(a: Vector, c: Parameter) -> Vector:
    """The root of m − a − c/(1 + eᵐ), for c ≥ 0.

    By symmetry the root is taken to be positive. There the function rises and is concave, so
    Newton's method climbs to the root from below. It starts from a bound on the root for c·e⁻ᵐ/2.
    """
    sign = np.where(a + c / 2 < 0, -1.0, 1.0)
    a = np.where(sign < 0, -a - c, a)
    level = np.log(np.maximum(c / 2, 1e-300))
    m = np.maximum(np.where(level - a > 1, level - np.log(np.maximum(level - a, 1)), a), 0.0)
    for _ in range(MOST_NEWTON_STEPS):
        tail = np.exp(-m)
        share = 1 / (1 + tail)
        push = c * tail * share
        rise = (a - m + push) / (1 + push * share)
        m += rise
        if not rise.max() > 1e-8:  # the next error is its square
            break
    return sign * m
