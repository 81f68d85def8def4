"""Constraints, each of which serves as g or as h."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np

from benchmark_accel.model.checks import (
    Parameter,
    Vector,
    common_size,
    floats,
    is_zero,
    length,
    real_parameter,
    weight_number,
)
from benchmark_accel.model.functions.base import Elementwise, Function
from benchmark_accel.model.functions.norms import share_within

NO_BOUND = 1e20  # as in the files of quadratic programs
SUM_ROUND_OFF = 1e-14  # projecting a point that is this near would only lift its zeros


class Indicator(Function):
    lower_bound = 0.0
    has_conjugate = has_constraints = True

    @abstractmethod
    def nearest(self, v: Vector) -> Vector: ...

    def value(self, v: Vector) -> float:
        return 0.0

    def prox(self, v: Vector, step: Parameter) -> Vector:
        return self.nearest(floats(v))

    def times(self, factor: float) -> Function:
        return self


class Equality(Indicator):
    """The constraint v = b. As h, it states Kx = b.

    Args:
        b: The right side. One number, or one for each entry.
    """

    exported = ("b",)

    def __init__(self, b: Any) -> None:
        self.b = real_parameter("b", b)
        self.dim = common_size(b=self.b)
        self._keep_shape(b)

    def nearest(self, v: Vector) -> Vector:
        return np.full(floats(v).shape, self.b)

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        return floats(v) - step * self.b

    def conjugate(self, u: Vector) -> float:
        return float((floats(u) * self.b).sum())

    def elementwise(self) -> Elementwise:
        return Elementwise(lower=self.b, upper=self.b)

    def equality(self) -> Parameter:
        return self.b

    def rescaled(self, d: Parameter) -> Function:
        return Equality(self.b / d)

    def check_size(self, name: str, size: int, source: str) -> None:
        super().check_size(f"{name} (its b)", size, source)


class Box(Indicator):
    """The constraint lower ≤ v ≤ upper. So `Box(0)` is v ≥ 0.

    Args:
        lower: One number, or one for each entry. None, infinity and ±1e20 or beyond mean no bound.
        upper: Likewise.
    """

    exported = ("lower", "upper")

    def __init__(self, lower: Any = None, upper: Any = None) -> None:
        self.lower, self.upper = _bound("lower", lower, -1), _bound("upper", upper, 1)
        self.dim = common_size(lower=self.lower, upper=self.upper)
        self._keep_shape(lower, upper)
        if not is_zero(
            (self.lower > self.upper) | (self.lower == np.inf) | (self.upper == -np.inf)
        ):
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
        u = floats(u)
        if np.isfinite(self.upper - self.lower).all():  # much faster than a choice by sign
            return float(np.maximum(u * self.lower, u * self.upper).sum())
        return float(u @ np.where(u > 0, self.upper, np.where(u < 0, self.lower, 0.0)))

    def elementwise(self) -> Elementwise:
        return Elementwise(lower=self.lower, upper=self.upper)

    def rescaled(self, d: Parameter) -> Function:
        dim = d.size if np.ndim(d) else self.dim
        return self.replaced(lower=self.lower / d, upper=self.upper / d, dim=dim)


class BoundedSet(Indicator):
    """Its conjugate is finite everywhere, and is its support."""

    def support(self, d: Vector, v: Vector) -> tuple[Vector, float]:
        return d, self.conjugate(d)

    def recession(self, d: Vector, slack: Vector, v: Vector) -> float:
        return math.inf if (np.abs(d) > slack).any() else 0.0


class Simplex(BoundedSet):
    """The constraint v ≥ 0 with Σ vᵢ = total.

    Args:
        total: The sum of the entries. With 1, they are shares or probabilities.
    """

    exported = ("total",)

    def __init__(self, total: Any = 1) -> None:
        self.total = weight_number("total", total)

    def nearest(self, v: Vector) -> Vector:
        v = floats(v)
        is_inside = v.min() >= 0 and abs(v.sum() - self.total) <= SUM_ROUND_OFF * self.total
        return v if is_inside else _on_simplex(v, self.total)

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        return np.minimum(v := floats(v), _water_level(v, step * self.total))

    def conjugate(self, u: Vector) -> float:
        return self.total * float(floats(u).max())

    def simplex_total(self) -> float:
        return self.total


class Ball(BoundedSet):
    """The constraint ‖v − center‖ ≤ radius.

    Args:
        radius: The greatest distance from the center.
        center: By default 0.
        norm: 1, 2 or `np.inf`.
    """

    exported = ("radius", "center", "norm")

    def __init__(self, radius: Any, center: Any = None, norm: Any = 2) -> None:
        self.radius = weight_number("radius", radius)
        self.center = None if center is None else real_parameter("center", center)
        if np.ndim(norm) or norm not in (1, 2, math.inf, "inf"):
            raise ValueError(f"norm must be 1, 2 or inf, not {norm!r}")
        self.norm, self.dim = float(norm), common_size(center=self.center)
        self._at = 0.0 if self.center is None else self.center
        self._keep_shape(center)

    def nearest(self, v: Vector) -> Vector:
        offset = (v := floats(v)) - self._at
        if self.norm == math.inf:
            return np.minimum(np.maximum(v, self._at - self.radius), self._at + self.radius)
        if (size := np.abs(offset).sum() if self.norm == 1 else length(offset)) <= self.radius:
            return v
        if self.norm == 2:
            return self._at + self.radius / size * offset
        return self._at + np.sign(offset) * _on_simplex(np.abs(offset), self.radius)

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        u, reach = floats(v) - step * self._at, step * self.radius
        if self.norm == math.inf:
            return u - np.clip(u, -reach, reach)
        if self.norm == 2:
            return (1 - share_within(length(u), reach)) * u
        level = max(_water_level(np.abs(u), reach), 0.0)
        return np.clip(u, -level, level)

    def conjugate(self, u: Vector) -> float:
        dual_norm = {1.0: math.inf, 2.0: 2, math.inf: 1}[self.norm]
        return float(self.radius * np.linalg.norm(u := floats(u), dual_norm) + (u * self._at).sum())

    def elementwise(self) -> Elementwise | None:
        if self.norm < math.inf:
            return None
        return Elementwise(lower=self._at - self.radius, upper=self._at + self.radius)


def _on_simplex(v: Vector, total: float) -> Vector:
    v = v - v.max()  # or a large v would leave no digits for the total
    point = np.maximum(v - _water_level(v, total), 0.0)
    return point * (total / (point.sum() or 1.0))  # the level's round-off adds up over the entries


def _water_level(v: Vector, total: float) -> float:
    """The t with Σ max(vᵢ − t, 0) = total: the largest (sum of the k largest − total)/k."""
    descending = np.sort(v)[::-1]
    return float(((np.cumsum(descending) - total) / np.arange(1, v.size + 1)).max())


def _bound(name: str, given: Any, side: int) -> Parameter:
    bound = real_parameter(name, side * math.inf if given is None else given, allow_infinite=True)
    bound = np.where(side * bound >= NO_BOUND, side * math.inf, bound)
    return bound if bound.ndim else float(bound)
