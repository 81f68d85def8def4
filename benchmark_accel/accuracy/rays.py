"""Certificates that a problem has no solution, from the directions in which the iterates drift.

If no x is feasible, y drifts along a d that separates the two domains (Farkas's lemma):
sup ⟨d, dom h⟩ + sup ⟨−K*d, dom g⟩ < 0. If F is unbounded, x drifts along a d on which the final
slopes of f, g and h sum to less than zero. Either holds exactly after each entry of A and K is
changed by at most the share SLACK, so neither depends on units.
"""

import math

import numpy as np

from benchmark_accel.accuracy.minorants import EPSILON, Conjugate
from benchmark_accel.accuracy.projection import Projector
from benchmark_accel.model.checks import Vector, length
from benchmark_accel.model.problem import Problem

SLACK = 1e-10
ROUND_OFF = 1e-14  # of a typical row: bounds that miss each other by less were meant to meet
NEGLIGIBLE = 1e-9, 1e-4  # of a direction's largest entry: what transients may have left in it
RISE = 1e-6  # of F; more than round-off or that slack can explain
ROUNDS, ITERATIONS = 4, 50  # of the cleaning of a direction that is nearly a certificate


def shows_infeasible(problem: Problem, x: Vector, d: Vector, margin: float) -> bool:
    """The constraints must miss each other by more than the share `margin` of their bounds."""
    g, h, K, rows = problem.g, problem.h, problem.K, problem.units.rows
    image, projector, pinned = h.nearest(K(x)), Projector(), np.zeros(x.size, bool)
    for _ in range(ROUNDS):
        d, level = h.support(_without_negligible(d, rows, NEGLIGIBLE[0]), image)
        below = Conjugate(h, K, d, lambda d=d: (d != 0) / rows)
        sizes = K.adjoint_magnitudes(d)
        w, g_level = g.support(np.where(pinned, 0.0, -below.slope), x)
        left, depth = np.abs(below.slope + w), -(level + g_level)
        # A feasible x′ has ⟨left, |x′|⟩ ≥ depth, so this test seldom passes if one is near.
        if not depth > 2 * float((left + 10 * EPSILON * sizes) @ np.abs(x)):
            return False
        if (left <= SLACK * sizes).all():
            bounds = float(np.abs(d) @ np.abs(image) + np.abs(w) @ np.abs(x))
            typical = float(np.abs(d) @ rows) * length(problem.units.columns * x) / x.size**0.5
            return depth > margin * bounds + ROUND_OFF * typical
        pinned = pinned | (left > 0)
        system = projector.system([below], pinned)
        assert system is not None
        (tilted,), _ = projector.tilt([below], system, -below.slope, ITERATIONS)
        assert isinstance(tilted, Conjugate)
        d = tilted.u * (np.abs(tilted.u) > SLACK * np.abs(d))
    return False


def shows_unbounded(problem: Problem, x: Vector, y: Vector, direction: Vector) -> bool:
    """x must be feasible."""
    f, g, h, K = problem.f, problem.g, problem.h, problem.K
    columns, value = problem.units.columns, problem.value(x)
    size = max(length(columns * x), abs(value) ** 0.5) or 1.0
    fine, coarse = (_without_negligible(direction, columns, share) * size for share in NEGLIGIBLE)
    for d in [fine] if (fine == coarse).all() else [fine, coarse]:
        # F falls all along such a ray. The final slope of a user's term takes many of its values.
        if problem.is_opaque and problem.value(x + d) > value + RISE * abs(value):
            continue
        slack = SLACK * np.abs(d)
        if (of_f := f.recession(d, slack, x)) == math.inf:
            continue
        if sum(slopes := [of_f, g.recession(d, slack, x), 0.0]) == math.inf:
            continue
        doubt = float((np.abs(f.grad(x)) + np.abs(problem.units.first_gradient)) @ slack)
        if problem.has_h:
            slopes[2] = h.recession(K(d), image_slack := K.magnitudes(slack), K(x))
            doubt += float(np.abs(y) @ image_slack)
        if sum(slopes) < -100 * (doubt + SLACK * sum(map(abs, slopes))):
            return True
    return False


def _without_negligible(d: Vector, units: Vector, share: float) -> Vector:
    """And with its largest entry at 1, in those units."""
    sizes = np.abs(d) * units
    return d * (sizes > share * sizes.max()) / (sizes.max() or 1.0)
