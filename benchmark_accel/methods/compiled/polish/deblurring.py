"""Finishes TV deblurring by ADMM with a swept penalty.

A large penalty settles x and a small one settles y, so no constant one closes the duality gap soon.
A sweep doubles it until the value stops falling, then halves it until the bound has caught up.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmark_accel.methods.compiled.image_parts import is_plane
from benchmark_accel.methods.compiled.polish.admm import Admm
from benchmark_accel.model import L21, Box, GaussianBlur, Gradient, LeastSquares, Problem
from benchmark_accel.model.checks import Vector

FIRST_ATTEMPT, BACK_OFF = 5, 4
FIRST_PENALTY = 0.05  # times the weight, over the mean length of the image's gradient
RISE, FALL = 5, 2  # iterations to a doubling and to a halving, at a tolerance of 1e-4
LEAST_TOP, MOST_HALVINGS = 20, 16  # a rise goes at least that far above the first penalty
DROP = 64  # a fall starts that far below the top, and so does the next rise
SLOWING = 1.4  # from one sweep to the next
GAIN, MOST_STALLS = 0.7, 2  # a sweep stalls if it leaves more than that share of the gap
SINGLE_PRECISION_TOL, SINGLE_PRECISION_ITERATIONS = 3e-5, 500
MARGIN = 0.95


class DeblurringPolisher:
    """The attempts take about `budget` iterations at most. Each aims lower than the last."""

    name = "an ADMM polish"

    def __init__(self, problem: Problem, tol: float, budget: int) -> None:
        self._problem: Any = problem
        self._tol, self._budget = MARGIN * tol, budget
        self._x, self._value = np.zeros(0), math.inf
        self.n_iter = 0
        self.due: float = FIRST_ATTEMPT

    @staticmethod
    def applies(problem: Problem) -> bool:
        f, g, h, K = problem.f, problem.g, problem.h, problem.K
        is_boxed = isinstance(g, Box) and g.dim is None and 0 < g.upper - g.lower < math.inf
        return bool(
            isinstance(f, LeastSquares)
            and isinstance(f.A, GaussianBlur)
            and (is_boxed or not problem.has_g)
            and isinstance(h, L21)
            and (h.ndim, h.dim) == (2, None)
            and h.weight > 0
            and isinstance(K, Gradient)
            and is_plane(K)
            and K.image_shape == f.A.image_shape
        )

    def attempt(self, iterate: Vector, n_iter: int) -> tuple[Vector, Vector, Vector] | None:
        """x, y and the point at which to linearise f; or None."""
        problem, weight = self._problem, self._problem.h.weight
        is_single = self.n_iter == 0 and self._tol >= SINGLE_PRECISION_TOL
        self._x = self._x if self.n_iter else iterate
        self._value = self.due = math.inf
        slope = problem.h.value(problem.K(self._x)) / weight / problem.dim
        if not 0 < FIRST_PENALTY * weight / (slope or math.nan) < math.inf:
            self.due = BACK_OFF * n_iter  # a flat image gives no scale
            return None
        admm = Admm(problem, self._x, FIRST_PENALTY * weight / slope, "f4" if is_single else "f8")
        limit = min(self._budget, SINGLE_PRECISION_ITERATIONS if is_single else math.inf)
        for gap in self._sweeps(admm):
            if gap <= self._tol or self.n_iter >= limit:
                break
        if (gap <= self._tol or is_single) and self.n_iter < self._budget:
            self.due, self._tol = BACK_OFF * n_iter, self._tol / 2
        return self._x, *admm.dual_point()

    def _sweeps(self, admm: Admm) -> Iterator[float]:
        """The relative gap after each doubling or halving, until the sweeps stop gaining."""
        rho, pace = admm.rho, (1e-4 / self._tol) ** (1 / 6)
        least, best, stalls = LEAST_TOP * rho, math.inf, 0
        while stalls < MOST_STALLS:
            yield from self._rise(admm, rho, least, RISE * pace)
            rho = admm.rho / DROP
            for gap in self._fall(admm, rho, FALL * pace):
                yield gap
            stalls = 0 if gap < GAIN * best else stalls + 1
            best, pace = min(best, gap), pace * SLOWING

    def _rise(self, admm: Admm, rho: float, least: float, pace: float) -> Iterator[float]:
        last = math.inf
        while True:
            rho = self._glide(admm, rho, 2, pace)
            if (value := admm.value()) < self._value:
                self._x, self._value = admm.point(), value
            yield math.inf
            if not (last - value > self._tol * value or rho < least):
                return
            last = value

    def _fall(self, admm: Admm, rho: float, pace: float) -> Iterator[float]:
        """It ends early if the dual value settles too far below x's."""
        last = -math.inf
        for _ in range(MOST_HALVINGS):
            rho = self._glide(admm, rho, 1 / 2, pace)
            dual = admm.dual()
            yield (self._value - dual.bound) / dual.bound if dual.bound > 0 else math.inf
            if self._value - dual.value > self._tol * dual.value + abs(dual.value - last) / 2:
                return
            last = dual.value

    def _glide(self, admm: Admm, rho: float, factor: float, pace: float) -> float:
        n = min(max(2, round(pace)), self._budget)
        admm.advance([rho * factor ** (k / n) for k in range(1, n + 1)])
        self.n_iter += n
        return admm.rho
