"""A compiled symmetric, separable filter with mirrored edges."""

from typing import Any

import numpy as np

from benchmark_accel.methods.compiled.jit import in_place, wide_vectors
from benchmark_accel.methods.compiled.memory import LINE, aligned_copy, aligned_empty
from benchmark_accel.model.checks import Vector


class Filter:
    """x ↦ the filtered image, less `minus`."""

    def __init__(self, shape: tuple[int, ...], taps: Vector, minus: Vector | None = None) -> None:
        reach = len(taps) // 2
        radius = -(-reach // 4) * 4  # taps are applied four pairs at a time
        self._shape, self._half = shape, np.append(taps[reach:], np.zeros(radius - reach))
        self._sources = tuple(np.pad(np.arange(n), radius, mode="symmetric") for n in shape)
        self._minus = aligned_copy(np.zeros(shape[1]) if minus is None else minus).reshape(
            -1, shape[1]
        )
        # The line proper, which follows the left margin, starts on a cache line.
        self._padded = aligned_empty(shape[1] + 2 * radius + LINE)[-radius % LINE :]

    def __call__(self, x: Vector) -> Vector:
        out = aligned_empty(*self._shape)
        _filter(x.reshape(self._shape), self._half, self._sources, self._minus, out, self._padded)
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
def _filter(
    image: Vector, half: Vector, sources: Any, minus: Vector, out: Vector, padded: Vector
) -> None:
    """Down the columns into one padded line, and then along that line."""
    wide_vectors()
    (height, width), radius, (rows, columns) = image.shape, half.size - 1, sources
    line = padded[radius : radius + width]
    for i in range(height):
        row, less, result = image[i], minus[min(i, len(minus) - 1)], out[i]
        for j in range(width):
            line[j] = half[0] * row[j]
        for k in range(1, radius, 4):
            b, a = i + radius - k, i + radius + k
            before = image[rows[b]], image[rows[b - 1]], image[rows[b - 2]], image[rows[b - 3]]
            after = image[rows[a]], image[rows[a + 1]], image[rows[a + 2]], image[rows[a + 3]]
            _add_pairs(line, half[k:], before, after)
        for j in range(radius):
            padded[j] = line[columns[j]]
            padded[radius + width + j] = line[columns[radius + width + j]]
        for j in range(width):
            result[j] = half[0] * line[j] - less[j]
        for k in range(1, radius, 4):
            b, a = radius - k, radius + k
            before = padded[b:], padded[b - 1 :], padded[b - 2 :], padded[b - 3 :]
            after = padded[a:], padded[a + 1 :], padded[a + 2 :], padded[a + 3 :]
            _add_pairs(result, half[k:], before, after)
