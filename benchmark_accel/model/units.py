"""Sizes that a problem's own data suggest, so that no rule need depend on its units."""

import math

from benchmark_accel.model.checks import Vector, length
from benchmark_accel.model.problem import Problem


def typical_curvature(problem: Problem, x0: Vector) -> float:
    """L_f, or where that is zero or unknown another quantity in the same units."""
    for curvature in (problem.L_f, problem.L_g, problem.mu_g):
        if 0 < curvature < math.inf:
            return curvature
    K, origin = problem.K, 0 * x0
    points = [problem.g.prox(origin, 1e100), x0]  # a long prox step ends at a minimiser
    if problem.has_h and problem.K_norm:
        points.insert(0, K.adjoint(problem.h.prox(K(origin), 1e100)) / problem.K_norm**2)
    for point in points:
        if point.any() and (height := abs(problem.value(point) - problem.value(origin))):
            return height / length(point) ** 2
    return 1.0
