"""The value and the dual bound of TV denoising, in one pass over the image."""

from typing import Any

import numpy as np

from benchmark_accel.methods.compiled.image_sweep import adjoint_row
from benchmark_accel.methods.compiled.jit import reduction
from benchmark_accel.model import Problem
from benchmark_accel.model.checks import Vector


class Denoising(Problem):
    """½‖x − b‖² + weight·TV(x), whose dual is ⟨K*y, b⟩ − ½‖K*y‖² on pairs no longer than weight."""

    f: Any
    h: Any
    K: Any

    def value(self, x: Any) -> float:
        return _value(*self._planes(x, self.f.b), self.h.weight)

    def dual_bound(self, y: Vector) -> float:
        pairs = y.reshape(2, *self.K.image_shape)
        linear, square, cancelled = _dual_sums(pairs, *self._planes(self.f.b))
        t = float(np.min(self.h.conjugate_reach(y)))
        return t * linear - t * t * square / 2 - 1e-14 * (cancelled + square)

    def _planes(self, *vectors: Vector) -> list[Vector]:
        return [v.reshape(self.K.image_shape) for v in vectors]


@reduction
def _value(x: Vector, b: Vector, weight: float) -> float:
    height, width = x.shape
    misfit = variation = 0.0
    for i in range(height):
        row, below, data = x[i], x[min(i + 1, height - 1)], b[i]
        for j in range(width - 1):
            misfit += (row[j] - data[j]) ** 2
            variation += np.sqrt((below[j] - row[j]) ** 2 + (row[j + 1] - row[j]) ** 2)
        misfit += (row[-1] - data[-1]) ** 2
        variation += abs(below[-1] - row[-1])
    return misfit / 2 + weight * variation


@reduction
def _dual_sums(y: Vector, b: Vector) -> tuple[float, float, float]:
    height, width = b.shape
    zero, pull, offset = np.zeros(width), np.empty(width), b[0, 0]  # K*y sums to zero
    linear = square = cancelled = 0.0
    for i in range(height):
        above, here = y[0, i - 1] if i else zero, y[0, i] if i < height - 1 else zero
        adjoint_row(pull, zero, above, here, y[1, i])
        for j in range(width):
            term = pull[j] * (b[i, j] - offset)
            linear += term
            cancelled += abs(term)
            square += pull[j] ** 2
    return linear, square, cancelled
