"""The curve of a solver that cannot be watched, and so is run afresh for each point.

Steps of 10% would cost ten times the budget. The effort doubles instead, and a step in which the
error crosses a target is bisected until that time is known as well as a watched solver's.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from benchmark_accel.harness.benchopt_private import FIRST_TOLERANCE
from benchmark_accel.harness.recorder import GROWTH, Point
from benchmark_accel.harness.stopping import TARGETS

LOOSEST_TOLERANCE, TIGHTEST_TOLERANCE = 1e-1, 1e-15
# The same answer from a thousand times the iterations: the library has stopped by its own rule.
UNCHANGED_FACTOR = 1000
ORACLE_RATIO = 1.04  # to which the iterations that meet an objective's `target` are bisected


class Attempt(NamedTuple):
    point: Point
    error: float


def restart_points(
    attempt: Callable[[int], Attempt], by_tolerance: bool, time_limit: float, target: float = 0.0
) -> Iterator[Point]:
    """Points in order of effort, which is a number of iterations or 1/tolerance."""
    low = changed = attempt(round(1 / LOOSEST_TOLERANCE) if by_tolerance and not target else 1)
    yield low.point
    next_effort = _next_inverse_tolerance if by_tolerance else _next_iterations
    finest_ratio = 2.0 if by_tolerance else ORACLE_RATIO if target else GROWTH

    def is_coarse(low: Attempt, high: Attempt) -> bool:
        # For the oracle stop, two times that are alike by chance must not end the search.
        return (
            any(high.error <= level < low.error for level in ([target] if target else TARGETS))
            and (target > 0 or high.point.seconds > GROWTH * low.point.seconds)
            and high.point.effort > finest_ratio * low.point.effort
        )

    while (effort := next_effort(low.point, time_limit)) > low.point.effort:
        high = attempt(effort)
        yield from _bisect(attempt, low, high, is_coarse)
        if not np.array_equal(high.point.x, low.point.x):
            changed = high
        elif not by_tolerance and effort >= UNCHANGED_FACTOR * changed.point.effort:
            return
        low = high


def chosen_budgets(get_next: Callable[[Any], Any], by_tolerance: bool) -> Iterator[Any]:
    """What benchopt would ask of a solver that has `get_next`, for as long as that is more work."""
    budget = FIRST_TOLERANCE if by_tolerance else 0
    while True:
        previous, budget = budget, get_next(budget)
        if not (0 < budget < previous if by_tolerance else budget > previous):
            return
        yield budget


def _next_iterations(point: Point, time_limit: float) -> int:
    """Twice as many, or fewer if that would end far past the budget."""
    factor = min(2.0, max(1.2, time_limit / point.seconds))
    return math.ceil(factor * point.effort)


def _next_inverse_tolerance(point: Point, time_limit: float) -> int:
    factor = 100 if point.seconds > time_limit / 10 else 10
    return min(round(factor * point.effort), round(1 / TIGHTEST_TOLERANCE))


def _bisect(
    attempt: Callable[[int], Attempt], low: Attempt, high: Attempt, is_coarse: Callable[..., bool]
) -> Iterator[Point]:
    """The points after `low`, up to and including `high`."""
    effort = round(math.sqrt(low.point.effort * high.point.effort))
    if is_coarse(low, high) and low.point.effort < effort < high.point.effort:
        middle = attempt(effort)
        yield from _bisect(attempt, low, middle, is_coarse)
        yield from _bisect(attempt, middle, high, is_coarse)
    else:
        yield high.point
