"""The compiled twin of the deblurring finisher's ADMM."""

from typing import Any

import numpy as np

from benchmark_accel.kernels import admm_passes as passes
from benchmark_accel.kernels.cosine import CosineTransform, blank_plane, padded
from benchmark_accel.methods.finishers.admm import RELAXATION, Admm, Multipliers
from benchmark_accel.methods.finishers.swept_admm import SweptAdmm
from benchmark_accel.model.checks import Vector
from benchmark_accel.model.counting import record
from benchmark_accel.model.operators.grids import cosine_gains, laplacian_spectrum


class CompiledAdmm(Admm):
    """Works on the image less its mean, which leaves more digits to single precision."""

    def step(self, rho: float, will_measure: bool = True, relaxation: float = RELAXATION) -> None:
        x, cosine, growth = self._x, self._cosine, rho / self.rho
        if self._is_boxed:
            steps = relaxation, self._box_share * self.rho, growth
            passes.ascend_box(x, *self._grid, self._box_duals, self._centred_box, steps)
        passes.ascend(x, *self._grid, self._duals, self._weight, (relaxation, self.rho, growth))
        if self._is_boxed:
            x += self._box_duals[1]  # now K*u + s
        cosine.forward()
        passes.divide(cosine.spectrum, self._data, self._axes, rho)
        if will_measure:
            self._misfit = passes.misfit(cosine.spectrum, self._data, self._axes)
        cosine.inverse()
        self.rho = rho
        record(n_solve=1, n_grad=1, n_matvec=2, n_prox_h=1, n_prox_g=self._is_boxed)

    def point(self) -> Vector:
        height, width = self._shape
        x = np.add(self._x[:height, :width], self._mean, dtype=float)
        return self._problem.g.nearest(x.ravel())

    def value(self) -> float:
        record(n_matvec=1)
        if not self._is_boxed:
            return self._misfit / 2 + self._weight * passes.variation(self._x, *self._grid)
        (height, width), clipped = self._shape, self._clipped
        clipped.fill(np.clip(self._x[:height, :width], *self._centred_box))
        penalty = self._weight * passes.variation(clipped.image, *self._grid)
        clipped.forward()
        return passes.misfit(clipped.spectrum, self._data, self._axes) / 2 + penalty

    def multipliers(self) -> Multipliers:
        height, width = self._shape
        s: Any = 0.0
        u = np.array([plane[1 : height + 1, :width] for plane in self._duals[2:]], float).ravel()
        if self._is_boxed:
            shift = self._box_share * self.rho * self._mean
            s = np.subtract(self._box_duals[1][:height, :width], shift, dtype=float).ravel()
        return Multipliers(u, s, self.rho)

    def _start(self, x: Vector, dtype: Any) -> None:
        self._shape = height, width = self._problem.K.gradient_shape
        self._mean = float(self._b.mean())
        self._cosine = CosineTransform(self._shape, dtype)
        self._cosine.fill(self._b.reshape(self._shape) - self._mean)
        self._cosine.forward()
        self._data = padded(self._cosine.spectrum[:width, :height], dtype)
        along = padded(self._axis(height, 0.0), dtype)
        along[1, height:] = np.inf  # so that round-off in the padding does not grow
        self._axes = along, self._axis(width, self._box_share).astype(dtype)
        self._grid = height, padded(np.arange(width) < np.array([[width], [width - 1]]), dtype)
        self._duals = tuple(blank_plane(self._shape, dtype) for _ in range(4))
        if self._is_boxed:
            self._centred_box: Any = tuple(float(edge - self._mean) for edge in self._box)
            self._box_duals = blank_plane(self._shape, dtype), blank_plane(self._shape, dtype)
            self._clipped = CosineTransform(self._shape, dtype)
        self._x = self._cosine.image
        self._cosine.fill(x.reshape(self._shape) - self._mean)

    def _disc_sums(self) -> tuple[float, float, float, float]:
        record(n_matvec=1)
        sums = passes.dual_sums(self._x, *self._grid, self._duals, self._weight, self.rho)
        return self._misfit, *sums

    def _box_sums(self) -> tuple[float, float]:
        rho = self._box_share * self.rho
        return passes.box_sums(self._x, *self._grid, self._box_duals[1], self._centred_box, rho)

    def _axis(self, n: int, shift: float) -> Vector:
        """For each cosine: the blur's gain, K*K's eigenvalue plus `shift`, Parseval's weight."""
        gains, weights = cosine_gains(self._A.blur[1], n), (1 + (np.arange(n) > 0)) / n
        return np.array([gains, laplacian_spectrum(n) + shift, weights])


class CompiledSweptAdmm(SweptAdmm):
    iteration = CompiledAdmm
