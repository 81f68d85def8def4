"""How an array is measured: some of its entries, or its Fourier coefficients."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft, sparse

from benchmark_accel.model.checks import Parameter, Vector, floats
from benchmark_accel.model.diagonalised import Diagonalised
from benchmark_accel.model.operators.base import Operator
from benchmark_accel.model.operators.grids import GridOperator, grid_shape


class Mask(Operator):
    """Picks some entries, row by row, as x[keep] does.

    Args:
        keep: A boolean array with an entry for each of x, true for those to pick.
    """

    norm = lambda_min = lambda_min_plus = 1.0
    is_selection = True

    def __init__(self, keep: Any) -> None:
        try:
            self.keep = np.array(np.ma.filled(keep, False), order="C")
        except ValueError as error:
            raise ValueError(f"keep must be a boolean array: {error}") from None
        if self.keep.dtype != bool or self.keep.ndim == 0:
            found = f"values of type {self.keep.dtype}" if self.keep.ndim else repr(keep)
            raise ValueError(f"keep must be a boolean array, such as weights > 0, not {found}")
        if not self.keep.any():
            raise ValueError("keep is true nowhere, so nothing would be kept")
        self.shape = (int(self.keep.sum()), self.keep.size)

    def __repr__(self) -> str:
        return f"Mask(<{self.shape[0]} of {'×'.join(map(str, self.keep.shape))}>)"

    def __call__(self, x: Vector) -> Vector:
        return floats(x).reshape(self.shape[1])[self._places]

    def adjoint(self, y: Vector) -> Vector:
        x = np.zeros(self.shape[1])
        x[self._places] = floats(y).reshape(self.shape[0])
        return x

    @property
    def input_shape(self) -> tuple[int, ...] | None:
        return self.keep.shape if self.keep.ndim > 1 else None

    @property
    def kept(self) -> Any:
        return self.keep

    def blocks_from(self, n_blocks: int | None) -> int | None:
        if n_blocks is None or self.keep.size % n_blocks:
            return None
        blocks = self.keep.reshape(n_blocks, -1)
        used = blocks[blocks.any(axis=1)]
        return len(used) if (used == used[0]).all() else None

    def matrix(self) -> Any:
        rows = self.shape[0]
        return sparse.csr_array((np.ones(rows), self._places, np.arange(rows + 1)), self.shape)

    @property
    def cost(self) -> int:
        return 2 * self.shape[1]

    def magnitudes(self, x: Vector) -> Vector:
        return np.abs(self(x))

    def adjoint_magnitudes(self, y: Vector) -> Vector:
        return np.abs(self.adjoint(y))

    def row_norms(self, columns: Parameter = 1.0) -> Vector:
        return self.magnitudes(np.full(self.shape[1], columns))

    def weighted_column_norms(self, rows: Parameter) -> Vector:
        return self.adjoint_magnitudes(np.full(self.shape[0], rows))

    @property
    def diagonalised_gram(self) -> Diagonalised:
        return Diagonalised("entries", self.keep.ravel().astype(float))

    def diagonalised_around(self, middle: Diagonalised) -> Diagonalised | None:
        if middle.basis != "entries":
            return None
        return Diagonalised("entries", self.adjoint(np.full(self.shape[0], middle.values)))

    @cached_property
    def _places(self) -> Any:
        return np.flatnonzero(self.keep)


class Fourier(GridOperator):
    """The Fourier transform of a real array, `numpy.fft.fftn(x, norm="ortho")`.

    The output is one real vector: all the real parts, and then all the imaginary parts.

    Args:
        shape: The shape of the array that x holds, such as (height, width).
    """

    exported = ()
    is_complex, n_blocks = True, 2
    norm = lambda_min_plus = least_curvature = 1.0
    diagonalised_gram = Diagonalised("entries", 1.0)

    def __init__(self, shape: Any) -> None:
        self.image_shape = grid_shape(shape)
        size = math.prod(self.image_shape)
        self.shape = (2 * size, size)

    def __repr__(self) -> str:
        return f"Fourier({self.image_shape})"

    def __call__(self, x: Vector) -> Vector:
        spectrum = fft.fftn(floats(x).reshape(self.image_shape), norm="ortho")
        return np.concatenate([spectrum.real, spectrum.imag], axis=None)

    def adjoint(self, y: Vector) -> Vector:
        real, imaginary = floats(y).reshape(2, *self.image_shape)
        return fft.ifftn(real + 1j * imaginary, norm="ortho", overwrite_x=True).real.flatten()

    @property
    def frequencies(self) -> Any:
        return np.ones(self.image_shape, bool)

    @property
    def cost(self) -> int:
        return 50 * self.shape[1]

    def magnitudes(self, x: Vector) -> Vector:
        return np.full(self.shape[0], np.abs(x).sum() / math.sqrt(self.shape[1]))

    def adjoint_magnitudes(self, y: Vector) -> Vector:
        return np.full(self.shape[1], np.abs(y).sum() / math.sqrt(self.shape[1]))

    def row_norms(self, columns: Parameter = 1.0) -> Vector:
        return np.full(self.shape[0], np.sqrt(np.mean(columns**2) / 2))

    def weighted_column_norms(self, rows: Parameter) -> Vector:
        return np.full(self.shape[1], np.sqrt(np.mean(rows**2)))

    def diagonalised_around(self, middle: Diagonalised) -> Diagonalised | None:
        """x is real, so a frequency and its negative share their weights."""
        if middle.is_uniform or middle.basis != "entries":
            return super().diagonalised_around(middle)
        real, imaginary = middle.values.reshape(2, *self.image_shape)
        if (real != imaginary).any():
            return None
        negated = np.roll(np.flip(real), 1, tuple(range(real.ndim)))
        return Diagonalised("fourier", (real + negated) / 2)
