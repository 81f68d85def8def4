"""A run's stopwatch, and the choice of the points at which the objective judges it."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from benchmark_accel.harness.stopping import Verdict

# From one point of a curve to the next, the iteration count grows by a factor in this range.
GROWTH, BENCHOPT_GROWTH = 1.1, 1.5
ITERATIONS_TO_REACH = 10**8


@cache
def sampling_growth(max_points: int) -> float:
    """The finest spacing at which `--max-runs` ends no run sooner than it does in benchopt.

    Past `ITERATIONS_TO_REACH` the time limit is taken to come first.
    """
    for percent in range(round(100 * GROWTH), round(100 * BENCHOPT_GROWTH)):
        n = 0
        for _ in range(max_points):
            n = _next_due(n, percent / 100)
            if n >= ITERATIONS_TO_REACH:
                return percent / 100
    return BENCHOPT_GROWTH


def _next_due(n_iter: int, growth: float) -> int:
    return max(n_iter + 1, int(growth * n_iter))


class RunEnded(BaseException):
    """Unwinds a solver. Not an Exception, so that a library's own handlers let it through."""

    def __init__(self, verdict: Verdict | None = None) -> None:
        self.verdict = verdict


@dataclass(frozen=True)
class Point:
    x: np.ndarray
    effort: int  # iterations, or 1/tolerance: benchopt's stop_val, which here always grows
    seconds: float
    n_grad: float = math.nan
    n_matvec: float = math.nan


class Recorder:
    """Turns a solver's progress into rows of benchopt's curve, with the clock stopped meanwhile."""

    def __init__(self, callback: Any, start: np.ndarray) -> None:
        self._callback = callback
        # `benchopt test` brings a criterion of its own, which has no budget.
        self.time_limit: float = getattr(callback.stopping_criterion, "time_limit", math.inf)
        self.oracle_calls: Callable[[], tuple[float, float]] = lambda: (math.nan, math.nan)
        self.point = Point(start, effort=0, seconds=0.0)
        self.n_iter = 0
        self._due = 1
        self._growth = sampling_growth(callback.stopping_criterion.max_runs)
        self._seconds_per_iteration = 0.0
        self._resumed = self._deadline = math.inf

    def start_clock(self) -> None:
        self._resumed = time.perf_counter()
        self._deadline = self._resumed + self.time_limit - self.point.seconds

    def count(self, n: int = 1) -> bool:
        """Count n iterations, and say whether the iterate must now be sampled."""
        self.n_iter += n
        return self.n_iter >= self._due or time.perf_counter() >= self._deadline

    def iterations_to_next_point(self) -> int:
        """How far a solver may run unwatched, cut short where the budget would end first."""
        n = self._due - self.n_iter
        remaining = self.time_limit - self.point.seconds
        if n * self._seconds_per_iteration > remaining:
            return max(1, math.ceil(remaining / self._seconds_per_iteration))
        return n

    def sample(self, x: np.ndarray) -> None:
        elapsed = time.perf_counter() - self._resumed
        self._seconds_per_iteration = elapsed / max(1, self.n_iter - self.point.effort)
        self.record(Point(x, self.n_iter, self.point.seconds + elapsed, *self.oracle_calls()))
        self._due = _next_due(self.n_iter, self._growth)
        self.start_clock()

    def record(self, point: Point) -> None:
        """Add a row to the curve. Raises RunEnded when the stopping rule says so."""
        self.point = point
        self._callback.stopping_criterion.measured = {
            "stop_val": point.effort,
            "time": point.seconds,
            "objective_n_grad": float(point.n_grad),
            "objective_n_matvec": float(point.n_matvec),
        }
        if not self._callback():
            raise RunEnded(getattr(self._callback.stopping_criterion, "verdict", None))
