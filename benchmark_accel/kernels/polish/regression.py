"""Finishes a small LASSO or fused LASSO by an active-set method."""

import numpy as np

from benchmark_accel.kernels.polish.active_set import descend_faces, multiplier
from benchmark_accel.model import L1, Difference, ElasticNet, LeastSquares, Problem, SquaredL2, Zero
from benchmark_accel.model.checks import Vector
from benchmark_accel.model.operators import Matrix

FIRST_ATTEMPT, SECOND_ATTEMPT, BACK_OFF = 5, 120, 4
LEAST_BUDGET = 2e8  # multiplications, or some ten milliseconds


class RegressionPolisher:
    """Each attempt may cost about as much as the iterations before it, and resumes the last one."""

    name = "an active-set polish"

    def __init__(self, problem: Problem) -> None:
        assert isinstance(problem.f, LeastSquares) and isinstance(problem.f.A, Matrix)
        self._problem, self._A, self._correlation = problem, problem.f.A, problem.f.correlation
        self._x = np.zeros(problem.dim)
        self.due = FIRST_ATTEMPT

    @staticmethod
    def applies(problem: Problem) -> bool:
        f, g, h = problem.f, problem.g, problem.h
        is_fused = isinstance(h, L1) and h.dim is None and isinstance(problem.K, Difference)
        return (
            isinstance(f, LeastSquares)
            and isinstance(f.A, Matrix)
            and f.A.has_small_gram
            and isinstance(g, L1 | ElasticNet | SquaredL2 | Zero)
            and (is_fused or (not problem.has_h and np.isinf(g.smoothness)))
        )

    def attempt(self, iterate: Vector, n_iter: int) -> tuple[Vector, Vector] | None:
        """A pair (x, y) that seems optimal, for the judge to confirm, or None."""
        problem, d = self._problem, self._problem.dim
        self.due = max(BACK_OFF * n_iter, SECOND_ATTEMPT)
        budget = LEAST_BUDGET + 4.0 * n_iter * d * d
        # An early iterate has far more non-zeros than the solution, and zero is the cheaper start.
        if np.count_nonzero(iterate) ** 3 <= budget / 50 or not np.isfinite(self._x).all():
            self._x = iterate.copy()
        form = problem.g.elementwise()
        assert form is not None
        l1, l2, tv = np.full(d, form.l1), np.full(d, form.l2), getattr(problem.h, "weight", 0.0)
        quadratic = self._A.gram, -self._correlation
        grad, y = np.empty(d), np.zeros(max(d, problem.dual_dim))
        if not descend_faces(self._x, grad, quadratic, l1, l2, tv, budget):
            return None
        if problem.has_h:
            multiplier(self._x, grad, l1, tv, y)
        return self._x.copy(), y[: problem.dual_dim]
