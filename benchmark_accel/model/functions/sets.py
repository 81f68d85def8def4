"""Constraints, each of which serves as g or as h."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np

from benchmark_accel.model.checks import Parameter, Vector, common_size, floats, real_parameter
from benchmark_accel.model.functions.base import Elementwise, Function

NO_BOUND = 1e20  # as in the files of quadratic programs


class Indicator(Function):
    lower_bound = 0.0
    has_conjugate = has_constraints = True

    @abstractmethod
    def nearest(self, v: Vector) -> Vector: ...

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
        return floats(v) - step * self.b

    def conjugate(self, u: Vector) -> float:
        return float((u * self.b).sum())

    def elementwise(self) -> Elementwise:
        return Elementwise(lower=self.b, upper=self.b)

    def equality(self) -> Parameter:
        return self.b

    def rescaled(self, d: Vector) -> Function:
        return Equality(self.b / d)

    def check_size(self, name: str, size: int, source: str) -> None:
        super().check_size(f"{name} (its b)", size, source)


class Box(Indicator):
    """The constraint lower ≤ v ≤ upper. None, infinity and ±1e20 or beyond mean no bound."""

    def __init__(self, lower: Any = None, upper: Any = None) -> None:
        self.lower, self.upper = _bound("lower", lower, -1), _bound("upper", upper, 1)
        self.dim = common_size(lower=self.lower, upper=self.upper)
        if np.any((self.lower > self.upper) | np.isposinf(self.lower) | np.isneginf(self.upper)):
            raise ValueError(
                "the box is empty: lower must be at most upper, with room for a number"
            )

    def nearest(self, v: Vector) -> Vector:
        return np.minimum(np.maximum(floats(v), self.lower), self.upper)

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        # Unlike Moreau's identity, this is exactly zero where no bound is active.
        v = floats(v)
        return np.maximum(v - step * self.upper, 0) + np.minimum(v - step * self.lower, 0)

    def conjugate(self, u: Vector) -> float:
        if np.isfinite(self.upper - self.lower).all():  # much faster than a choice by sign
            return float(np.maximum(u * self.lower, u * self.upper).sum())
        return float(u @ np.where(u > 0, self.upper, np.where(u < 0, self.lower, 0.0)))

    def elementwise(self) -> Elementwise:
        return Elementwise(lower=self.lower, upper=self.upper)

    def rescaled(self, d: Vector) -> Function:
        return self.replaced(lower=self.lower / d, upper=self.upper / d, dim=d.size)


def _bound(name: str, given: Any, side: int) -> Parameter:
    bound = real_parameter(name, side * math.inf if given is None else given, allow_infinite=True)
    bound = np.where(side * bound >= NO_BOUND, side * math.inf, bound)
    return bound if bound.ndim else float(bound)
