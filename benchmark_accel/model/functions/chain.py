"""The prox of total variation on a chain, by dynamic programming in linear time.

Let Fₖ(t) be the least cost of the first k entries when the k-th is t. Its derivative is piecewise
linear and increasing, and Fₖ₊₁′(t) = clip(Fₖ′(t), −λₖ, λₖ) + t − vₖ₊₁. A forward pass keeps the
knots of that derivative in a queue with two ends, and notes where each clip sets in. A backward
pass clips each entry's successor to those two places. Each knot enters and leaves the queue once.
"""

import numba
import numpy as np

from benchmark_accel.model.checks import Parameter, Vector, length


def denoise_chain(v: Vector, weight: Parameter) -> Vector:
    """argmin ½‖x − v‖² + Σ weightᵢ·|xᵢ₊₁ − xᵢ|."""
    # An offset, or a weight beyond any that can bind, would only cost digits.
    x = v - (mean := v.mean())
    weights = np.zeros(v.size)
    weights[:-1] = np.minimum(weight, v.size**0.5 * length(x))
    _sweep(x, weights, np.empty((2 * v.size, 3)))
    x += mean
    return x


@numba.njit(error_model="numpy", nogil=True)
def _sweep(x: Vector, weights: Vector, knots: Vector) -> None:
    """Overwrites x. A knot holds its place, and the jumps in slope and in intercept there."""
    n, floor, ceiling = x.size, x, weights  # each entry is read before it is used again
    first, last, before = n, n - 1, 0.0
    for k in range(n):
        weight = weights[k]
        left_slope, left_intercept = 1.0, -x[k] - before
        while first <= last and left_slope * knots[first, 0] + left_intercept < -weight:
            left_slope += knots[first, 1]
            left_intercept += knots[first, 2]
            first += 1
        right_slope, right_intercept = 1.0, -x[k] + before
        while first <= last and right_slope * knots[last, 0] + right_intercept > weight:
            right_slope -= knots[last, 1]
            right_intercept -= knots[last, 2]
            last -= 1
        first, last, before = first - 1, last + 1, weight
        knots[first, 0] = floor[k] = (-weight - left_intercept) / left_slope
        knots[first, 1], knots[first, 2] = left_slope, left_intercept + weight
        knots[last, 0] = ceiling[k] = (weight - right_intercept) / right_slope
        knots[last, 1], knots[last, 2] = -right_slope, weight - right_intercept
    for k in range(n - 2, -1, -1):  # the last weight is zero, so the last entry is its floor
        x[k] = min(max(x[k + 1], floor[k]), ceiling[k])
