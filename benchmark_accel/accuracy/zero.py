"""An optimum of zero, to which no error can be relative.

It is believed only if each term of F is lost in its own round-off at some feasible point: no
larger than what changing x by the share ROUND_OFF does to that term. Term by term, because a heavy
penalty would hide a small misfit.
"""

import math
from collections.abc import Callable

import numpy as np

from benchmark_accel.model.checks import Vector
from benchmark_accel.model.problem import Problem

ROUND_OFF = 1e-13
MOST_SHARE = 1e-8


def is_at_zero(
    problem: Problem, x: Vector, x0: Vector, tol: float, doubt: float, witness: Callable[[], Vector]
) -> bool:
    """x itself must be at round-off, unless the `witness` shows that the optimum is."""
    extent = 0.0
    if problem.value(0 * x) == 0:  # x may tend to zero, and only the start gives it a size
        first_step = np.abs(problem.units.first_gradient).max() / (problem.L_f or math.inf)
        extent = max(np.abs(x0).max(), first_step)
    if not _is_lost(problem, x, extent, min(max(tol / 100, ROUND_OFF), MOST_SHARE), doubt):
        return False
    if _is_lost(problem, x, extent, ROUND_OFF, doubt):
        return True
    other = witness()
    is_feasible = problem.infeasibility(other) <= 10 * ROUND_OFF
    return is_feasible and _is_lost(problem, other, extent, ROUND_OFF, 0.0)


def _is_lost(problem: Problem, x: Vector, extent: float, share: float, doubt: float) -> bool:
    """Whether F(x), and `doubt` with it, is no more than changing x by that share would do."""
    terms = _terms(problem, x)
    spread = np.maximum(np.abs(x), extent)
    moves = share * spread * np.random.default_rng(0).standard_normal((3, x.size))
    blur = np.max([np.abs(_terms(problem, x + move) - terms) for move in moves], axis=0)
    blur[~np.isfinite(blur)] = 0
    if terms.min() < 0:  # they may cancel
        return max(abs(terms.sum()), doubt) <= ROUND_OFF * np.abs(terms).sum() + blur.sum()
    return bool((terms <= blur).all()) and doubt <= blur.sum()


def _terms(problem: Problem, x: Vector) -> Vector:
    h = problem.h.value(problem.K(x)) if problem.has_h else 0.0
    return np.array([problem.f.value(x), problem.g.value(x), h])
