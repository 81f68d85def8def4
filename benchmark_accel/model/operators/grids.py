"""Differences and blur on a regular grid. The cosine transform gives their spectra exactly."""

import math
from functools import cached_property, reduce
from typing import Any

import numpy as np
from scipy import ndimage, sparse

from benchmark_accel.model.checks import Parameter, Vector, floats, integer, weight_parameter
from benchmark_accel.model.diagonalised import Diagonalised
from benchmark_accel.model.operators.base import Operator


class GridOperator(Operator):
    """An operator K on a C-ordered array for which the DCT-II diagonalises K*K."""

    image_shape: tuple[int, ...]

    @property
    def input_shape(self) -> tuple[int, ...]:
        return self.image_shape

    @property
    def diagonalised_gram(self) -> Diagonalised | None:
        return Diagonalised("cosine", self.gram_spectrum)

    @cached_property
    def gram_spectrum(self) -> Vector:
        """The eigenvalues of K*K, in the order of the cosine coefficients."""
        return reduce(np.add.outer, map(laplacian_spectrum, self.image_shape))

    @cached_property
    def singular_values(self) -> Vector | None:
        return np.sqrt(self.gram_spectrum.ravel()[-min(self.shape) :])

    @cached_property
    def norm(self) -> float:
        return math.sqrt(sum(laplacian_spectrum(n)[-1] for n in self.image_shape))

    def filtered(self, v: Vector, gains: Vector) -> Vector:
        return Diagonalised("cosine", gains).apply(v)


class Differences(GridOperator):
    """Each row subtracts one entry from its neighbour. The sizes take neighbours to be alike."""

    def row_norms(self, columns: Parameter = 1.0) -> Vector:
        return super().row_norms(columns) if np.ndim(columns) else np.full(self.shape[0], columns)

    @cached_property
    def column_norms(self) -> Vector:
        return np.full(self.shape[1], math.sqrt(2 * len(self.image_shape)))

    @property
    def null_space(self) -> Any:
        return np.ones((self.shape[1], 1))


class Difference(Differences):
    """(n − 1) × n; row i gives x[i+1] − x[i]."""

    is_chain_difference, n_blocks = True, 1

    def __init__(self, n: int) -> None:
        n = integer("n", n, 2)
        self.image_shape = (n,)
        self.shape = (n - 1, n)

    def __call__(self, x: Vector) -> Vector:
        x = floats(x)
        return x[1:] - x[:-1]

    def adjoint(self, y: Vector) -> Vector:
        x, y = np.zeros(self.shape[1]), floats(y)
        x[1:] = y
        x[:-1] -= y
        return x

    def matrix(self) -> Any:
        return sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=self.shape, format="csr")

    def magnitudes(self, x: Vector) -> Vector:
        return np.abs(x[1:]) + np.abs(x[:-1])

    def adjoint_magnitudes(self, y: Vector) -> Vector:
        return np.convolve(np.abs(y), [1.0, 1.0])

    def solve_adjoint(self, v: Vector) -> Vector:
        return -np.cumsum(v[:-1])


class Gradient(Differences):
    """Forward differences, one block per axis, zero at each axis's last index."""

    def __init__(self, shape: Any) -> None:
        self.image_shape = _grid_shape(shape)
        size = math.prod(self.image_shape)
        self.shape = (len(self.image_shape) * size, size)

    @property
    def n_blocks(self) -> int:  # type: ignore[override]
        return len(self.image_shape)

    @property
    def gradient_shape(self) -> tuple[int, ...]:
        return self.image_shape

    def __call__(self, x: Vector) -> Vector:
        image = floats(x).reshape(self.image_shape)
        blocks = np.zeros((image.ndim, *image.shape))
        for axis, block in enumerate(blocks):
            head, tail = _shifted(axis)
            np.subtract(image[tail], image[head], out=block[head])
        return blocks.ravel()

    def adjoint(self, y: Vector) -> Vector:
        image = np.zeros(self.image_shape)
        for axis, block in enumerate(floats(y).reshape(-1, *self.image_shape)):
            head, tail = _shifted(axis)
            image[tail] += block[head]
            image[head] -= block[head]
        return image.ravel()

    def matrix(self) -> Any:
        blocks = []
        for axis, n in enumerate(self.image_shape):
            factors = [sparse.eye_array(m) for m in self.image_shape]
            factors[axis] = sparse.eye_array(n, k=1) - sparse.diags_array(
                1.0 * (np.arange(n) < n - 1)
            )
            blocks.append(reduce(lambda a, b: sparse.kron(a, b, format="csr"), factors))
        return sparse.csr_array(sparse.vstack(blocks))

    def magnitudes(self, x: Vector) -> Vector:
        return np.tile(2 * np.abs(x), self.n_blocks)

    def adjoint_magnitudes(self, y: Vector) -> Vector:
        return 2 * np.abs(y).reshape(self.n_blocks, -1).sum(axis=0)

    def solve_adjoint(self, v: Vector) -> Vector:
        return self(self.filtered(v, self._inverse_spectrum))

    @cached_property
    def _inverse_spectrum(self) -> Vector:
        return 1 / np.where(self.gram_spectrum > 0, self.gram_spectrum, np.inf)


class GaussianBlur(GridOperator):
    """A Gaussian filter of standard deviation `sigma` pixels, cut at 4σ, with mirrored edges."""

    norm = 1.0

    def __init__(self, shape: Any, sigma: float) -> None:
        self.image_shape = _grid_shape(shape)
        self.sigma = weight_parameter("sigma", sigma)
        if np.ndim(self.sigma) or self.sigma == 0:
            raise ValueError(f"sigma must be one positive number, not {sigma!r}")
        radius = int(4 * self.sigma + 0.5)
        taps = np.exp(-0.5 * (np.arange(-radius, radius + 1) / self.sigma) ** 2)
        self.taps: Vector = taps / taps.sum()
        self.shape = (math.prod(self.image_shape),) * 2

    def __call__(self, x: Vector) -> Vector:
        image = floats(x).reshape(self.image_shape)
        for axis in range(image.ndim):
            image = ndimage.correlate1d(image, self.taps, axis, mode="reflect")
        return image.ravel()

    def adjoint(self, y: Vector) -> Vector:
        return self(y)

    def magnitudes(self, x: Vector) -> Vector:
        return self(np.abs(x))

    def adjoint_magnitudes(self, y: Vector) -> Vector:
        return self(np.abs(y))

    @cached_property
    def column_norms(self) -> Vector:
        return np.full(self.shape[1], float(self.taps @ self.taps) ** (len(self.image_shape) / 2))

    @property
    def blur(self) -> tuple[tuple[int, ...], Vector]:
        return self.image_shape, self.taps

    @property
    def cost(self) -> int:
        return 3 * self.shape[0] * len(self.taps) * len(self.image_shape)

    @cached_property
    def gram_spectrum(self) -> Vector:
        gains = [cosine_gains(self.taps, n) for n in self.image_shape]
        return reduce(np.multiply.outer, gains) ** 2


def cosine_gains(taps: Vector, n: int) -> Vector:
    """The eigenvalues of a symmetric filter on n entries with mirrored edges."""
    offsets = np.arange(len(taps)) - len(taps) // 2
    return np.cos(np.pi / n * np.outer(np.arange(n), offsets)) @ taps


def _grid_shape(shape: Any) -> tuple[int, ...]:
    sides = tuple(integer("each side of shape", n, 1) for n in np.ravel(shape).tolist())
    if not sides:
        raise ValueError("shape must have at least one axis")
    return sides


def laplacian_spectrum(n: int) -> Vector:
    return 4 * np.sin(np.pi * np.arange(n) / (2 * n)) ** 2


def _shifted(axis: int) -> tuple[tuple[slice, ...], tuple[slice, ...]]:
    """Indices of all but the last, and all but the first, entries along an axis."""
    before = (slice(None),) * axis
    return (*before, slice(None, -1)), (*before, slice(1, None))
