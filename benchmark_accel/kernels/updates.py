"""The three updates of the paper's methods, in place on a vector or on one row of an image.

A prox is a tuple from `prox_coefficients`, whose entries are floats or arrays. 2x is written x + x,
as the constant would widen single precision to double.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from benchmark_accel.kernels.jit import approximate, in_place, inlined, wide_vectors
from benchmark_accel.model.checks import Vector


def at(coefficient: Any, i: int) -> float:
    return coefficient[i] if np.ndim(coefficient) else coefficient


@overload(at, inline="always")
def _compiled_at(coefficient, i):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    if isinstance(coefficient, types.Array):
        return lambda coefficient, i: coefficient[i]
    return lambda coefficient, i: coefficient


def prox_coefficients(l1: Any, delta: Any, l2: Any, step: float) -> tuple[Any, Any, Any]:
    """(shrink, ratio, reach) for the prox of an `Elementwise` function.

    With u = shrink·(v + step·slope), the prox is u − clip(ratio·u, ±reach), put into the box.
    """
    shrink = 1 / (1 + step * l2)
    reach = step * shrink * l1
    return shrink, (reach + (delta == 0)) / (reach + (delta == 0) + delta), reach


@in_place
def clip(v: float, lower: float, upper: float) -> float:
    v = lower if v < lower else v
    return upper if v > upper else v


@in_place
def inverse_root(square: float) -> float:
    """1/√square to round-off, by Newton's method: the divider would be the sweep's bottleneck."""
    # Halving and negating the exponent's bits gives a start that is within 4%.
    root = np.int64(0x5FE6EB50C7B537A9 - (np.float64(square).view(np.int64) >> 1)).view(np.float64)
    for _ in range(2):  # each step is of fourth order
        e = 1 - square * root * root
        root += root * e * (0.5 + e * (0.375 + e * 0.3125))
    return root


@approximate
def _single_inverse_root(square: float) -> float:
    return np.float32(1) / np.sqrt(np.float32(square))


@inlined
def positive_root(p: float, q: float) -> float:
    """The larger root of r² − p·r − q, without cancellation."""
    far = (abs(p) + np.sqrt(p * p + 4 * q)) / 2
    return q / far if p < 0 else far


@inlined
def descended(v: float, prox: Any, i: int) -> float:
    """prox_g at entry i, where v already has step·slope added."""
    shrink, ratio, reach, lower, upper = prox
    u = v * at(shrink, i)
    u -= clip(u * at(ratio, i), -at(reach, i), at(reach, i))
    return clip(u, at(lower, i), at(upper, i))


@inlined
def ascended(v: float, shift: float, prox: Any, i: int) -> float:
    """v − prox_h(v) at entry i, with no large terms that cancel. `shift` is step·slope."""
    shrink, ratio, reach, lower, upper = prox
    u = (v + shift) * at(shrink, i)
    cut = clip(u * at(ratio, i), -at(reach, i), at(reach, i))
    return (v - u) + cut + ((u - cut) - clip(u - cut, at(lower, i), at(upper, i)))


@in_place
def descend(x: Vector, force: Vector, eta: float, prox: Any, slope: Vector, x_bar: Vector) -> None:
    """x⁺ = prox_g(x − η·force) and x̄ = 2x⁺ − x."""
    wide_vectors()
    for i in range(x.size):
        u = descended(x[i] - eta * (force[i] - slope[i]), prox, i)
        x_bar[i] = u + u - x[i]
        x[i] = u


@in_place
def ascend(y: Vector, image: Vector, eta: float, prox: Any, slope: Any) -> None:
    """y⁺ = prox_h*(y + η·image), by Moreau's identity."""
    wide_vectors()
    step = 1 / eta
    for i in range(y.size):
        y[i] = eta * ascended(step * y[i] + image[i], step * at(slope, i), prox, i)


@in_place
def into_disc(a: float, b: float, radius: float) -> tuple[float, float]:
    """prox_h* for the ℓ2,1 norm of two blocks, at one pair."""
    square = a * a + b * b
    root = _single_inverse_root(square) if isinstance(a, np.float32) else inverse_root(square)
    factor = radius * type(a)(root) if square > radius * radius else type(a)(1)
    return factor * a, factor * b


@in_place
def average(z: Vector, point: Vector, eta: float) -> None:
    """z⁺ = (z + η·point)/(1 + η)."""
    wide_vectors()
    share = eta / (1 + eta)
    for i in range(z.size):
        z[i] += share * (point[i] - z[i])


@in_place
def reflect(old: Vector, new: Vector) -> None:
    """old ← 2·new − old."""
    wide_vectors()
    for i in range(old.size):
        old[i] = new[i] + new[i] - old[i]


@in_place
def assign(target: Vector, source: Vector) -> None:
    wide_vectors()
    for i in range(target.size):  # a slice assignment first checks for overlap, slowly
        target[i] = source[i]
