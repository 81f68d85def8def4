"""Operators on a regular grid, whose spectra the cosine transform gives exactly."""

from abc import abstractmethod
from typing import Any

import numpy as np

from benchmark_accel.model.checks import Vector, integer
from benchmark_accel.model.diagonalised import Diagonalised
from benchmark_accel.model.operators.base import Operator


class GridOperator(Operator):
    """An operator on a C-ordered array."""

    image_shape: tuple[int, ...]

    @property
    def input_shape(self) -> tuple[int, ...]:
        return self.image_shape

    @property
    def output_shape(self) -> tuple[int, ...]:
        return self.image_shape


class CosineOperator(GridOperator):
    """An operator K for which the DCT-II diagonalises K*K."""

    has_resolvent = True

    @property
    @abstractmethod
    def gram_spectrum(self) -> Vector:
        """The eigenvalues of K*K, in the order of the cosine coefficients."""

    @property
    def diagonalised_gram(self) -> Diagonalised:
        return Diagonalised("cosine", self.gram_spectrum)

    def filtered(self, v: Vector, gains: Vector) -> Vector:
        return Diagonalised("cosine", gains).apply(v)


def cosine_gains(taps: Vector, n: int) -> Vector:
    """The eigenvalues of a symmetric filter, along the last axis, on n mirrored entries."""
    offsets = np.arange(taps.shape[-1]) - taps.shape[-1] // 2
    return np.inner(taps, np.cos(np.pi / n * np.outer(np.arange(n), offsets)))


def laplacian_spectrum(n: int) -> Vector:
    return 4 * np.sin(np.pi * np.arange(n) / (2 * n)) ** 2


def grid_shape(shape: Any) -> tuple[int, ...]:
    sides = tuple(integer("each side of shape", n, 1) for n in np.ravel(shape).tolist())
    if not sides:
        raise ValueError("shape must have at least one axis")
    return sides
