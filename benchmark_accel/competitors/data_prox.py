"""The exact prox of least squares, for libraries that take f through its prox."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import fft, linalg, sparse
from scipy.sparse.linalg import splu

from benchmark_accel.competitors.regression import GRAM_LIMIT
from benchmark_accel.model import GaussianBlur, Identity, LeastSquares

Prox = Callable[[np.ndarray, float], np.ndarray]
Solve = Callable[[np.ndarray], np.ndarray]


def has_exact_prox(f: Any) -> bool:
    if not isinstance(f, LeastSquares):
        return False
    if isinstance(f.A, Identity | GaussianBlur):
        return True
    return min(f.A.shape) <= GRAM_LIMIT and f.A.matrix() is not None


def exact_prox(f: Any) -> Prox:
    """prox(v, τ) = (I + τAᵀA)⁻¹(v + τAᵀb), factorised again only when τ changes."""

    @lru_cache(maxsize=1)
    def prepared(tau: float) -> tuple[Solve, np.ndarray]:
        return _resolvent(f.A, tau), tau * f.correlation

    def prox(v: np.ndarray, tau: float) -> np.ndarray:
        solve, shift = prepared(tau)
        return solve(v + shift)

    return prox


def _resolvent(A: Any, tau: float) -> Solve:
    """v ↦ (I + τAᵀA)⁻¹v, free to overwrite v."""
    if isinstance(A, Identity):
        return lambda v: np.multiply(v, 1 / (1 + tau), out=v)
    if isinstance(A, GaussianBlur):
        return _blur_resolvent(A, tau)
    matrix = A.matrix()
    rows, columns = matrix.shape
    if 3 * rows >= columns:
        return _shifted_inverse(tau * (matrix.T @ matrix))
    inner = _shifted_inverse(tau * (matrix @ matrix.T))  # Woodbury's identity
    return lambda v: v - tau * A.adjoint(inner(A(v)))


def _shifted_inverse(gram: Any) -> Solve:
    n = gram.shape[0]
    if sparse.issparse(gram):
        return splu(sparse.csc_array(gram + sparse.eye_array(n))).solve
    # One symmetric product an iteration is several times faster than two triangular solves.
    factor = linalg.cholesky(gram + np.eye(n), overwrite_a=True, check_finite=False)
    inverse, _ = linalg.lapack.dpotri(factor, overwrite_c=True)
    return lambda v: linalg.blas.dsymv(1.0, inverse, v)


def _blur_resolvent(blur: Any, tau: float) -> Solve:
    """The DCT-II diagonalises a symmetric filter with a mirrored boundary."""
    shape, gain = blur.image_shape, 1 / (1 + tau * blur.gram_spectrum)

    def solve(v: np.ndarray) -> np.ndarray:
        spectrum = fft.dctn(v.reshape(shape), overwrite_x=True)
        spectrum *= gain
        return fft.idctn(spectrum, overwrite_x=True).ravel()

    return solve
