"""When to check for convergence. It counts work and not seconds, so that runs repeat exactly."""

import math

from benchmark_accel.methods.run import Run
from benchmark_accel.model import Problem

ITERATIONS_PER_CHECK_COST = 12  # keeps checking under a tenth of the solve
LONGEST_FIRST_WAIT = 100  # iterations; an easy problem must not run long for the sake of a ratio


class CheckSchedule:
    def __init__(self, problem: Problem, run: Run, tol: float) -> None:
        products = getattr(problem.f, "A", problem.K).cost + problem.has_h * problem.K.cost
        entries = problem.dim + problem.has_h * problem.dual_dim
        # In the units of `Run.cost`.
        self._check_cost = 500_000 + 4 * products + 15 * entries
        self._tol, self._iteration_cost = tol, run.cost
        self._history: list[tuple[int, float]] = []
        self.due = min(self._least_wait(0), LONGEST_FIRST_WAIT)

    def record(self, n_iter: int, error: float, extra_cost: int) -> None:
        """Wait as long as the recent rate of progress says is needed, but at most as long again."""
        best = min([error, *(seen for _, seen in self._history[-1:])])
        earlier = [entry for entry in self._history if entry[0] <= 0.7 * n_iter]
        self._history.append((n_iter, best))
        wait = float(n_iter)
        if earlier and 0 < self._tol < best < earlier[-1][1] < math.inf:
            # A linear rate underrates the wait where convergence is sublinear, which is safe.
            rate = math.log(earlier[-1][1] / best) / (n_iter - earlier[-1][0])
            wait = min(wait, math.log(best / self._tol) / rate)
        elif earlier:
            wait /= 4
        least = min(self._least_wait(extra_cost), 3 * n_iter)
        self.due = n_iter + max(int(wait), n_iter // 20, least)

    def _least_wait(self, extra_cost: int) -> int:
        cost = self._check_cost + extra_cost
        return math.ceil(ITERATIONS_PER_CHECK_COST * cost / self._iteration_cost)
