"""When TV denoising may start in single precision, which halves the time of an iteration.

The judge works in double precision, so a wrong guess here costs time and not accuracy.
"""

import numpy as np

from benchmark_accel.methods.finishers.swept_admm import isotropic_tv
from benchmark_accel.model import Problem
from benchmark_accel.model.checks import Vector

EPSILON = float(np.finfo(np.float32).eps)
MOST_ITERATIONS = 2000  # the round-off in y grows with the dual step
FEWEST_PIXELS = 10_000  # a smaller image would not repay the compilation
WIDEST_RANGE = 1e10  # squares stay far from overflow and underflow
SAMPLED_ROWS = 16


def single_precision_iterations(problem: Problem, tol: float) -> int:
    """Zero, unless rounding every pixel would move the penalty by less than tol·F*."""
    if not (tol > 0 and problem.has_h and problem.dim >= FEWEST_PIXELS):
        return 0
    squares, shape = problem.f.least_squares(), isotropic_tv(problem)
    if not (squares and squares.A.is_identity and shape) or problem.has_g:
        return 0
    image, weight = squares.b.reshape(shape), problem.h.block_norm().weight  # type: ignore[union-attr]
    largest = max(image.max(), -image.min())
    if not all(1 / WIDEST_RANGE < size < WIDEST_RANGE for size in (largest, weight)):
        return 0
    round_off = EPSILON * weight * largest
    return MOST_ITERATIONS if round_off <= tol * _least_value(image, weight) else 0


def _least_value(image: Vector, weight: float) -> float:
    """About a lower bound on F* for each pixel: the dual at y = Kb/8, put into the discs."""
    rows = np.arange(0, len(image) - 1, max(len(image) // SAMPLED_ROWS, 1))
    here, below = image[rows], image[rows + 1]
    slope = np.sqrt((below - here)[:, :-1] ** 2 + np.diff(here) ** 2)
    dual = np.minimum(slope / 8, weight)
    return float(np.mean(dual * (slope - 4 * dual)))
