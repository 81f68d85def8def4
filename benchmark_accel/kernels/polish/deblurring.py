"""Finishes TV deblurring by ADMM with a swept penalty.

A large penalty settles x and a small one settles y, so no constant one closes the duality gap soon.
A sweep doubles it until the value stops falling, then halves it until the bound has caught up.
The best value and the best bound may come from different sweeps.
"""

import math
from typing import Any

import numpy as np

from benchmark_accel.kernels.image_parts import is_plane
from benchmark_accel.kernels.polish.admm import Admm, Multipliers
from benchmark_accel.model import Box, GaussianBlur, Gradient, LeastSquares, Problem
from benchmark_accel.model.checks import Vector
from benchmark_accel.model.functions.penalties import is_uniform_pair_norm

FIRST_ATTEMPT, BACK_OFF = 1, 4
FIRST_PENALTY = 0.05  # times the weight, over the mean length of the image's gradient
RISE, FALL = 7, 2  # iterations to a doubling and to a halving, at a tolerance of 1e-4
LEAST_TOP, MOST_HALVINGS = 20, 16  # a rise goes at least that far above the first penalty
NEAR = 1.5  # tolerances; a fall that will miss by no more is finished, for its bound
DROP = 64  # a fall starts that far below the top, and so does the next rise
SLOWING = 1.4  # from one sweep to the next
GAIN, MOST_STALLS = 0.7, 2  # a sweep gains if it lowers the value, or the gap to that share
SINGLE_PRECISION_TOL, SINGLE_PRECISION_ITERATIONS = 3e-5, 500
MARGIN = 0.98


class DeblurringPolisher:
    """The attempts take about `budget` iterations at most. Each aims lower than the last."""

    name = "an ADMM polish"

    def __init__(self, problem: Problem, tol: float, budget: int) -> None:
        self._problem: Any = problem
        self._tol, self._budget = MARGIN * tol, budget
        self._x, self._value, self._bound = np.zeros(0), math.inf, 0.0
        self._multipliers: Multipliers | None = None  # behind the bound
        self.n_iter, self._limit = 0, math.inf
        self.due: float = FIRST_ATTEMPT

    @staticmethod
    def applies(problem: Problem) -> bool:
        f, g, h, K = problem.f, problem.g, problem.h, problem.K
        is_boxed = isinstance(g, Box) and g.dim is None and 0 < g.upper - g.lower < math.inf
        return bool(
            isinstance(f, LeastSquares)
            and isinstance(f.A, GaussianBlur)
            and (is_boxed or not problem.has_g)
            and is_uniform_pair_norm(h)
            and isinstance(K, Gradient)
            and is_plane(K)
            and K.image_shape == f.A.image_shape
        )

    def attempt(self, iterate: Vector, n_iter: int) -> tuple[Vector, Vector, Vector] | None:
        """x, y and the point at which to linearise f; or None."""
        problem, weight = self._problem, self._problem.h.weight
        is_single = self.n_iter == 0 and self._tol >= SINGLE_PRECISION_TOL
        self._limit = min(self._budget, SINGLE_PRECISION_ITERATIONS if is_single else math.inf)
        self._x, self._value, self._bound = self._x if self.n_iter else iterate, math.inf, 0.0
        self.due = BACK_OFF * n_iter
        slope = problem.h.value(problem.K(self._x)) / weight / problem.dim
        if not (slope > 0 and 0 < weight / slope < math.inf):  # a flat image gives no scale
            return None
        admm = Admm(problem, self._x, FIRST_PENALTY * weight / slope, "f4" if is_single else "f8")
        is_closed = self._sweep(admm)
        if self.n_iter >= self._budget or not (is_closed or is_single):
            self.due = math.inf
        self._tol /= 2
        multipliers, self._multipliers = self._multipliers or admm.multipliers(), None
        return self._x, *admm.dual_point(multipliers)

    def _sweep(self, admm: Admm) -> bool:
        """Until the gap closes, the sweeps stop gaining or the iterations run out."""
        first, pace = admm.rho, (1e-4 / self._tol) ** (1 / 7)
        rho, best, stalls = first, math.inf, 0
        while best > self._tol and stalls < MOST_STALLS and self.n_iter < self._limit:
            before = self._value
            self._rise(admm, rho, LEAST_TOP * first, RISE * pace)
            rho = admm.rho / DROP
            if _gap(self._value, self._bound) > self._tol:
                self._fall(admm, rho, FALL * pace)
            gap = _gap(self._value, self._bound)
            has_gained = gap < GAIN * best or before - self._value > self._tol * self._value
            stalls = 0 if has_gained else stalls + 1
            if not has_gained:  # the rise began too high, and froze x before it had come back
                rho = min(rho, first)
            best, pace = min(best, gap), pace * SLOWING
        return best <= self._tol

    def _rise(self, admm: Admm, rho: float, least_top: float, pace: float) -> None:
        value, is_falling = math.inf, True
        while (is_falling or rho < least_top) and self.n_iter < self._limit:
            rho = self._glide(admm, rho, 2, pace)
            last, value = value, admm.value()
            is_falling = last - value > self._tol * value
            if _gap(value, self._bound) <= self._tol:
                break
        if value < self._value:
            self._x, self._value = admm.point(), value

    def _fall(self, admm: Admm, rho: float, pace: float) -> None:
        """It ends early if the dual value settles too far below x's."""
        last = -math.inf
        for _ in range(MOST_HALVINGS):
            rho = self._glide(admm, rho, 1 / 2, pace)
            dual = admm.dual()
            gap = _gap(self._value, dual.bound)
            doubt = abs(dual.value - last) / 2
            if gap <= self._tol or self._value - dual.value > NEAR * self._tol * dual.value + doubt:
                break
            last = dual.value
        if dual.bound > self._bound:
            self._bound, self._multipliers = dual.bound, admm.multipliers()

    def _glide(self, admm: Admm, rho: float, factor: float, pace: float) -> float:
        n = max(2, round(min(pace, self._budget / MOST_HALVINGS)))
        admm.advance([rho * factor ** (k / n) for k in range(1, n + 1)])
        self.n_iter += n
        return admm.rho


def _gap(value: float, bound: float) -> float:
    return (value - bound) / bound if bound > 0 else math.inf
