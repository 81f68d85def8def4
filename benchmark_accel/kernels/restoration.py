"""The value and the dual bound of TV denoising and deblurring, in few passes over the image.

All arithmetic is in double precision, also for a point given in single.
"""

from typing import Any

import numpy as np

from benchmark_accel.kernels.image_sweep import adjoint_row
from benchmark_accel.kernels.jit import reduction
from benchmark_accel.model import Problem
from benchmark_accel.model.checks import Vector, length, squared_length


class Restoration(Problem):
    """½‖Ax − b‖² + weight·TV(x). A dual point has pairs no longer than the weight."""

    f: Any
    h: Any
    K: Any
    check_cost: int  # for each pixel, in the units of `Run.cost`

    @property
    def b(self) -> Vector:
        return self.f.least_squares().b

    def value(self, x: Any) -> float:
        if not x.any():  # as every run asks, for the scale of F
            return squared_length(self.b) / 2
        return _value(*self._planes(x, self._fit(x), self.b), self.h.weight)

    def infeasibility(self, x: Any, typical_length: float = 0.0) -> float:
        return 0.0

    def _fit(self, x: Vector) -> Vector:
        return self.f.A(x)

    def _planes(self, *vectors: Vector) -> list[Vector]:
        return [v.reshape(self.K.image_shape) for v in vectors]


class Denoising(Restoration):
    """The dual is ⟨K*y, b⟩ − ½‖K*y‖²."""

    check_cost = 30

    def dual_bound(self, y: Vector, z: Vector) -> float:
        pairs = y.reshape(2, *self.K.image_shape)
        linear, square, cancelled = _dual_sums(pairs, *self._planes(self.b))
        t = self.h.shortening(y)
        return t * linear - t * t * square / 2 - 1e-14 * (cancelled + square)

    def _fit(self, x: Vector) -> Vector:
        return x


class Deblurring(Restoration):
    """The dual is −½‖r‖² − ⟨r, b⟩, where A*r + K*y = 0."""

    check_cost = 200

    def dual_bound(self, y: Vector, z: Vector) -> float:
        """From r = Az − b. A blur keeps constants, so if r sums to zero, y can be made to fit."""
        A, b, K = self.f.A, self.b, self.K
        r = A(z)
        r -= b
        r -= r.mean()
        r -= r.mean()  # under a large offset in b, the first mean has few digits to spare
        excess = A(r)
        excess += K.adjoint(y)
        fitted = K.solve_adjoint(excess)
        t = self.h.shortening(np.subtract(y, fitted, out=fitted))
        square, linear = squared_length(r), float(np.einsum("i,i", r, b))
        cancelled = square + square**0.5 * (2 * length(z) + length(b))
        return -t * t * square / 2 - t * linear - 1e-15 * cancelled


@reduction
def _value(x: Vector, fit: Vector, b: Vector, weight: float) -> float:
    height, width = x.shape
    misfit = variation = 0.0
    for i in range(height):
        row, below, fitted, data = x[i], x[min(i + 1, height - 1)], fit[i], b[i]
        for j in range(width - 1):
            misfit += (fitted[j] - data[j]) ** 2
            here = np.float64(row[j])
            variation += np.sqrt((below[j] - here) ** 2 + (row[j + 1] - here) ** 2)
        misfit += (fitted[-1] - data[-1]) ** 2
        variation += abs(below[-1] - np.float64(row[-1]))
    return misfit / 2 + weight * variation


@reduction
def _dual_sums(y: Vector, b: Vector) -> tuple[float, float, float]:
    height, width = b.shape
    zero, pull, offset = np.zeros(width), np.empty(width), b[0, 0]  # K*y sums to zero
    edge, linear, square, cancelled = np.zeros(width, y.dtype), 0.0, 0.0, 0.0
    for i in range(height):
        above, here = y[0, i - 1] if i else edge, y[0, i] if i < height - 1 else edge
        adjoint_row(pull, zero, above, here, y[1, i])
        for j in range(width):
            linear += pull[j] * (b[i, j] - offset)
            summed = abs(pull[j]) + (abs(here[j]) + abs(y[1, i, j])) / 10  # y cancels within K*y
            cancelled += summed * abs(b[i, j] - offset)
            square += pull[j] ** 2
    return linear, square, cancelled
