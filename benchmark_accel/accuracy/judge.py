"""Judges a point by the duality gap, or by KKT residuals where there is none."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from benchmark_accel.accuracy.duality import DualBounds
from benchmark_accel.accuracy.residuals import kkt_residuals
from benchmark_accel.methods.steps import typical_curvature
from benchmark_accel.model import Equality, Problem
from benchmark_accel.model.checks import Vector, length

# An error cannot be relative to an optimum of zero. Below these shares of |F(0)| it is relative
# to that share instead. Residuals get the larger one, as they shrink like the error's square root.
GAP_FLOOR, RESIDUAL_FLOOR = 1e-10, 1e-6


class Assessment(NamedTuple):
    value: float
    gap: float | None  # at least F(x) − F*
    error: float  # |F(x) − F*| relative to `scale`, bounded if there is a gap, else estimated
    infeasibility: float
    scale: float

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
        return f"relative error {self.error:.1e} by {evidence}{violation}"


class Judge:
    """Keeps the best lower bound that it has seen."""

    def __init__(self, problem: Problem, x0: Vector) -> None:
        self._problem, self._x0 = problem, x0
        self._curvature = typical_curvature(problem, x0)
        self._bounds = DualBounds(problem, self._curvature)
        self.lower = problem.f.lower_bound + problem.g.lower_bound + problem.h.lower_bound

    @property
    def extra_cost(self) -> int:
        """Multiplications in the last assessment, beyond its few products."""
        return self._bounds.repair.cost

    @property
    def is_flat(self) -> bool:
        """Whether F is zero at the start, as it is when all the data are."""
        return self._height == 0

    def assess(self, x: Vector, y: Vector, tol: float, z: Vector | None = None) -> Assessment:
        """f is linearised at z, by default x. Dearer tests are made only if `tol` is in sight."""
        problem = self._problem
        value = problem.value(x)
        bound = self._bounds(x, y, x if z is None else z) if math.isfinite(value) else math.nan
        if math.isnan(bound):
            return Assessment(value, None, math.inf, math.inf, 1.0)
        self.lower = max(self.lower, bound)
        gap = max(value - self.lower, 0.0)
        # The optimum lies between `lower` and about `value`.
        height = self._height or self._height_near(x)
        scale = max(self.lower, -value, GAP_FLOOR * height)
        excess, least_error = gap, 0.0
        if bound == -math.inf and gap > tol * scale:
            least_error, excess = kkt_residuals(problem, x, y, self._curvature)
            scale, gap = max(abs(value), RESIDUAL_FLOOR * height), math.inf
        infeasibility = problem.infeasibility(x, length(self._x0))
        if infeasibility > 0:
            is_close = excess <= tol * scale and infeasibility <= tol
            excess = max(excess, self._undershoot(x, y, value, is_close))
        if (
            height == 0 and value == 0 and x.any()
        ):  # only constraints, and every feasible point is optimal
            least_error = excess = 0.0
        error = max(least_error, excess and (excess / scale if scale else math.inf))
        return Assessment(value, gap if gap < math.inf else None, error, infeasibility, scale)

    @cached_property
    def _height(self) -> float:
        values = (abs(self._problem.value(x)) for x in (0 * self._x0, self._x0))
        return next((value for value in values if 0 < value < math.inf), 0.0)

    def _height_near(self, x: Vector) -> float:
        """Where F(0) is zero as well: |F| at an arbitrary point as large as x."""
        point = np.random.default_rng(0).standard_normal(x.size)
        return abs(self._problem.value(point * np.abs(x).max()))

    def _undershoot(self, x: Vector, y: Vector, value: float, is_close: bool) -> float:
        """How far an infeasible x may lie below the optimum."""
        problem, K = self._problem, self._problem.K
        image = K(x)
        violation = image - problem.h.nearest(image)
        estimate = length(y) * length(violation)
        if outside := length(x - problem.g.nearest(x)):
            estimate += outside * length(problem.f.grad(x) + K.adjoint(y))
        is_projectable = isinstance(problem.h, Equality) and not problem.g.has_constraints
        if is_close and is_projectable and K.is_small and min(K.shape) <= 500:
            # A feasible point gives a true upper bound, however poor the multiplier still is.
            left, values, right = K.svd
            return problem.value(x - (violation @ left / values) @ right) - value
        return estimate
