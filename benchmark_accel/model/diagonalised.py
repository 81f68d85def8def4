"""A symmetric map that a fast transform makes diagonal."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np
from scipy import fft

from benchmark_accel.model.checks import Parameter, Vector


class Diagonalised(NamedTuple):
    """The eigenvalues in a basis. One number is a multiple of the identity, in every basis.

    For "entries" the values are flat. For "cosine" (the DCT-II) and "fourier" they have the shape
    of the array that is transformed.
    """

    basis: Literal["entries", "cosine", "fourier"]
    values: Parameter

    def apply(self, v: Vector) -> Vector:
        if self.basis == "entries":
            return self.values * v
        array = v.reshape(self.values.shape)
        if self.basis == "fourier":
            half = fft.rfftn(array)
            half *= self.values[..., : half.shape[-1]]
            return fft.irfftn(half, array.shape, overwrite_x=True).ravel()
        coefficients = fft.dctn(array)
        coefficients *= self.values
        return fft.idctn(coefficients, overwrite_x=True).ravel()

    @property
    def is_uniform(self) -> bool:
        return np.ndim(self.values) == 0

    def diagonal(self) -> Parameter:
        """The map's own diagonal; in the cosine basis, its mean."""
        return self.values if self.basis == "entries" else float(np.mean(self.values))

    def inverse(self, sigma: float = 0.0) -> "Diagonalised":
        """Of the map plus σI. With σ = 0 it is the pseudo-inverse."""
        values = self.values + sigma
        zero = 0.0 if sigma or self.basis == "entries" else 1e-28 * np.max(values)
        return self._replace(values=1 / np.where(values > zero, values, np.inf))


def weighted_sum(terms: Iterable[tuple[float, Diagonalised | None]]) -> Diagonalised | None:
    """None unless one basis serves all the terms."""
    total = Diagonalised("entries", 0.0)
    for weight, term in terms:
        if term is None:
            return None
        is_shared = term.basis == total.basis and np.shape(term.values) == np.shape(total.values)
        if not (is_shared or term.is_uniform or total.is_uniform):
            return None
        basis = total.basis if term.is_uniform else term.basis
        total = Diagonalised(basis, total.values + weight * term.values)
    return total
