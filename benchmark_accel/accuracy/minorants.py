"""Affine functions below a convex one. Every dual bound is a sum of these."""

import math
from typing import NamedTuple

from benchmark_accel.model.checks import Vector
from benchmark_accel.model.functions.base import Function


class Minorant(NamedTuple):
    """φ(v) ≥ ⟨slope, v⟩ − offset for all v: the offset is at least φ*(slope)."""

    function: Function
    slope: Vector
    offset: float

    def offset_at(self, t: float) -> float:
        """An offset for the slope times t, where 0 ≤ t ≤ 1."""
        if t == 1:
            return self.offset
        if self.function.has_conjugate:
            return self.function.conjugate(t * self.slope)
        return t * self.offset - (1 - t) * self.function.lower_bound  # φ* is convex


def prox_minorant(function: Function, v: Vector, slope: Vector, curvature: float) -> Minorant:
    """A prox step yields a point and an exact subgradient there, for any function."""
    shifted = v + slope / curvature
    point = function.prox(shifted, 1 / curvature)
    slope = curvature * (shifted - point)
    value = function.value(point)
    return Minorant(function, slope, float(slope @ point) - value if value < math.inf else math.inf)
