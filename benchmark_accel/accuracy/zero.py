"""An optimum of zero, to which no error can be relative.

It is believed only if each term of F is lost in its own round-off at some feasible point: no
larger than what changing x by the share ROUND_OFF does to that term. Term by term, because a heavy
penalty would hide a small misfit.
"""

import numpy as np

from benchmark_accel.model.checks import Vector
from benchmark_accel.model.problem import Problem

ROUND_OFF = 1e-13
MOST_SHARE = 1e-8


def is_lost(problem: Problem, x: Vector, extent: float, share: float, doubt: float = 0.0) -> bool:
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
