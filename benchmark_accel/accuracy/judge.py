"""Judges a point by the duality gap, or by KKT residuals where there is none."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from benchmark_accel.accuracy.duality import DualBounds
from benchmark_accel.accuracy.residuals import (
    contradiction,
    has_cheap_svd,
    kkt_residuals,
    looks_infeasible,
)
from benchmark_accel.model import Equality, Problem
from benchmark_accel.model.checks import Vector, length
from benchmark_accel.model.units import typical_curvature
from benchmark_accel.run import Run

# An error cannot be relative to an optimum of zero. F(x) counts as zero once changing x by the
# share tol/100 of itself, kept within these limits, doubles it.
LEAST_SHARE, MOST_SHARE = 1e-13, 1e-8
CONTRADICTORY = 1e-4  # far above what rounding b to single precision leaves


class Assessment(NamedTuple):
    value: float
    gap: float | None  # at least F(x) − F*
    error: float  # |F(x) − F*| relative to `scale`, bounded if there is a gap, else estimated
    infeasibility: float
    scale: float
    is_zero: bool = False  # the optimum, as far as can be told

    @property
    def worst(self) -> float:
        return max(self.error, self.infeasibility)

    def gap_stalls_since(self, earlier: "Assessment") -> bool:
        """Whether the value has settled while the gap stays open, so that the bound is at fault."""
        if self.gap is None or earlier.gap is None or self.infeasibility > 0:
            return False
        return self.gap > max(earlier.gap / 4, 20 * abs(self.value - earlier.value))

    def __str__(self) -> str:
        evidence = "KKT residuals" if self.gap is None else "the duality gap"
        violation = f", relative infeasibility {self.infeasibility:.1e}" * (self.infeasibility > 0)
        return (
            f"relative error {self.error:.1e} by {evidence}{violation}"
            + ", with the optimum taken as zero" * self.is_zero
        )


class Judge:
    """Keeps the best lower bound that it has seen."""

    def __init__(self, problem: Problem, x0: Vector) -> None:
        self._problem, self._x0 = problem, x0
        self._curvature = typical_curvature(problem, x0)
        self._bounds = DualBounds(problem, self._curvature)
        self.has_contradiction = False
        self.lower = problem.f.lower_bound + problem.g.lower_bound + problem.h.lower_bound

    @property
    def extra_cost(self) -> int:
        """Multiplications in the last assessment, beyond its few products."""
        return self._bounds.repair.cost

    @property
    def is_flat(self) -> bool:
        """Whether F is zero at the start, as it is when all the data are."""
        return self._height == 0

    def assess(
        self, x: Vector, y: Vector, tol: float, z: Vector | None = None, is_early: bool = False
    ) -> Assessment:
        """f is linearised at z, by default x. Dearer tests are made only if `tol` is in sight.

        Early in a run a lower bound of zero means little, so the optimum is not taken to be zero.
        """
        problem = self._problem
        value = problem.value(x)
        bound = self._bounds(x, y, x if z is None else z) if math.isfinite(value) else math.nan
        if math.isnan(bound):
            return Assessment(value, None, math.inf, math.inf, 1.0)
        self.lower = max(self.lower, bound)
        gap = max(value - self.lower, 0.0)
        scale = max(self.lower, -value, 0.0)  # F* lies between `lower` and about `value`
        is_tiny = abs(value) <= 100 * MOST_SHARE * self._height_for(x)
        has_gap = bound > -math.inf or gap <= tol * scale
        stationarity, excess, undershoot = 0.0, gap, 0.0
        if not has_gap:
            stationarity, excess = kkt_residuals(problem, x, y, self._curvature)
            scale = abs(value)
        infeasibility = problem.infeasibility(x, length(self._x0))
        if infeasibility > 0:
            is_close = excess <= tol * scale and infeasibility <= tol
            if is_close and self._contradiction > CONTRADICTORY:
                infeasibility, self.has_contradiction = self._contradiction, True
            undershoot = self._undershoot(x, y, value, is_close)
        error = max(stationarity, _ratio(max(excess, undershoot), scale))
        usual = Assessment(value, gap if has_gap else None, error, infeasibility, scale)
        if error <= tol or is_early or not is_tiny or 0 < gap < 1000 * max(self.lower, 0):
            return usual
        if has_gap := has_gap or gap <= 2 * abs(value):  # as it is if zero is a lower bound
            error = self._error_near_zero(x, max(abs(value), gap, undershoot), tol)
        else:
            error = max(stationarity, self._error_near_zero(x, max(abs(value), undershoot), tol))
        zero = Assessment(
            value, gap if has_gap else None, error, infeasibility, self._height_for(x), True
        )
        return min(usual, zero, key=lambda assessment: assessment.error)

    def finds_infeasible(self, run: Run, now: Assessment, tol: float) -> bool:
        """Whether rows contradict each other, or the violation shows that no x is feasible."""
        return self.has_contradiction or (
            now.infeasibility > tol and looks_infeasible(self._problem, run.x, run.row_weights)
        )

    @cached_property
    def _contradiction(self) -> float:
        return contradiction(self._problem)

    @cached_property
    def _height(self) -> float:
        values = (abs(self._problem.value(x)) for x in (0 * self._x0, self._x0))
        return next((value for value in values if 0 < value < math.inf), 0.0)

    def _height_for(self, x: Vector) -> float:
        """|F(0)|, or if that is zero, |F| at an arbitrary point as large as x."""
        return self._height or abs(self._problem.value(self._directions[0] * np.abs(x).max()))

    @cached_property
    def _directions(self) -> Vector:
        return np.random.default_rng(0).standard_normal((3, self._x0.size))

    def _error_near_zero(self, x: Vector, size: float, tol: float) -> float:
        """At most `tol` if `size` is lost among the values of F right beside x."""
        problem = self._problem
        if self._height_for(x) == 0 and x.any():
            return 0.0  # only constraints, and every feasible point is optimal
        share = min(max(tol / 100, LEAST_SHARE), MOST_SHARE)
        spread = (
            np.abs(x) if problem.value(0 * x) else np.maximum(np.abs(x), np.abs(self._x0).max())
        )
        blur = max(abs(problem.value(x + share * spread * d)) for d in self._directions)
        # Unless F has at least doubled, `blur` is only F(x) again.
        return max(tol, LEAST_SHARE) * _ratio(2 * size, blur) if blur >= 2 * size else math.inf

    def _undershoot(self, x: Vector, y: Vector, value: float, is_close: bool) -> float:
        """How far an infeasible x may lie below the optimum."""
        problem, K = self._problem, self._problem.K
        image = K(x)
        violation = image - problem.h.nearest(image)
        estimate = length(y) * length(violation)
        if outside := length(x - problem.g.nearest(x)):
            inside = problem.value(problem.g.nearest(x))
            estimate += max(inside - value, outside * length(problem.f.grad(x) + K.adjoint(y)))
        if not (is_close and violation.any() and has_cheap_svd(K)):
            return estimate
        # The multiplier may still be far too small, so also see what undoing the violation costs.
        left, values, right = K.svd
        cost = problem.value(x - (violation @ left / values) @ right) - value
        is_feasible = isinstance(problem.h, Equality) and not problem.g.has_constraints
        return cost if is_feasible else max(cost, estimate)


def _ratio(part: float, whole: float) -> float:
    return part and (part / whole if whole else math.inf)
