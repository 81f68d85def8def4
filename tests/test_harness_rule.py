"""The stopping rule and the sampling of restarted solvers, on curves known in closed form."""

import math

import numpy as np
import pytest

from benchmark_accel.harness.recorder import Point
from benchmark_accel.harness.restarts import Attempt, restart_points
from benchmark_accel.harness.stopping import TARGETS, verdict_on_return, verdict_so_far


def curve_of(errors, reference_error=0.0):
    """One iteration, and one second, for each error."""
    return [
        {
            "stop_val": n,
            "time": float(n),
            "objective_error": error,
            "objective_reference_error": reference_error,
        }
        for n, error in enumerate(errors)
    ]


def ending(errors, timeout=math.inf, max_points=math.inf, reference_error=0.0):
    curve = curve_of(errors, reference_error)
    for n in range(len(curve)):
        if verdict := verdict_so_far(curve[: n + 1], timeout, max_points):
            return verdict.status, n
    return None


@pytest.mark.parametrize(
    ("errors", "limits", "expected"),
    [
        ([1] * 10 + [0] * 50, {}, ("converged", 20)),
        ([1] * 10 + [0] * 9 + [1e-8] + [0] * 50, {}, ("converged", 35)),  # the dip does not count
        ([1, 1e3, 1e6, 1e7] + [1] * 50, {}, None),  # nor does a rise, or a plateau, end a run
        ([1] * 10 + [1e-7] * 50, {"reference_error": 1e-6}, ("converged", 20)),
        ([1] * 10 + [1e-7] * 50, {"timeout": 30}, ("timeout", 30)),
        ([1] * 10 + [0] * 50, {"timeout": 12}, ("converged", 12)),
        ([1] * 10 + [0] * 50, {"timeout": 9.5}, ("timeout", 10)),  # accurate, but too late
        ([1] * 50, {"max_points": 7}, ("max_runs", 7)),
        ([1] * 5 + [0] * 50, {"max_points": 7}, ("converged", 7)),
        ([1, 1e13], {}, ("diverged", 1)),
        ([1, math.nan], {}, ("diverged", 1)),
    ],
)
def test_when_and_why_a_run_ends(errors, limits, expected):
    assert ending(errors, **limits) == expected


def test_a_solver_that_returns_is_judged_by_its_last_point():
    assert verdict_on_return(curve_of([1, 0]), math.inf).status == "converged"
    assert verdict_on_return(curve_of([1, 0, 1e-5]), math.inf).status == "stalled"


@pytest.mark.parametrize("rate", [0.9, 0.99, 0.9993])
def test_restarts_find_each_crossing_to_a_tenth_at_a_bounded_cost(rate):
    spent = []

    def attempt(n):
        spent.append(n)
        return Attempt(Point(np.array([n]), n, seconds=float(n)), rate**n)

    efforts = []
    for point in restart_points(attempt, by_tolerance=False, time_limit=math.inf):
        efforts.append(point.effort)
        if rate**point.effort <= TARGETS[-1]:
            break
    assert efforts == sorted(set(efforts))
    for target in TARGETS:
        exact = math.ceil(math.log(target) / math.log(rate))
        assert exact <= min(n for n in efforts if rate**n <= target) <= 1.1 * exact
    assert sum(spent) <= 12 * efforts[-1]


@pytest.mark.parametrize(("by_tolerance", "last_effort"), [(False, 1024), (True, 10**15)])
def test_restarts_end_when_more_effort_can_change_nothing(by_tolerance, last_effort):
    def attempt(n):
        return Attempt(Point(np.ones(1), n, seconds=1e-3), 0.5)

    assert list(restart_points(attempt, by_tolerance, time_limit=1.0))[-1].effort == last_effort
