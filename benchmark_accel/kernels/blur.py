"""A compiled symmetric, separable filter with mirrored edges, for rows of at least `LINE` pixels.

It works on square tiles. Between the two directions a tile is transposed, so that the lanes are
rows and no load straddles a cache line. The last tile slides back over the one before it.
"""

from typing import Any

import numpy as np

from benchmark_accel.kernels.jit import in_place, inlined
from benchmark_accel.kernels.lanes import interleaved, load, store, zero_lanes
from benchmark_accel.kernels.memory import LINE, aligned_copy, aligned_empty
from benchmark_accel.model.checks import Vector

BAND = LINE  # rows filtered together


class Filter:
    """x ↦ the filtered image, less `minus`. `layout` is what `filter_band` needs."""

    def __init__(self, shape: tuple[int, ...], taps: Vector, minus: Vector | None = None) -> None:
        radius, (height, width) = len(taps) // 2, shape
        rows = np.pad(np.arange(height, dtype=np.int64), (radius, radius + BAND), mode="symmetric")
        columns = np.pad(np.arange(width, dtype=np.int64), radius, mode="symmetric")
        less = aligned_copy(np.zeros(width) if minus is None else minus).reshape(-1, width)
        band = aligned_empty(len(columns), BAND)
        self.shape, self.layout = shape, (np.pad(taps, BAND - 1), rows, columns, less, band)

    def __call__(self, x: Vector) -> Vector:
        out = aligned_empty(*self.shape)
        _filter(np.ascontiguousarray(x, float).reshape(self.shape), self.layout, out)
        return out.ravel()


@inlined
def filter_radius(layout: Any) -> int:
    return layout[0].size // 2 - (BAND - 1)


@inlined
def _blank_tile(like: Vector) -> Any:
    zero = zero_lanes(like)
    return zero, zero, zero, zero, zero, zero, zero, zero


@inlined
def _added(tile: Any, taps: Vector, k: int, source: Any) -> Any:
    """The kth source of the tile's first line is the (k − 1)th of its second, and so on."""
    t = taps[np.uint64(k) :]
    upper = tile[0] + t[7] * source, tile[1] + t[6] * source, tile[2] + t[5] * source
    middle = tile[3] + t[4] * source, tile[4] + t[3] * source, tile[5] + t[2] * source
    return upper + middle + (tile[6] + t[1] * source, tile[7] + t[0] * source)


@inlined
def _transposed(tile: Any) -> Any:
    for _ in range(3):
        upper = interleaved(tile[0], tile[4]) + interleaved(tile[1], tile[5])
        tile = upper + interleaved(tile[2], tile[6]) + interleaved(tile[3], tile[7])
    return tile


@in_place
def filter_band(image: Vector, first: int, layout: Any, out: Vector) -> None:
    """`BAND` rows of `out` from `first` on: down the columns into `band`, then along it."""
    (height, width), (taps, rows, columns, minus, band) = image.shape, layout
    radius, sources = filter_radius(layout), taps.size - (BAND - 1)
    for j in range(0, width, LINE):
        left, tile = min(j, width - LINE), _blank_tile(image)
        for k in range(sources):
            tile = _added(tile, taps, k, load(image, rows[np.uint64(first + k)] * width + left))
        tile = _transposed(tile)
        for i in range(LINE):
            store(band, (radius + left + i) * BAND, tile[i])
    for j in range(radius):
        for margin in (j, radius + width + j):
            store(band, margin * BAND, load(band, (radius + columns[margin]) * BAND))
    for j in range(0, width, LINE):
        left, tile = min(j, width - LINE), _blank_tile(image)
        for k in range(sources):
            tile = _added(tile, taps, k, load(band, (left + k) * BAND))
        tile = _transposed(tile)
        for i in range(BAND):
            if first + i < height:
                less = load(minus, min(first + i, len(minus) - 1) * width + left)
                store(out, (first + i) * width + left, tile[i] - less)


@in_place
def _filter(image: Vector, layout: Any, out: Vector) -> None:
    for first in range(0, len(image), BAND):
        filter_band(image, first, layout, out)
