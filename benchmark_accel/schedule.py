"""When to check for convergence. It counts work and not seconds, so that runs repeat exactly."""

import math

from benchmark_accel.model import Problem
from benchmark_accel.run import Run, product_cost

CHECKING_SHARE = 0.07  # of the iterations' work, once the first few checks are behind
NEAR_MISS = 10  # tolerances
LONGEST_FIRST_WAIT = 100  # iterations; an easy problem must not run long for the sake of a ratio


class CheckSchedule:
    def __init__(self, problem: Problem, run: Run, tol: float) -> None:
        entries = problem.dim + problem.has_h * problem.dual_dim
        # In the units of `Run.cost`.
        work = (
            getattr(problem, "check_cost", 0) * problem.dim
            or 4 * product_cost(problem) + 30 * entries
        )
        self._check_cost, self._tol = 700_000 + work, tol
        self._allowance = CHECKING_SHARE * run.cost
        self._spent = 0.0
        self._history: list[tuple[int, float]] = []
        self.due = min(math.ceil(self._check_cost / self._allowance), LONGEST_FIRST_WAIT)

    def record(self, n_iter: int, error: float, extra_cost: int) -> None:
        self._spent += self._check_cost + extra_cost
        affordable = min((self._spent + self._check_cost) / self._allowance, 4 * n_iter)
        if error <= NEAR_MISS * self._tol:  # the next check will be the last, so it need not wait
            affordable = min(
                affordable, n_iter + self._check_cost * CHECKING_SHARE / self._allowance
            )
        best = min([error, *(seen for _, seen in self._history[-1:])])
        expected = max(self._expected_end(n_iter, best), 1.08 * n_iter)
        self._history.append((n_iter, best))
        self.due = math.ceil(max(expected, affordable))

    def _expected_end(self, n_iter: int, error: float) -> float:
        """Between what a linear rate and a power law predict, and at most twice `n_iter`."""
        earlier = [entry for entry in self._history if entry[0] <= 0.7 * n_iter]
        if not earlier:
            return 2 * n_iter
        then, error_then = earlier[-1]
        if not 0 < self._tol < error < error_then < math.inf:
            return 1.25 * n_iter
        spans = min(math.log(error / self._tol) / math.log(error_then / error), 20)
        linear, power = n_iter + spans * (n_iter - then), n_iter * (n_iter / then) ** spans
        return min(math.sqrt(linear * power) * 1.03, 2 * n_iter)
