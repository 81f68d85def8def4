"""How far a point is from meeting the constraints."""

from typing import TYPE_CHECKING

import numpy as np

from benchmark_accel.model.checks import Vector, length
from benchmark_accel.model.operators import Identity

if TYPE_CHECKING:
    from benchmark_accel.model.problem import Problem

_LEAST_SCALE = 1e-5


def worst_violation(problem: "Problem", x: Vector, typical_length: float) -> float:
    worst = 0.0
    for function, K in ((problem.g, Identity(x.size)), (problem.h, problem.K)):
        if not function.has_constraints:
            continue
        image = K(x)
        nearest = function.nearest(image)
        excess = image - nearest
        if not excess.any():
            continue
        scaled = (nearest != 0) | function.nearest(np.zeros_like(image)).any()
        if distance := length(excess[scaled]):
            scale = max(length(nearest), _LEAST_SCALE * K.norm * length(x))
            worst = max(worst, distance / (scale or distance))
        if distance := length(excess[~scaled]):
            scale = K.norm * max(length(x), _first_step(problem) or typical_length)
            worst = max(worst, distance / scale)
    return worst


def _first_step(problem: "Problem") -> float:
    if not problem.is_sized or problem.L_f == 0:
        return 0.0
    return length(problem.f.grad(np.zeros(problem.dim))) / (problem.L_f + problem.mu_g)
