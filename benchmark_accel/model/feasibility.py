"""How far a point is from meeting the constraints. Each row is judged on its own scale.

A violation is relative to the bound that it breaks. Two cases need more than that:

- A bound far below the terms that its row sums, |Kᵢ||x|, is raised to a share of them.
- A bound of zero has no size. There the scale is |Kᵢ||x| itself, with no entry of x taken to be
  smaller than is typical of x. Files often hold round-off, such as 5e-17, in the place of zero.

A ball or a simplex is one constraint, and the distance from it is relative to its radius.
"""

from typing import TYPE_CHECKING

import numpy as np

from benchmark_accel.model.checks import Vector, length
from benchmark_accel.model.functions.base import Block, Function
from benchmark_accel.model.operators import Identity

if TYPE_CHECKING:
    from benchmark_accel.model.problem import Problem

# Shares of |Kᵢ||x|. A small limit is meant as it stands; a right-hand side may be small by chance.
LEAST_LIMIT, LEAST_RIGHT_SIDE = 1e-5, 1e-2
ZERO, SMALL = 1e-13, 1e-9  # a bound that is round-off, and one that is worth testing for that


def worst_violation(problem: "Problem", x: Vector, typical_length: float) -> float:
    worst = 0.0
    for function, K in ((problem.g, Identity(x.size)), (problem.h, problem.K)):
        if not function.has_constraints:
            continue
        image = K(x)
        nearest = function.nearest(image)
        if not (excess := np.abs(image - nearest)).any():
            continue
        terms, bound = K.magnitudes(x), np.abs(nearest)
        is_equality = function.nearest(2 * nearest - image) == nearest
        scale = np.maximum(bound, np.where(is_equality, LEAST_RIGHT_SIDE, LEAST_LIMIT) * terms)
        is_small = (bound <= SMALL * terms.max()) & (excess > 0)
        for part, rows in function.blocks() or [Block(function, slice(None))]:
            if (radius := _radius(part, nearest[rows])) > 0:
                excess[rows], is_small[rows] = length(excess[rows]), False
                scale[rows] = max(radius, LEAST_LIMIT * length(terms[rows]))
        if is_small.any():
            typical = np.maximum(np.abs(x), _typical_entries(problem, x, typical_length))
            usual = K.magnitudes(typical)
            scale = np.where(is_small & (bound <= ZERO * usual), usual, scale)
        worst = max(
            worst, float((excess / np.where(scale > 0, scale, excess + (excess == 0))).max())
        )
    return worst


def _radius(function: Function, v: Vector) -> float:
    """Half the width of a bounded set that is no box, along one direction; or 0."""
    if function.is_separable or function.is_opaque or not function.has_constraints:
        return 0.0
    d = (-1.0) ** np.arange(v.size) / v.size**0.5
    (up, top), (down, bottom) = function.support(d, v), function.support(-d, v)
    return (top + bottom) / 2 if np.array_equal(up, d) and np.array_equal(down, -d) else 0.0


def _typical_entries(problem: "Problem", x: Vector, typical_length: float) -> Vector | float:
    """The middle size among the entries of x, or of the steps that f would have them take."""
    if not problem.is_sized:
        return max(length(x), typical_length) / x.size**0.5
    units = problem.units
    sizes = np.abs(x) * units.columns
    steps = np.abs(units.first_gradient) / units.columns * (units.curvatures > 0)
    if not steps.any():
        return np.maximum(length(sizes) / units.columns, typical_length) / x.size**0.5
    sizes = np.maximum(sizes, np.minimum(steps, abs(problem.f.value(x)) ** 0.5))
    middle = np.partition(sizes, (x.size - 1) // 2)[(x.size - 1) // 2]
    return max(middle, 1e-4 * length(sizes) / x.size**0.5) / units.columns
