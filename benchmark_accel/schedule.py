"""When to check for convergence. It counts work and not seconds, so that runs repeat exactly."""

import math

from benchmark_accel.model import Problem
from benchmark_accel.model.counting import product_cost
from benchmark_accel.run import Run

CHECKING_SHARE = 0.07  # of the iterations' work, for the first check and for dear repairs
NEAR_MISS = 10  # tolerances
BOLD = 10  # checks; a longer wait goes only halfway to the expected end
LONGEST_FIRST_WAIT = 100  # iterations; an easy problem must not run long for the sake of a ratio
REST = 5  # tolerances


class CheckSchedule:
    def __init__(self, problem: Problem, run: Run, tol: float) -> None:
        entries = problem.dim + problem.has_h * problem.dual_dim
        # In the units of `Run.cost`.
        work = (
            getattr(problem, "check_cost", 0) * problem.dim
            or 4 * product_cost(problem) + 30 * entries
        )
        work += 1_500_000 * problem.h.has_constraints  # to weigh violations, and to look for rays
        work += 2_000_000 * (not problem.g.has_conjugate)  # to project, and to test an estimate
        self._check = (700_000 + work) / run.cost  # in iterations
        self._iteration_cost, self._tol, self._repairs = run.cost, tol, 0.0
        self._history: list[tuple[int, float]] = []
        self.expected_end = 0.0  # the iteration at which `tol` should be met; 0 while unknown
        self.due: float = min(math.ceil(self._check / CHECKING_SHARE), LONGEST_FIRST_WAIT)
        self.has_rested = False

    @property
    def rest(self) -> float:
        """If x moves by less than this share of its length in an epoch, a check is due at once."""
        return 0.0 if self.has_rested else REST * self._tol

    def record(self, n_iter: int, error: float, extra_cost: int) -> None:
        """A wait w overshoots by w/2, and n/w checks cost c each. The sum is least at √(2nc)."""
        is_early = n_iter < self.due  # and then it must not delay the check that was due
        self._repairs += extra_cost / self._iteration_cost
        wait = max(math.sqrt(2 * n_iter * self._check), self._repairs / CHECKING_SHARE - n_iter)
        if error <= NEAR_MISS * self._tol:  # the next check will be the last, so it need not wait
            wait = min(wait, self._check)
        affordable = n_iter + min(wait, 3 * n_iter)
        best = min([error, *(seen for _, seen in self._history[-1:])])
        self.expected_end = self._predicted(n_iter, best)
        is_stalled = self.expected_end == math.inf
        ahead = n_iter / 4 if is_stalled else min((self.expected_end or math.inf) - n_iter, n_iter)
        if ahead > BOLD * self._check:  # convergence often quickens, and a check costs little
            ahead = max(BOLD * self._check, ahead / 2)
        expected = n_iter + max(ahead, 0.06 * n_iter)
        self._history.append((n_iter, best))
        self.due = min(math.ceil(max(expected, affordable)), self.due if is_early else math.inf)

    def _predicted(self, n_iter: int, error: float) -> float:
        """Between what a linear rate and a power law predict."""
        earlier = [entry for entry in self._history if entry[0] <= 0.7 * n_iter]
        if not earlier or error < earlier[-1][1] == math.inf:
            return 0.0
        then, error_then = earlier[-1]
        if not 0 < self._tol < error < error_then < math.inf:
            return math.inf if error > self._tol else 1.25 * n_iter
        spans = min(math.log(error / self._tol) / math.log(error_then / error), 20)
        linear, power = n_iter + spans * (n_iter - then), n_iter * (n_iter / then) ** spans
        return math.sqrt(linear * power) * 1.03
