"""When to check for convergence. It counts work and not seconds, so that runs repeat exactly."""

import math

from benchmark_accel.methods.run import Run
from benchmark_accel.model import Problem

ITERATIONS_PER_CHECK_COST = 12  # keeps checking under a tenth of the solve


class CheckSchedule:
    def __init__(self, problem: Problem, run: Run, tol: float) -> None:
        self._tol = tol
        products = getattr(problem.f, "A", problem.K).cost + problem.has_h * problem.K.cost
        entries = problem.dim + problem.has_h * problem.dual_dim
        # In multiplications of a dense product, which take about 0.2 ns each.
        self._check = 600_000 + 3 * products + 100 * entries
        self._iteration = run.cost
        self._history: list[tuple[int, float]] = []
        self.due = self._least_wait(0)

    def record(self, n_iter: int, error: float, extra_cost: int) -> None:
        """Wait for most of the time that the recent rate of progress says is still needed."""
        best = min([error, *(seen for _, seen in self._history[-1:])])
        earlier = [entry for entry in self._history if 0 < entry[0] <= 0.7 * n_iter]
        self._history.append((n_iter, best))
        wait = float(n_iter)
        if earlier and 0 < self._tol < best < earlier[-1][1] < math.inf:
            rate = math.log(earlier[-1][1] / best) / (n_iter - earlier[-1][0])
            wait = min(wait, 0.7 * math.log(best / self._tol) / rate)
        elif earlier:
            wait /= 4
        self.due = n_iter + max(int(wait), n_iter // 30, self._least_wait(extra_cost))

    def _least_wait(self, extra_cost: int) -> int:
        return math.ceil(ITERATIONS_PER_CHECK_COST * (self._check + extra_cost) / self._iteration)
