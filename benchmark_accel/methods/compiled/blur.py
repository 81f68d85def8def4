"""A compiled symmetric, separable filter with mirrored edges, for rows of at least `LINE` pixels.

Near a row's end the lanes slide back and overlap, so there is no remainder.
"""

from typing import Any

import numpy as np

from benchmark_accel.methods.compiled.jit import in_place, inlined
from benchmark_accel.methods.compiled.lanes import load, store, zero_lanes
from benchmark_accel.methods.compiled.memory import LINE, aligned_copy, aligned_empty
from benchmark_accel.model.checks import Vector

BAND = 4  # rows filtered together, so that each of their sources is loaded once
NO_FILTER: Any = np.zeros(0), np.zeros(0, np.int64), np.zeros(0, np.int64), *np.zeros((2, 0, 0))


class Filter:
    """x ↦ the filtered image, less `minus`. `layout` is what `filter_band` needs."""

    def __init__(self, shape: tuple[int, ...], taps: Vector, minus: Vector | None = None) -> None:
        radius, (height, width) = len(taps) // 2, shape
        rows = np.pad(np.arange(height, dtype=np.int64), (radius, radius + BAND), mode="symmetric")
        columns = np.pad(np.arange(width, dtype=np.int64), radius, mode="symmetric")
        less = aligned_copy(np.zeros(width) if minus is None else minus).reshape(-1, width)
        margin = -(-radius // LINE) * LINE  # so that each line proper starts on a cache line
        lines = aligned_empty(BAND, 2 * margin + -(-width // LINE) * LINE)
        self.shape, self.layout = shape, (np.pad(taps, BAND - 1), rows, columns, less, lines)

    def __call__(self, x: Vector) -> Vector:
        out = aligned_empty(*self.shape)
        _filter(np.ascontiguousarray(x, float).reshape(self.shape), self.layout, out)
        return out.ravel()


@inlined
def filter_radius(layout: Any) -> int:
    """Negative for `NO_FILTER`."""
    return layout[0].size // 2 - (BAND - 1)


@inlined
def _added(sums: Any, taps: Vector, k: int, source: Any) -> Any:
    """A source row is the kth for the band's first row, and one earlier for each after it."""
    a, b, c, d = sums
    t0, t1, t2, t3 = taps[k + 3], taps[k + 2], taps[k + 1], taps[k]
    return a + t0 * source, b + t1 * source, c + t2 * source, d + t3 * source


@inlined
def _down_the_columns(image: Vector, first: int, layout: Any, margin: int) -> None:
    (taps, rows, _, _, lines), width, zero = layout, image.shape[1], zero_lanes(image)
    for j in range(0, width, 2 * LINE):
        left, right = min(j, width - LINE), min(j + LINE, width - LINE)
        lefts = rights = zero, zero, zero, zero
        for k in range(taps.size - (BAND - 1)):
            start = rows[first + k] * width
            lefts = _added(lefts, taps, k, load(image, start + left))
            rights = _added(rights, taps, k, load(image, start + right))
        for r in range(BAND):
            store(lines, r * lines.shape[1] + margin + left, lefts[r])
            store(lines, r * lines.shape[1] + margin + right, rights[r])


@inlined
def _along_the_rows(layout: Any, margin: int, first: int, out: Vector) -> None:
    (taps, _, _, minus, lines), (height, width) = layout, out.shape
    pitch, centre, zero = lines.shape[1], taps.size // 2, zero_lanes(out)
    for j in range(0, width, LINE):
        left = min(j, width - LINE)
        at = margin + left
        a = b = c = d = zero
        for k in range(filter_radius(layout) + 1):
            tap, before, after = taps[centre + k] * (1.0 if k else 0.5), at - k, at + k
            a = a + tap * (load(lines, before) + load(lines, after))
            b = b + tap * (load(lines, before + pitch) + load(lines, after + pitch))
            c = c + tap * (load(lines, before + 2 * pitch) + load(lines, after + 2 * pitch))
            d = d + tap * (load(lines, before + 3 * pitch) + load(lines, after + 3 * pitch))
        for r in range(BAND):
            if first + r < height:
                less = load(minus, min(first + r, len(minus) - 1) * width + left)
                store(out, (first + r) * width + left, (a, b, c, d)[r] - less)


@in_place
def filter_band(image: Vector, first: int, layout: Any, out: Vector) -> None:
    """`BAND` rows of `out` from `first` on: down the columns into padded lines, then along them."""
    (_, _, columns, _, lines), radius, width = layout, filter_radius(layout), image.shape[1]
    margin = -(-radius // LINE) * LINE
    _down_the_columns(image, first, layout, margin)
    for line in range(BAND):
        for j in range(radius):
            lines[line, margin - radius + j] = lines[line, margin + columns[j]]
            lines[line, margin + width + j] = lines[line, margin + columns[radius + width + j]]
    _along_the_rows(layout, margin, first, out)


@in_place
def _filter(image: Vector, layout: Any, out: Vector) -> None:
    for first in range(0, len(image), BAND):
        filter_band(image, first, layout, out)
