"""What can be said of a point when there is no duality gap."""

from typing import NamedTuple

import numpy as np

from benchmark_accel.accuracy.minorants import prox_minorant
from benchmark_accel.model import Equality, Problem
from benchmark_accel.model.checks import Parameter, Vector, length
from benchmark_accel.model.operators import Matrix, Operator

# Infeasible means: no feasible point lies within this many times the problem's own length.
FARKAS_RADIUS = 1e8
_VANISHED = 1e-6  # where every term tends to zero, this share of curvature·‖x‖ is the scale


class Residuals(NamedTuple):
    stationarity: float  # ‖∇f(x) + s + K*y‖ for s in ∂g, relative to its terms and to ∇f(0)
    excess: float  # bounds F(x) − F* if the solution is no farther from x than 0 is


def kkt_residuals(problem: Problem, x: Vector, y: Vector, curvature: float) -> Residuals:
    grad, pull, excess = problem.f.grad(x), 0 * x, 0.0
    if problem.has_h:
        image = problem.K(x)
        h = prox_minorant(problem.h, image, y, curvature / (problem.K_norm**2 or 1.0))
        pull = problem.K.adjoint(h.slope)
        excess += abs(problem.h.value(image) + h.offset - float(h.slope @ image))
    g = prox_minorant(problem.g, x, -grad - pull, curvature)
    excess += abs(problem.g.value(x) + g.offset - float(g.slope @ x))
    residual = length(grad + pull + g.slope)
    scale = max(map(length, (grad, pull, g.slope, problem.f.grad(0 * x))))
    scale = max(scale, _VANISHED * curvature * length(x))
    excess += residual * max(length(x), residual / curvature)
    return Residuals(residual and residual / scale, float(excess))


def contradiction(problem: Problem) -> float:
    """For a small Kx = b, the largest share of a row that no x can meet; otherwise 0.

    Row by row, because in a norm one large row would hide a contradiction among the others.
    """
    K, h = problem.K, problem.h
    if not (isinstance(h, Equality) and np.any(h.b) and has_cheap_svd(K)):
        return 0.0
    dense = K.dense()
    rows = np.linalg.norm(dense, axis=1)
    rows[rows == 0] = 1
    dense, b = dense / rows[:, None], h.b / rows
    left, values, right = Matrix(dense).svd
    unmet = np.abs(b - left @ (b @ left))
    sizes = np.abs(b) + np.abs(dense) @ np.abs((b @ left / values) @ right)
    return float((unmet / (sizes + 1e-9 * length(b))).max())


def has_cheap_svd(K: Operator) -> bool:
    return K.is_small and min(K.shape) <= 500


def looks_infeasible(problem: Problem, x: Vector, row_weights: Parameter = 1.0) -> bool:
    """Whether the violation at x is a certificate, in Farkas's sense, that no point is feasible.

    For d normal to dom h, any feasible x' has ⟨K*d, x' − x⟩ ≤ −⟨d, violation⟩. So if K*d vanishes,
    but for a part normal to dom g, x' is infinitely far away.
    """
    if not problem.h.has_constraints:
        return False
    x = problem.g.nearest(x)
    image = problem.K(x)
    nearest = problem.h.nearest(image)
    normal = row_weights * (image - nearest)
    depth = float(normal @ (image - nearest))
    if depth == 0 or problem.K_norm == 0:
        return depth > 0
    step = 1 / (problem.K_norm**2 * float(np.max(row_weights)))
    shifted = x - step * problem.K.adjoint(normal)
    held = (problem.g.nearest(shifted) - shifted) / step
    free = length(problem.K.adjoint(normal) - held)
    depth -= float(held @ (x - problem.g.nearest(shifted)))
    return depth > FARKAS_RADIUS * free * max(length(x), length(nearest) / problem.K_norm)
