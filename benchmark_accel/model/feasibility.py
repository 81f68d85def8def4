"""How far a point is from meeting the constraints. Each row is judged on its own scale.

A violation is relative to the bound that it breaks. Two cases need more than that:

- A bound far below the terms that its row sums, |Kᵢ||x|, is raised to a share of them.
- A bound of zero has no size. There the scale is |Kᵢ||x| itself, with no entry of x taken to be
  smaller than is typical of x.
"""

from typing import TYPE_CHECKING

import numpy as np

from benchmark_accel.model.checks import Vector, length
from benchmark_accel.model.operators import Identity

if TYPE_CHECKING:
    from benchmark_accel.model.problem import Problem

# Shares of |Kᵢ||x|. A small limit is meant as it stands; a right-hand side may be small by chance.
LEAST_LIMIT, LEAST_RIGHT_SIDE, ZERO = 1e-5, 1e-2, 1e-13


def worst_violation(problem: "Problem", x: Vector, typical_length: float) -> float:
    worst = 0.0
    for function, K in ((problem.g, Identity(x.size)), (problem.h, problem.K)):
        if not function.has_constraints:
            continue
        image = K(x)
        nearest = function.nearest(image)
        rows = np.flatnonzero(image != nearest)
        if not rows.size:
            continue
        is_equality = function.nearest(2 * nearest - image) == nearest
        excess, bound, terms = np.abs(image - nearest)[rows], nearest[rows], K.magnitudes(x)[rows]
        least = np.where(is_equality[rows], LEAST_RIGHT_SIDE, LEAST_LIMIT) * terms
        scale = np.maximum(np.abs(bound), least)
        if (is_zero := np.abs(bound) <= ZERO * terms).any():
            typical = np.maximum(np.abs(x), _typical_entries(problem, x, typical_length))
            scale = np.where(is_zero, K.magnitudes(typical)[rows], scale)
        worst = max(worst, float((excess / np.where(scale > 0, scale, excess)).max()))
    return worst


def _typical_entries(problem: "Problem", x: Vector, typical_length: float) -> Vector | float:
    """The middle size among the entries of x, or of the steps that f would have them take."""
    if not problem.is_sized:
        return max(length(x), typical_length) / x.size**0.5
    units = problem.units
    sizes = np.abs(x) * units.columns
    steps = np.abs(problem.f.grad(0 * x)) / units.columns * (units.curvatures > 0)
    if not steps.any():
        return np.maximum(length(sizes) / units.columns, typical_length) / x.size**0.5
    sizes = np.maximum(sizes, np.minimum(steps, abs(problem.f.value(x)) ** 0.5))
    middle = np.partition(sizes, (x.size - 1) // 2)[(x.size - 1) // 2]
    return max(middle, 1e-4 * length(sizes) / x.size**0.5) / units.columns
