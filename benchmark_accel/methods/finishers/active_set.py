"""An active-set method for ½xᵀHx − cᵀx + Σ l1ᵢ|xᵢ| + (l2ᵢ/2)xᵢ² + tv·Σ|xᵢ₊₁ − xᵢ|. Our own.

A face is the set where x and its jumps keep their signs. There the objective is a quadratic in one
level for each run of equal entries. A round walks to the minimum of that quadratic, closing each
level or jump that reaches zero on the way, and then opens the blocks along which it falls fastest.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmark_accel.methods.finishers import faces
from benchmark_accel.methods.finishers.finisher import Finisher, Offer, correlation
from benchmark_accel.model import L1, Difference, LeastSquares, Problem
from benchmark_accel.model.checks import Vector, is_zero, length
from benchmark_accel.model.counting import record

SECOND_ATTEMPT, BACK_OFF = 120, 4
LEAST_BUDGET = 2e8  # multiplications, or some ten milliseconds
SPELL = 2e7  # multiplications between two pauses of a walk


class ActiveSet(Finisher):
    """Each attempt may cost about as much as the iterations before it, and resumes the last one."""

    name, title = "active-set", "an active-set polish"
    restrictions = "least squares, a LASSO, elastic net or fused LASSO with a small Gram matrix"
    due: float = 5
    _x: Vector
    _grad: Vector
    steps: Any = faces  # the compiled back end puts the same functions here, compiled

    @staticmethod
    def applies(problem: Problem) -> bool:
        squares, g, h = problem.f.least_squares(), problem.g.elementwise(), problem.h.elementwise()
        if not (squares and squares.A.has_small_gram and g and h and _is_net(g)):
            return False
        if not problem.has_h:
            return True
        is_l1 = _is_net(h) and np.isscalar(h.l1) and is_zero(h.l2)
        return is_l1 and problem.K.is_chain_difference

    @staticmethod
    def example() -> Problem:
        return Problem(LeastSquares(np.tri(8), np.arange(8) ** 2), L1(0.1), L1(0.1), Difference(8))

    def attempt(self, iterate: Vector, n_iter: int) -> Iterator[None]:
        steps, d = self.steps, self._problem.dim
        self.due, self._is_optimal = max(BACK_OFF * n_iter, SECOND_ATTEMPT), False
        budget = LEAST_BUDGET + 4.0 * n_iter * d * d
        if not self.n_iter:
            self._set_up()
        if not self._tv and is_zero(self._vectors[1]):
            # Without kinks there is one face, the whole space. Only a slow run repays solving it.
            budget = n_iter * d * d / 4
        # An early iterate has far more non-zeros than the solution, and zero is the cheaper start.
        is_ahead = self.n_iter and self._problem.value(self._x) < self._problem.value(iterate)
        is_cheap = np.count_nonzero(iterate) ** 3 <= budget / 50
        if (is_cheap and not is_ahead) or not length(self._x) < np.inf:
            self._x = iterate.copy()
        x, grad, H, (c, l1, l2), tv = self._x, self._grad, self._H, self._vectors, self._tv
        starts, ends = np.empty((2, d), np.int64)
        steps.gradient(x, H, c, l2, grad)
        record(n_grad=1)
        clean_rounds = 0  # the second corrects for the ridge in `invert`
        while clean_rounds < 2:
            p = steps.find_runs(x, l1, tv, starts, ends)
            if (budget := budget - p**3 - 100 * d - 20 * d * p) < 0:
                return
            inverse, face = np.empty((p, p)), np.zeros((6, p))
            steps.invert(starts, ends, H, l2, inverse)
            steps.aim(x, starts, ends, grad, l1, tv, inverse, face)
            while not steps.walk(x, starts, ends, inverse, face, 1 + int(SPELL / (1 + p * p))):
                yield
            steps.gradient(x, H, c, l2, grad)
            if has_opened := steps.open_blocks(x, grad, H, c, l1, tv):
                steps.gradient(x, H, c, l2, grad)
            record(n_solve=1, n_grad=1 + has_opened)
            clean_rounds = 0 if has_opened else clean_rounds + 1
            self.n_iter += 1
            yield
        self._is_optimal = True

    @property
    def x(self) -> Vector:
        return self._x.copy()

    def offer(self) -> Offer | None:
        if not self._is_optimal:
            return None
        y = np.zeros(self._problem.dual_dim)
        if self._problem.has_h:
            self.steps.multiplier(self._x, self._grad, self._vectors[1], self._tv, y)
        return self.x, y, None

    def _set_up(self) -> None:
        problem: Any = self._problem
        A, g, d = problem.f.least_squares().A, problem.g.elementwise(), problem.dim
        self._H, self._tv = A.gram, float(problem.h.elementwise().l1)
        self._vectors = correlation(problem.f), np.full(d, g.l1, float), np.full(d, g.l2, float)
        self._x, self._grad = np.zeros(d), np.empty(d)


def _is_net(form: Any) -> bool:
    """Whether only l1 and l2 are set."""
    return is_zero(
        (form.delta != 0) | (form.slope != 0) | (form.lower > -np.inf) | (form.upper < np.inf)
    )
