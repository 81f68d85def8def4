"""Derives a problem's optimum. A solver only proposes a point: the bound is the duality gap."""

import math
import warnings
from contextlib import suppress
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

from benchmark_accel.accuracy.judge import Judge
from benchmark_accel.competitors.cvxpy_terms import added, translated
from benchmark_accel.competitors.vocabulary import written_out
from benchmark_accel.instances.suites.recipe import Means
from benchmark_accel.model import Problem
from benchmark_accel.model.checks import Vector
from benchmark_accel.solve import solve

TARGET = 1e-10  # a tenth of the benchmark's last
ROUND_OFF = 1e-11  # added to each bound, since another machine rounds the problem's data otherwise
MOST_ITERATIONS = 100_000


class Derived(NamedTuple):
    x: Vector
    y: Vector
    value: float
    error: float  # relative to the value
    proof: str


def derive(problem: Problem, means: Means) -> Derived:
    """If Clarabel's point leaves the gap open, our solver goes on from it."""
    if means == "solve":
        result = solve(problem, tol=TARGET - ROUND_OFF, max_iter=MOST_ITERATIONS)
        return certified(problem, result.x, result.y)
    theirs = best = certified(problem, *by_clarabel(problem))
    if theirs.error > TARGET:
        result = solve(
            problem, tol=TARGET - ROUND_OFF, max_iter=MOST_ITERATIONS, x0=best.x, y0=best.y
        )
        best = min(theirs, certified(problem, result.x, result.y), key=lambda found: found.error)
    agrees = math.isclose(theirs.value, best.value, rel_tol=max(best.error, 1e-8))
    return best._replace(proof="confirmed") if agrees else best


def certified(problem: Problem, x: Vector, y: Vector) -> Derived:
    """The error is infinite unless the pair has a duality gap."""
    x, y = problem.g.nearest(x.ravel().astype(float)), y.ravel().astype(float)
    seen = Judge(problem, np.zeros(problem.dim)).assess(x, y, ROUND_OFF, n_iter=MOST_ITERATIONS)
    error = math.inf if seen.gap is None else seen.worst + ROUND_OFF
    return Derived(x, y, seen.value, error, "gap")


def by_clarabel(problem: Problem) -> tuple[Vector, Vector]:
    """x, and the multiplier of Kx = u in the model f(x) + g(x) + h(u)."""
    if find_spec("cvxpy") is None:
        raise ValueError(
            'deriving this optimum needs CVXPY: pip install "benchmark-accel[competitors]"'
        )
    import cvxpy as cp
    from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL

    x, u = cp.Variable(problem.dim), cp.Variable(problem.dual_dim)
    terms = [translated(problem.f, x), translated(problem.g, x), translated(problem.h, u)]
    value, constraints = added(terms)
    link = written_out(problem.K) @ x - u == 0
    options = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-13)
    if hasattr(CLARABEL, "ACCEPT_UNKNOWN"):  # an older CVXPY drops a point that has stalled
        options["accept_unknown"] = True
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")  # the gap will tell
        model = cp.Problem(cp.Minimize(value), [link, *constraints])
        with suppress(cp.SolverError):
            model.solve(solver="CLARABEL", max_threads=1, **options)
    if x.value is None:
        raise ValueError('Clarabel found no solution; let the recipe use the means "solve"')
    return x.value, link.dual_value
