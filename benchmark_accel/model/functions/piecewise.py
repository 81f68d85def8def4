"""Separable functions that are linear on each side of one kink."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from benchmark_accel.model.checks import (
    Parameter,
    Vector,
    common_size,
    floats,
    raveled,
    real_parameter,
    signs,
    weight_parameter,
)
from benchmark_accel.model.functions.base import Elementwise, Function, Kink
from benchmark_accel.model.functions.penalties import clip


class Kinked(Function):
    lower_bound = 0.0
    has_conjugate = is_separable = True

    @property
    @abstractmethod
    def kink(self) -> Kink: ...

    def value(self, v: Vector) -> float:
        at, low, high = self.kink
        offset = floats(v) - at
        return float(np.maximum(low * offset, high * offset).sum())

    def prox(self, v: Vector, step: Parameter) -> Vector:
        v, (at, low, high) = floats(v), self.kink
        return np.minimum(np.maximum(at, v - step * high), v - step * low)

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        at, low, high = self.kink
        return np.minimum(np.maximum(floats(v) - step * at, low), high)

    def conjugate(self, u: Vector) -> float:
        return float((floats(u) * self.kink.at).sum())

    def point_at_slope(self, u: Vector) -> Vector:
        at, low, high = self.kink
        return np.where(u > high, math.inf, np.where(u < low, -math.inf, at))

    def slope_range(self) -> tuple[Parameter, Parameter]:
        return self.kink.low, self.kink.high

    def single_kink(self) -> Kink:
        return self.kink


class L1(Kinked):
    """The ℓ1 norm, Σ weightᵢ·|vᵢ − centerᵢ|. As a penalty it makes many entries exactly zero.

    Args:
        weight: At least 0. One number, or one for each entry.
        center: The point from which the distance is taken, by default 0.
    """

    exported = ("weight", "center")
    center: Parameter | None = None

    def __init__(self, weight: Any, center: Any = None) -> None:
        self.weight = weight_parameter("weight", weight)
        if center is not None:
            self.center = real_parameter("center", center)
        self.dim = common_size(weight=self.weight, center=self.center)
        self._keep_shape(center, weight)

    @cached_property
    def kink(self) -> Kink:
        return Kink(0.0 if self.center is None else self.center, -self.weight, self.weight)

    # Without a center, each of these saves some passes over v.

    def value(self, v: Vector) -> float:
        offset = floats(v) if self.center is None else floats(v) - self.center
        return float((self.weight * np.abs(offset)).sum())

    def prox(self, v: Vector, step: Parameter) -> Vector:
        if self.center is None:
            return (v := floats(v)) - clip(v, step * self.weight)
        return super().prox(v, step)

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        if self.center is None:
            return clip(floats(v), self.weight)
        return super().prox_conjugate(v, step)

    def conjugate(self, u: Vector) -> float:
        return 0.0 if self.center is None else super().conjugate(u)

    def elementwise(self) -> Elementwise | None:
        return Elementwise(l1=self.weight) if self.center is None else None

    def times(self, factor: float) -> Function:
        return self.replaced(weight=factor * self.weight)

    def rescaled(self, d: Parameter) -> Function:
        return L1(self.weight * d, None if self.center is None else self.center / d)


class Hinge(Kinked):
    """The loss of a support vector machine: weight·Σ max(0, 1 − labelᵢ·vᵢ).

    Give it as h, and the matrix of features as K.

    Args:
        labels: Each sample's class, +1 or −1.
        weight: One number, or one for each sample.
    """

    exported = ("labels", "weight")

    def __init__(self, labels: Any, weight: Any = 1) -> None:
        self.labels, self.weight = signs("labels", labels), weight_parameter("weight", weight)
        self.dim = common_size(labels=self.labels, weight=self.weight)
        self._keep_shape(labels)

    @cached_property
    def kink(self) -> Kink:
        slope = -self.weight * self.labels
        return Kink(self.labels, np.minimum(slope, 0.0), np.maximum(slope, 0.0))

    def times(self, factor: float) -> Function:
        return self.replaced(weight=factor * self.weight)

    def check_size(self, name: str, size: int, source: str) -> None:
        super().check_size(f"{name} (its labels)", size, source)


class Quantile(Kinked):
    """The loss of quantile regression: Σ max(level·rᵢ, (level − 1)·rᵢ), with r = b − v.

    Give it as h, and the matrix of features as K.

    Args:
        b: The observations.
        level: The share of them that should lie below the fit, from 0 to 1. 0.5 fits the median.
    """

    exported = ("b", "level")

    def __init__(self, b: Any, level: Any) -> None:
        self.b, self.level = raveled("b", b), real_parameter("level", level)
        if (outside := np.extract((self.level < 0) | (self.level > 1), self.level)).size:
            raise ValueError(f"level must lie between 0 and 1, not {outside[0]:g}")
        self.dim = common_size(b=self.b, level=self.level)
        self._keep_shape(b)

    @cached_property
    def kink(self) -> Kink:
        return Kink(self.b, -self.level, 1 - self.level)

    def check_size(self, name: str, size: int, source: str) -> None:
        super().check_size(f"{name} (its b)", size, source)
