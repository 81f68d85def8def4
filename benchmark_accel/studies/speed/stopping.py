"""The oracle stop: the least work after which a solver's true error meets the target."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from time import perf_counter

import numpy as np

from benchmark_accel.competitors.base import Stop
from benchmark_accel.instances.reference import reference_optimum
from benchmark_accel.model import Problem

Error = Callable[[np.ndarray], float]


class RoughReference(ValueError):
    """The reference optimum cannot tell whether the target error was reached."""


def true_error(problem: Problem, tol: float) -> Error:
    """The relative error of a point, by a reference optimum that is good enough to judge `tol`."""
    reference = reference_optimum(problem)
    if reference.is_estimate:
        raise RoughReference("the reference optimum is only estimated")
    if not reference.error_bound <= tol / 10:
        raise RoughReference(f"the reference optimum is known to {reference.error_bound:.1e} only")

    def error(x: np.ndarray) -> float:
        return reference.error(problem, x) if np.isfinite(x).all() else math.inf

    return error


@dataclass
class Watch:
    """Follows a run to the iteration from which its error stays under `tol`.

    "Stays" is checked for as many iterations again. A run that is not under `tol` by
    `max_seconds` (checks excluded) or `max_iter` is given up, and `since` is left None.
    """

    error: Error
    tol: float
    max_seconds: float
    max_iter: float = math.inf
    n_iter: int = 0
    next_check: int = 1
    since: int | None = None
    seconds: float = math.inf  # taken to reach `since`
    _start: float = field(default_factory=lambda: perf_counter())

    def __call__(self, x: np.ndarray, iterations: int = 1) -> None:
        self.n_iter += iterations
        if self.n_iter < self.next_check:
            return
        elapsed = perf_counter() - self._start
        self.next_check = self.n_iter + 1 + self.n_iter // 50
        if self.error(x) > self.tol:
            self.since, self.seconds = None, math.inf
            if elapsed > self.max_seconds or self.n_iter >= self.max_iter:
                raise Stop
        elif self.since is None:
            self.since, self.seconds = self.n_iter, elapsed
        elif self.n_iter >= 2 * self.since:
            raise Stop
        self._start = perf_counter() - elapsed


@dataclass(frozen=True)
class Probe:
    effort: int
    error: float
    seconds: float


@dataclass(frozen=True)
class Ladder:
    """How to search an effort: to within the factor `resolution`, climbing by at most `growth`."""

    resolution: float
    growth: float
    highest: int


def least_effort(
    probe: Callable[[int], Probe], tol: float, start: int, ladder: Ladder, max_seconds: float
) -> Probe | None:
    """The cheapest probe found to meet `tol`, or None if one fails after `max_seconds`.

    Each probe is a whole run, so it is aimed by a power law through two earlier ones.
    """
    failed: list[Probe] = []
    passed: list[Probe] = []
    effort = start
    while True:
        outcome = probe(effort)
        (passed if outcome.error <= tol else failed).append(outcome)
        low = failed[-1].effort if failed else 0
        if not passed:
            if outcome.seconds > max_seconds or effort >= ladder.highest:
                return None
            aim = _crossing(failed[-2], outcome, tol) if len(failed) > 1 else math.inf
            guess = min(
                max(aim * ladder.resolution**0.5, low * ladder.resolution), low * ladder.growth
            )
            effort = min(max(int(guess), low + 1), ladder.highest)
            continue
        high = passed[-1].effort
        if high <= max(low + 1, low * ladder.resolution):
            return passed[-1]
        if failed:
            margin = max((high / low) ** 0.05, min(ladder.resolution, (high / low) ** 0.5))
            guess = min(max(_crossing(failed[-1], passed[-1], tol), low * margin), high / margin)
        else:  # a start that was right needs only one probe just below it
            guess = high / (ladder.resolution if len(passed) == 1 else ladder.growth)
        effort = min(max(math.ceil(guess), low + 1), high - 1)


def _crossing(first: Probe, second: Probe, tol: float) -> float:
    """The effort at which the power law through two probes reaches `tol`."""
    if not 0 < second.error < first.error < math.inf:
        return math.sqrt(first.effort * second.effort) if second.error <= tol else math.inf
    share = math.log(first.error / tol) / math.log(first.error / second.error)
    return first.effort * math.exp(min(share * math.log(second.effort / first.effort), 50))
