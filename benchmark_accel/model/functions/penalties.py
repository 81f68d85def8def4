"""Penalties with a quadratic part, for g or h. A weight is one number or a vector."""

import math
from typing import Any

import numpy as np

from benchmark_accel.model.checks import (
    Parameter,
    Vector,
    common_size,
    extremes,
    floats,
    is_zero,
    weight_parameter,
)
from benchmark_accel.model.functions.base import Elementwise, Function
from benchmark_accel.model.part import derived


def clip(v: Vector, bound: Parameter) -> Vector:
    return np.minimum(np.maximum(v, -bound), bound)  # np.clip takes several times as long


class Penalty(Function):
    lower_bound = 0.0
    has_conjugate = True


class _LinearPlusSquare(Penalty):
    hashed = ("strong_convexity",)

    def __init__(self, l1: Parameter, l2: Parameter) -> None:
        self.l1, self.l2 = l1, l2
        self.dim = common_size(l1=l1, l2=l2)
        self._least_l2, largest = extremes(l2)
        self.smoothness = largest if is_zero(l1) else math.inf

    @derived
    def strong_convexity(self) -> float:  # type: ignore[override]
        return self._least_l2

    def value(self, v: Vector) -> float:
        size = np.abs(floats(v))
        return float((self.l1 + self.l2 / 2 * size) @ size)

    def grad(self, v: Vector) -> Vector:
        return self.l2 * floats(v) if self.smoothness < math.inf else super().grad(v)

    def prox(self, v: Vector, step: Parameter) -> Vector:
        if self.smoothness == math.inf:
            v = v - clip(floats(v), step * self.l1)
        return floats(v) / (1 + step * self.l2)

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        inside = clip(floats(v), self.l1)
        return inside + (v - inside) * (self.l2 / (self.l2 + step))

    def conjugate(self, u: Vector) -> float:
        excess = u - clip(floats(u), self.l1)
        return float(excess @ (excess / np.where(self.l2 > 0, self.l2, np.inf))) / 2

    def elementwise(self) -> Elementwise:
        return Elementwise(l1=self.l1, l2=self.l2)

    def times(self, factor: float) -> Function:
        l1, l2 = factor * self.l1, factor * self.l2
        return ElasticNet(l1, l2) if np.any(l1) else SquaredL2(l2 + 0 * l1)

    def rescaled(self, d: Parameter) -> Function:
        return ElasticNet(self.l1 * d, self.l2 * d**2)


class ElasticNet(_LinearPlusSquare):
    """An ℓ1 penalty and a ridge: l1·‖v‖₁ + (l2/2)‖v‖².

    Args:
        l1: The weight of the ℓ1 norm. One number, or one for each entry.
        l2: The weight of the ridge, likewise.
    """

    exported = ("l1", "l2")

    def __init__(self, l1: Any, l2: Any) -> None:
        super().__init__(weight_parameter("l1", l1), weight_parameter("l2", l2))


class SquaredL2(_LinearPlusSquare):
    """The ridge penalty, (weight/2)‖v‖².

    Args:
        weight: At least 0. One number, or one for each entry.
    """

    exported = ("weight",)

    def __init__(self, weight: Any) -> None:
        self.weight = weight_parameter("weight", weight)
        super().__init__(0.0, self.weight)


class Huber(Penalty):
    """A smoothed ℓ1 norm: weight·Σ φ(vᵢ), with φ(t) = t²/(2δ) for |t| ≤ δ and |t| − δ/2 beyond.

    Args:
        weight: At least 0. One number, or one for each entry.
        delta: δ > 0, the size at which φ turns from a parabola into a line.
    """

    exported = ("weight", "delta")

    def __init__(self, weight: Any, delta: Any) -> None:
        self.weight = weight_parameter("weight", weight)
        self.delta = weight_parameter("delta", delta)
        if np.min(self.delta) == 0:
            raise ValueError("delta must be positive; for delta = 0 use L1")
        self.dim = common_size(weight=self.weight, delta=self.delta)
        self.smoothness = float(np.max(self.weight / self.delta))

    def value(self, v: Vector) -> float:
        size = np.abs(floats(v))
        inner = np.minimum(size, self.delta)
        return float((self.weight / self.delta * inner) @ (size - inner / 2))

    def grad(self, v: Vector) -> Vector:
        return self.weight * clip(floats(v) / self.delta, 1.0)

    def prox(self, v: Vector, step: Parameter) -> Vector:
        v, reach = floats(v), step * self.weight
        inner = v * (self.delta / (self.delta + reach))
        return np.where(np.abs(v) <= self.delta + reach, inner, v - clip(v, reach))

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        return clip(floats(v) * (self.weight / (self.weight + step * self.delta)), self.weight)

    def conjugate(self, u: Vector) -> float:
        u = floats(u)
        return float(u @ (u * (self.delta / np.where(self.weight > 0, self.weight, np.inf)))) / 2

    def elementwise(self) -> Elementwise:
        return Elementwise(l1=self.weight, delta=self.delta)

    def times(self, factor: float) -> Function:
        return Huber(factor * self.weight, self.delta)

    def rescaled(self, d: Parameter) -> Function:
        return Huber(self.weight * d, self.delta / d)
