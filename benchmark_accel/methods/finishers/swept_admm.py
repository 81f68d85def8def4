"""ADMM with a swept penalty, for TV deblurring. The sweep is our own heuristic.

A large penalty settles x and a small one settles y, so no constant one closes the duality gap soon.
A sweep doubles it until the value stops falling, then halves it until the bound has caught up.
The best value and the best bound may come from different sweeps.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmark_accel.methods.finishers.admm import Admm, Multipliers
from benchmark_accel.methods.finishers.finisher import Finisher, Offer
from benchmark_accel.model import L21, Box, GaussianBlur, Gradient, LeastSquares, Problem
from benchmark_accel.model.checks import Vector

BACK_OFF = 4
FIRST_PENALTY = 0.05  # times the weight, over the mean length of the image's gradient
RISE, FALL = 7, 2  # iterations to a doubling and to a halving, at a tolerance of 1e-4
LEAST_TOP, MOST_HALVINGS = 20, 16  # a rise goes at least that far above the first penalty
NEAR = 1.5  # tolerances; a fall that will miss by no more is finished, for its bound
DROP = 64  # a fall starts that far below the top, and so does the next rise
SLOWING = 1.4  # from one sweep to the next
GAIN, MOST_STALLS = 0.7, 2  # a sweep gains if it lowers the value, or the gap to that share
MARGIN = 0.98


class SweptAdmm(Finisher):
    """Each attempt aims lower than the last."""

    name, title = "swept-admm", "an ADMM polish"
    restrictions = "deblurring of a 2-D image with isotropic TV, and no g or a finite scalar box"
    due: float = 1
    iteration = Admm  # the compiled back end puts its twin here
    _admm: Any = None

    @staticmethod
    def applies(problem: Problem) -> bool:
        squares, g = problem.f.least_squares(), problem.g.elementwise()
        if not (squares and squares.A.blur and g and squares.A.blur[0] == isotropic_tv(problem)):
            return False
        is_box = not any(map(np.ndim, g)) and not any(g[:4]) and 0 < g.upper - g.lower < math.inf
        return is_box or not problem.has_g

    @staticmethod
    def example() -> Problem:
        f = LeastSquares(GaussianBlur((8, 8), 1.0), np.tri(8).ravel())
        return Problem(f, Box(0, 1), L21(0.01), Gradient((8, 8)))

    def attempt(self, iterate: Vector, n_iter: int) -> Iterator[None]:
        problem: Any = self._problem
        is_single = self.n_iter == 0 and self._single_until > 0
        self._limit = self._single_until if is_single else math.inf
        self._x: Vector = self._x if self.n_iter else iterate
        self._value, self._bound, self._is_improving = math.inf, 0.0, True
        self._multipliers: Multipliers | None = None  # behind the bound
        self.due, weight = BACK_OFF * n_iter, problem.h.block_norm().weight
        slope = problem.h.value(problem.K(self._x)) / weight / problem.dim
        if not (slope > 0 and 0 < weight / slope < math.inf):  # a flat image gives no scale
            return
        rho = FIRST_PENALTY * weight / slope
        self._admm = self.iteration(problem, self._x, rho, "f4" if is_single else "f8")
        yield from self._sweep(rho, MARGIN * self._tol)
        if not (is_single or _gap(self._value, self._bound) <= MARGIN * self._tol):
            self.due = math.inf
        self._tol /= 2

    @property
    def x(self) -> Vector:
        return self._admm.point() if self._admm and self._is_improving else self._x

    def offer(self) -> Offer | None:
        if (admm := self._admm) is None:
            return None
        x, self._admm = self.x, None
        y, z = admm.dual_point(self._multipliers or admm.multipliers())
        return x, y, z

    def _sweep(self, first: float, tol: float) -> Iterator[None]:
        """Until the gap closes, the sweeps stop gaining or single precision has had its turn."""
        rho, pace, best, stalls = first, (1e-4 / tol) ** (1 / 7), math.inf, 0
        while best > tol and stalls < MOST_STALLS and self.n_iter < self._limit:
            before = self._value
            yield from self._rise(rho, LEAST_TOP * first, RISE * pace, tol)
            rho = self._admm.rho / DROP
            if _gap(self._value, self._bound) > tol:
                yield from self._fall(rho, FALL * pace, tol)
            gap = _gap(self._value, self._bound)
            has_gained = gap < GAIN * best or before - self._value > tol * self._value
            stalls = 0 if has_gained else stalls + 1
            if not has_gained:  # the rise began too high, and froze x before it had come back
                rho = min(rho, first)
            best, pace = min(best, gap), pace * SLOWING

    def _rise(self, rho: float, least_top: float, pace: float, tol: float) -> Iterator[None]:
        admm, value, is_falling = self._admm, math.inf, True
        while (is_falling or rho < least_top) and self.n_iter < self._limit:
            yield from self._glide(rho, 2, pace)
            rho, last, value = admm.rho, value, admm.value()
            is_falling, self._is_improving = last - value > tol * value, value < self._value
            if _gap(value, self._bound) <= tol:
                break
        if value < self._value:
            self._x, self._value = admm.point(), value
        self._is_improving = False

    def _fall(self, rho: float, pace: float, tol: float) -> Iterator[None]:
        """It ends early if the dual value settles too far below x's."""
        admm, last = self._admm, -math.inf
        for _ in range(MOST_HALVINGS):
            yield from self._glide(rho, 1 / 2, pace)
            rho, dual = admm.rho, admm.dual()
            allowed = NEAR * tol * dual.value + abs(dual.value - last) / 2
            if _gap(self._value, dual.bound) <= tol or self._value - dual.value > allowed:
                break
            last = dual.value
        if dual.bound > self._bound:
            self._bound, self._multipliers = dual.bound, admm.multipliers()

    def _glide(self, rho: float, factor: float, pace: float) -> Iterator[None]:
        n = max(2, round(pace))
        for k in range(1, n + 1):
            self._admm.step(rho * factor ** (k / n), will_measure=k == n)
            self.n_iter += 1
            yield


def isotropic_tv(problem: Problem) -> tuple[int, ...] | None:
    """The image's shape, if h(Kx) is one positive weight times the isotropic TV of a 2-D image."""
    norm, shape = problem.h.block_norm(), problem.K.gradient_shape
    is_uniform = norm and norm.ndim == 2 and not np.ndim(norm.weight) and norm.weight > 0
    return shape if is_uniform and shape and len(shape) == 2 and min(shape) >= 2 else None


def _gap(value: float, bound: float) -> float:
    return (value - bound) / bound if bound > 0 else math.inf
