"""What a sum of minorants says of F*: a proof if it is flat, and else an estimate."""

import math
from typing import NamedTuple

from benchmark_accel.accuracy.bounds import NO_BOUND, Bound
from benchmark_accel.accuracy.repair import Repaired
from benchmark_accel.model.checks import Vector, length
from benchmark_accel.model.problem import Problem

VANISHED = 1e-6  # where every slope tends to zero, this share of curvature·x is their scale
MODEL_SAFETY = 2.0  # f may be only half as curved on the way to the solution as it is at x
STIFF = 30.0  # a relative error is rarely more times the square of its first-order estimate
STRIDE, STRIDES = 8.0, 32  # of the search for a point that refutes an estimate


class Finding(NamedTuple):
    """`bound` leaves out the `slope` that no repair removed."""

    bound: Bound = NO_BOUND
    is_modelled: bool = False  # f was replaced by a quadratic
    slope: Vector | None = None
    stationarity: float = 0.0  # that slope, relative to the terms that it sums
    risk: float = 0.0  # what it is worth, if the solution is no farther from x than 0 is
    flat: Vector | None = None  # see `Repaired`
    unseen: Vector | None = None  # a direction in which F falls, and which K maps to zero

    @property
    def is_found(self) -> bool:
        return self.bound.level > -math.inf

    @property
    def is_proof(self) -> bool:
        return self.is_found and self.slope is None and not self.is_modelled

    def or_better(self, later: "Finding", x: Vector) -> "Finding":
        """A flat sum before one that is not; of two that are not, the later has looked further."""
        if not (self.is_found and later.is_found):
            return later if later.is_found else self
        if self.slope is not None:
            return later
        return later if later.slope is None and later.bound.at(x) > self.bound.at(x) else self

    def most(self, problem: Problem, x: Vector) -> float:
        """About the most that a repair could prove."""
        if self.slope is None:
            return math.inf
        left = length(self.slope / problem.units.columns * (problem.units.curvatures > 0))
        return self.bound.level + float(self.slope @ x) - left**2 / 8

    def excess(self, x: Vector, value: float) -> float:
        """An estimate of F(x) − F*."""
        level = self.bound.at(x) - self.risk + (0 if self.slope is None else float(self.slope @ x))
        return max(value - level, 0.0) * (MODEL_SAFETY if self.is_modelled else 1.0)

    def second_order_excess(self, problem: Problem, x: Vector, value: float) -> float:
        """A guess at the `excess` with a model of f. Near a minimum F is quadratic in the slope."""
        squared = STIFF * self.excess(x, value) ** 2 / abs(value) if value else math.inf
        return min(value - self.most(problem, x), squared)

    def directions(self, problem: Problem, x: Vector) -> list[Vector]:
        """Those in which F may still fall."""
        downhill = None if self.slope is None else -self.slope / problem.units.columns**2
        found = self.bound.guess - x, self.flat, self.unseen, downhill
        return [d for d in found if d is not None]


def estimated(problem: Problem, x: Vector, point: Repaired, bound: Bound, slope: Vector) -> Finding:
    """The finding from a sum in which `slope` is left. All is measured in the problem's units."""
    columns = problem.units.columns
    left, size = length(slope / columns), max(length(columns * v) for v in (x, bound.guess))
    slopes = *(term.slope for term in point.terms), point.w, problem.units.first_gradient
    scale = max(length(v / columns) for v in slopes)
    if problem.units.curvatures.any():
        scale, size = max(scale, VANISHED * size), max(size, left)
    is_modelled = not point.terms[0].is_true
    return Finding(bound, is_modelled, slope, left and left / scale, left * size, point.flat)


def fall_along(problem: Problem, x: Vector, d: Vector, value: float, infeasibility: float) -> float:
    """How far F falls along d, among points that are about as feasible as x."""
    columns, lowest = problem.units.columns, value
    if not (size := length(d * columns)) > 0:
        return 0.0
    t = 1e-9 * (length(x * columns) or abs(value) ** 0.5) / size
    for _ in range(STRIDES):
        point = problem.g.nearest(x + t * d)
        there = problem.value(point)
        is_rising = not there <= lowest + 1e-9 * abs(value)
        if is_rising or problem.infeasibility(point) > max(2 * infeasibility, 1e-12):
            break
        lowest, t = min(lowest, there), STRIDE * t
    return value - lowest
