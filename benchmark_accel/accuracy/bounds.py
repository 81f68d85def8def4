"""Lower bounds on F* from minorants of f, g and h, with their allowance for round-off."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from benchmark_accel.accuracy.minorants import EPSILON, WHOLE, Minorant, prox_step
from benchmark_accel.model.checks import Vector, inner
from benchmark_accel.model.problem import Problem


class Bound(NamedTuple):
    """F(x) ≥ level − ⟨noise, |x|⟩ for all x: the sum of the minorants is flat but for round-off.

    So the allowance depends on the size of the solution, which a run learns late. It is charged
    anew whenever the bound is used, for the larger of the latest x and the `guess`.
    """

    level: float
    noise: Vector | None = None
    guess: Any = 0.0

    def at(self, x: Vector) -> float:
        if self.noise is None:
            return self.level
        size = np.maximum(np.abs(x), np.abs(self.guess))
        bound = self.level - inner(self.noise, size)
        return bound if bound < math.inf else -math.inf


NO_BOUND = Bound(-math.inf)


def summed(
    terms: Sequence[Minorant], guess: Vector, may_shrink: bool, also_at: float = 1.0
) -> tuple[Bound, Vector]:
    """The bound, shrunk until every minorant holds, and the slope that is left in their sum.

    The bound does not answer for that slope. `also_at` is one more factor to try.
    """
    left = sum((term.slope for term in terms[1:]), terms[0].slope)
    reach = min(term.reach for term in terms)
    if not reach > (0 if may_shrink else WHOLE):
        return NO_BOUND, left
    factors = {reach, min(reach, also_at)} if may_shrink else {1.0}
    level, t = max((safe_sum(*(-term.offset(t) for term in terms)), t) for t in factors)
    if not -math.inf < level < math.inf:
        return NO_BOUND, left
    return Bound(
        level, t * sum((term.noise for term in terms[1:]), terms[0].noise), guess
    ), t * left


def by_curvature_of_f(problem: Problem, z: Vector, h: Sequence[Minorant]) -> Bound:
    """Replace a strongly convex f by the parabola under it; what remains is a prox of g."""
    f, g, mu = problem.f, problem.g, problem.mu_f
    grad, (pull, offset, noise) = f.grad(z), _parts(h, z)
    lowest = g.prox(z - (grad + pull) / mu, 1 / mu)
    move = lowest - z
    terms = f.value(z), grad @ move, mu / 2 * (move @ move), g.value(lowest), pull @ lowest
    return Bound(safe_sum(*terms, -offset), noise, lowest)


def by_curvature_of_g(
    problem: Problem, z: Vector, h: Sequence[Minorant], curvature: float
) -> Bound:
    """The same for a strongly convex g, around a point that its prox gives."""
    f, g = problem.f, problem.g
    grad, (pull, offset, noise) = f.grad(z), _parts(h, z)
    point, below = prox_step(g, z, -grad - pull, curvature)
    slope = np.abs(grad + pull + below.slope) + below.noise
    terms = f.value(z), grad @ (point - z), g.value(point), pull @ point, -offset
    return Bound(safe_sum(*terms, -(slope @ slope) / (2 * problem.mu_g)), noise, point)


def safe_sum(*terms: Any) -> float:
    total = float(sum(terms) - 4 * EPSILON * sum(map(abs, terms)))
    return -math.inf if math.isnan(total) else total


def _parts(h: Sequence[Minorant], z: Vector) -> tuple[Vector, float, Vector]:
    if not h:
        return 0 * z, 0.0, 0 * z
    t = h[0].reach if h[0].function.lower_bound > -math.inf else 1.0
    return t * h[0].slope, h[0].offset(t), h[0].noise
