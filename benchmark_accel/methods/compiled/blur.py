"""A compiled symmetric, separable filter with mirrored edges."""

from typing import Any

import numpy as np

from benchmark_accel.methods.compiled.jit import in_place, wide_vectors
from benchmark_accel.methods.compiled.memory import LINE, aligned_copy, aligned_empty
from benchmark_accel.model.checks import Vector

BAND = 4  # rows filtered together, so that they share their sources in the fastest cache
NO_FILTER: Any = np.zeros(0), np.zeros(0, np.int64), np.zeros(0, np.int64), *np.zeros((2, 0, 0))


class Filter:
    """x ↦ the filtered image, less `minus`. `layout` is what `filter_band` needs."""

    def __init__(self, shape: tuple[int, ...], taps: Vector, minus: Vector | None = None) -> None:
        reach, width = len(taps) // 2, shape[1]
        self.radius = radius = -(-reach // 4) * 4  # taps are applied four pairs at a time
        half = np.append(taps[reach:], np.zeros(radius - reach))
        sources = (np.pad(np.arange(n, dtype=np.int64), radius, mode="symmetric") for n in shape)
        less = aligned_copy(np.zeros(width) if minus is None else minus).reshape(-1, width)
        margin = -(-radius // LINE) * LINE  # so that each line proper starts on a cache line
        lines = aligned_empty(BAND, 2 * margin + -(-width // LINE) * LINE)
        self._shape, self.layout = shape, (half, *sources, less, lines)

    def __call__(self, x: Vector) -> Vector:
        out = aligned_empty(*self._shape)
        _filter(x.reshape(self._shape), self.layout, out)
        return out.ravel()


@in_place
def _add_pairs(out: Vector, taps: Vector, before: Any, after: Any) -> None:
    wide_vectors()
    (b0, b1, b2, b3), (a0, a1, a2, a3) = before, after
    t0, t1, t2, t3 = taps[0], taps[1], taps[2], taps[3]
    for j in range(out.size):
        near = out[j] + t0 * (b0[j] + a0[j]) + t1 * (b1[j] + a1[j])
        out[j] = near + (t2 * (b2[j] + a2[j]) + t3 * (b3[j] + a3[j]))


@in_place
def filter_band(image: Vector, first: int, layout: Any, out: Vector) -> None:
    """`BAND` rows of `out` from `first` on: down the columns into padded lines, then along them."""
    wide_vectors()
    (height, width), (half, rows, columns, minus, lines) = image.shape, layout
    radius, count = half.size - 1, min(BAND, height - first)
    margin = -(-radius // LINE) * LINE
    for r in range(count):
        line, row = lines[r, margin : margin + width], image[first + r]
        for j in range(width):
            line[j] = half[0] * row[j]
    for k in range(1, radius, 4):
        for r in range(count):
            b, a = first + r + radius - k, first + r + radius + k
            before = image[rows[b]], image[rows[b - 1]], image[rows[b - 2]], image[rows[b - 3]]
            after = image[rows[a]], image[rows[a + 1]], image[rows[a + 2]], image[rows[a + 3]]
            _add_pairs(lines[r, margin : margin + width], half[k:], before, after)
    for r in range(count):
        padded, line = lines[r, margin - radius :], lines[r, margin:]
        less, result = minus[min(first + r, len(minus) - 1)], out[first + r]
        for j in range(radius):
            padded[j] = line[columns[j]]
            line[width + j] = line[columns[radius + width + j]]
        for j in range(width):
            result[j] = half[0] * line[j] - less[j]
        for k in range(1, radius, 4):
            b, a = radius - k, radius + k
            before = padded[b:], padded[b - 1 :], padded[b - 2 :], padded[b - 3 :]
            after = padded[a:], padded[a + 1 :], padded[a + 2 :], padded[a + 3 :]
            _add_pairs(result, half[k:], before, after)


@in_place
def _filter(image: Vector, layout: Any, out: Vector) -> None:
    for first in range(0, len(image), BAND):
        filter_band(image, first, layout, out)
