"""Constraints, each of which serves as g or as h."""

import math
from typing import Any

import numpy as np

from benchmark_accel.model.checks import Parameter, Vector, common_size, floats, real_parameter
from benchmark_accel.model.function import Elementwise, Function


class Indicator(Function):
    has_conjugate = has_constraints = True

    def value(self, v: Vector) -> float:
        return 0.0

    def prox(self, v: Vector, step: Parameter) -> Vector:
        return self.nearest(floats(v))


class Equality(Indicator):
    """The constraint v = b."""

    def __init__(self, b: Any) -> None:
        self.b = real_parameter("b", b)
        self.dim = common_size(b=self.b)

    def nearest(self, v: Vector) -> Vector:
        return np.full(v.shape, self.b)

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        return v - step * self.b

    def conjugate(self, u: Vector) -> float:
        return float((u * self.b).sum())

    def elementwise(self) -> Elementwise:
        return Elementwise(lower=self.b, upper=self.b)


class Box(Indicator):
    """The constraint lower ≤ v ≤ upper. A bound may be infinite, or None for the same."""

    def __init__(self, lower: Any = None, upper: Any = None) -> None:
        self.lower = real_parameter("lower", -math.inf if lower is None else lower, True)
        self.upper = real_parameter("upper", math.inf if upper is None else upper, True)
        self.dim = common_size(lower=self.lower, upper=self.upper)
        if np.any((self.lower > self.upper) | np.isposinf(self.lower) | np.isneginf(self.upper)):
            raise ValueError(
                "the box is empty: lower must be at most upper, with room for a number"
            )

    def nearest(self, v: Vector) -> Vector:
        return np.minimum(np.maximum(v, self.lower), self.upper)

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        # Unlike Moreau's identity, this is exactly zero where no bound is active.
        return np.maximum(v - step * self.upper, 0) + np.minimum(v - step * self.lower, 0)

    def conjugate(self, u: Vector) -> float:
        if np.isfinite(self.upper - self.lower).all():  # much faster than a choice by sign
            return float(np.maximum(u * self.lower, u * self.upper).sum())
        return float(u @ np.where(u > 0, self.upper, np.where(u < 0, self.lower, 0.0)))

    def conjugate_reach(self, u: Vector) -> Parameter:
        return 1.0 - (((u > 0) & np.isinf(self.upper)) | ((u < 0) & np.isinf(self.lower)))

    def elementwise(self) -> Elementwise:
        return Elementwise(lower=self.lower, upper=self.upper)
