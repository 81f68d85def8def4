"""How far below F* a slightly infeasible point may lie."""

from functools import cached_property

import numpy as np

from benchmark_accel.model.checks import Vector, length
from benchmark_accel.model.factors import Solve, well_conditioned_solver
from benchmark_accel.model.operators import Matrix
from benchmark_accel.model.problem import Problem

MOST_SIDE = 500  # the shorter one of a K that is decomposed for this
ROUND_OFF, TINY = 1e-14, 1e-9  # of the terms of a row; and an infeasibility that may be no more


class Undershoot:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def estimate(self, x: Vector, y: Vector, value: float, infeasibility: float) -> float:
        """To first order: the multipliers times the violations."""
        problem, units, estimate = self._problem, self._problem.units, 0.0
        if (violation := self._violation(x)).any():
            if infeasibility <= TINY:  # no more accuracy would remove this, so y is taken as it is
                is_noise = np.abs(violation) <= ROUND_OFF * problem.K.magnitudes(x)
                estimate += float(np.abs(y * violation) @ is_noise)
                violation = violation * ~is_noise
            estimate += length(y * units.rows) * length(violation / units.rows)
        inside = problem.g.nearest(x)
        if outside := length((x - inside) * units.columns):
            slope = (problem.f.grad(x) + problem.K.adjoint(y)) / units.columns
            estimate += max(problem.value(inside) - value, outside * length(slope))
        return estimate

    def measured(self, x: Vector, value: float, estimate: float) -> float:
        """The multiplier may still be far too small, so see what undoing the violation costs."""
        problem, units = self._problem, self._problem.units
        if not (self._can_decompose and (violation := self._violation(x)).any()):
            return estimate
        if solve := self._row_solver:
            move = self._scaled.adjoint(solve(violation / units.rows))
        else:
            left, values, right = self._scaled.svd
            move = (violation / units.rows @ left / values) @ right
        cost = problem.value(x - move / units.columns)
        is_feasible = problem.h.equality() is not None and not problem.g.has_constraints
        return cost - value if is_feasible else max(cost - value, estimate)

    def beyond_repair(self, x: Vector) -> Vector | None:
        """The part of the violation that no change of x alters, as a direction for y."""
        if not self._can_decompose or self._row_solver:
            return None
        if not (violation := self._violation(x)).any():
            return None
        left, rows = self._scaled.svd[0], self._problem.units.rows
        if left.shape[0] == left.shape[1]:
            return None
        return (violation / rows - left @ (violation / rows @ left)) / rows

    def _violation(self, x: Vector) -> Vector:
        image = self._problem.K(x)
        return image - self._problem.h.nearest(image)

    @property
    def _can_decompose(self) -> bool:
        K = self._problem.K
        return self._problem.h.has_constraints and K.is_small and min(K.shape) <= MOST_SIDE

    @cached_property
    def _row_solver(self) -> Solve | None:
        """If the rows are far from dependent."""
        return well_conditioned_solver(self._scaled.array.T)

    @cached_property
    def _scaled(self) -> Matrix:
        units = self._problem.units
        return Matrix(self._problem.K.dense() / np.outer(units.rows, units.columns))
