"""The passes of `CompiledAdmm` over its padded planes.

`edges` has two rows: 1 in the image's columns, and 1 in all of those but the last. The planes of y
and u begin with a row of zeros.
"""

from typing import Any

import numpy as np

from benchmark_accel.kernels.jit import in_place, inlined
from benchmark_accel.kernels.lanes import (
    entry,
    inverse_root,
    lane_count,
    larger,
    load,
    smaller,
    store,
    zero_lanes,
)
from benchmark_accel.model.checks import Vector


@inlined
def _total(lanes: Any, like: Vector) -> float:
    total = 0.0
    for i in range(lane_count(like)):
        total += entry(lanes, i)
    return total


@inlined
def _starts(plane: Vector) -> range:
    return range(0, plane.shape[1] - lane_count(plane), lane_count(plane))


@inlined
def _length(a: Any, b: Any) -> Any:
    square = a * a + b * b
    return square * inverse_root(larger(square, 1e-36))


@inlined
def _differences(x: Vector, i: int, j: int, height: int, edges: Vector) -> Any:
    pitch = x.shape[1]
    at = i * pitch + j
    here, below, right = load(x, at), load(x, at + pitch * (i < height - 1)), load(x, at + 1)
    return (below - here) * load(edges, j), (right - here) * load(edges, pitch + j)


@in_place
def divide(spectrum: Vector, data: Vector, axes: Any, rho: float) -> None:
    """The spectrum of x from that of K*u + s. Each of `axes` has the rows of `_axis`."""
    (along, down), pitch = axes, spectrum.shape[1]
    for i in range(down.shape[1]):
        for j in _starts(spectrum):
            at, gain = i * pitch + j, load(along, j) * down[0, i]
            curvature = gain * gain + rho * (load(along, pitch + j) + down[1, i])
            store(spectrum, at, (gain * load(data, at) - load(spectrum, at)) / curvature)


@in_place
def misfit(spectrum: Vector, data: Vector, axes: Any) -> float:
    """‖Ax − b‖², by Parseval's identity."""
    (along, down), pitch, total = axes, spectrum.shape[1], 0.0
    for i in range(down.shape[1]):
        squares = zero_lanes(spectrum)
        for j in _starts(spectrum):
            at = i * pitch + j
            residual = load(along, j) * down[0, i] * load(spectrum, at) - load(data, at)
            squares = squares + residual * residual * load(along, 2 * pitch + j)
        total += _total(squares, spectrum) * down[2, i]
    return total


@in_place
def ascend(x: Vector, height: int, edges: Vector, duals: Any, weight: float, steps: Any) -> None:
    """Renews y and u, and overwrites x with K*u."""
    (y_down, y_across, u_down, u_across), (alpha, rho, growth), pitch = duals, steps, x.shape[1]
    for i in range(height):
        for j in _starts(x):
            at = (i + 1) * pitch + j
            down, across = _differences(x, i, j, height, edges)
            a, b = load(y_down, at), load(y_across, at)
            a = a + (alpha - 1) * (load(u_down, at) - a) + alpha * rho * down
            b = b + (alpha - 1) * (load(u_across, at) - b) + alpha * rho * across
            inside = weight * inverse_root(larger(a * a + b * b, weight * weight))
            reflected = inside - growth * (1.0 - inside)
            store(y_down, at, inside * a)
            store(y_across, at, inside * b)
            store(u_down, at, reflected * a)
            store(u_across, at, reflected * b)
        for j in _starts(x):
            at = (i + 1) * pitch + j
            down = load(u_down, at - pitch) - load(u_down, at)
            store(x, at - pitch, down + (load(u_across, at - 1) - load(u_across, at)))


@in_place
def ascend_box(x: Vector, height: int, edges: Vector, duals: Any, box: Any, steps: Any) -> None:
    """Renews q and s, which are to the box what y and u are to the discs."""
    (q, s), (lower, upper), (alpha, rho, growth), pitch = duals, box, steps, x.shape[1]
    for i in range(height):
        for j in _starts(x):
            at = i * pitch + j
            v = load(q, at)
            v = v + (alpha - 1) * (load(s, at) - v) + alpha * rho * load(x, at)
            inside = smaller(larger(v, rho * lower), rho * upper)
            store(q, at, (v - inside) * load(edges, j))
            store(s, at, (v - inside - growth * inside) * load(edges, j))


@in_place
def variation(x: Vector, height: int, edges: Vector) -> float:
    total = 0.0
    for i in range(height):
        lengths = zero_lanes(x)
        for j in _starts(x):
            down, across = _differences(x, i, j, height, edges)
            lengths = lengths + _length(down, across)
        total += _total(lengths, x)
    return total


@in_place
def dual_sums(x: Vector, height: int, edges: Vector, duals: Any, weight: float, rho: float) -> Any:
    """⟨ỹ, Kx⟩, and the sum and the largest of the distances of ỹ from its discs."""
    (_, _, u_down, u_across), pitch = duals, x.shape[1]
    pairing = outside = 0.0
    farthest = zero_lanes(x)
    for i in range(height):
        products = distances = zero_lanes(x)
        for j in _starts(x):
            at = (i + 1) * pitch + j
            down, across = _differences(x, i, j, height, edges)
            a, b = load(u_down, at) + rho * down, load(u_across, at) + rho * across
            distance = larger(_length(a, b) - weight, 0.0)
            products = products + a * down + b * across
            distances, farthest = distances + distance, larger(farthest, distance)
        pairing += _total(products, x)
        outside += _total(distances, x)
    largest = np.float64(0)
    for i in range(lane_count(x)):
        largest = max(largest, entry(farthest, i))
    return pairing, outside, largest


@in_place
def box_sums(x: Vector, height: int, edges: Vector, s: Vector, box: Any, rho: float) -> Any:
    """⟨q̃, x⟩ less g*(q̃), and less ⟨q̃, x put into the box⟩."""
    (lower, upper), pitch = box, x.shape[1]
    certain = likely = 0.0
    for i in range(height):
        least = nearest = zero_lanes(x)
        for j in _starts(x):
            here = load(x, i * pitch + j)
            q = (load(s, i * pitch + j) + rho * here) * load(edges, j)
            least = least + smaller(q * (here - lower), q * (here - upper))
            nearest = nearest + q * (here - smaller(larger(here, lower), upper))
        certain += _total(least, x)
        likely += _total(nearest, x)
    return certain, likely
