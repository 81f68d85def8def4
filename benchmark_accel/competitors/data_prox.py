"""The exact prox of least squares, for libraries that take f through its prox."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import fft, linalg, sparse
from scipy.sparse.linalg import splu

from benchmark_accel.competitors.regression import GRAM_LIMIT

Prox = Callable[[np.ndarray, float], np.ndarray]
Solve = Callable[[np.ndarray], np.ndarray]


def has_exact_prox(f: Any) -> bool:
    if not (squares := f.least_squares()):
        return False
    A = squares.A
    return bool(A.is_identity or A.blur) or (min(A.shape) <= GRAM_LIMIT and A.matrix() is not None)


def exact_prox(f: Any) -> Prox:
    """prox(v, τ) = (I + τAᵀA)⁻¹(v + τAᵀb), factorised again only when τ changes."""
    A, b = f.least_squares()

    @lru_cache(maxsize=1)
    def prepared(tau: float) -> tuple[Solve, np.ndarray]:
        return _resolvent(A, tau), tau * A.adjoint(b)

    def prox(v: np.ndarray, tau: float) -> np.ndarray:
        solve, shift = prepared(tau)
        return solve(v + shift)

    return prox


def _resolvent(A: Any, tau: float) -> Solve:
    """v ↦ (I + τAᵀA)⁻¹v, free to overwrite v."""
    if A.is_identity:
        return lambda v: np.multiply(v, 1 / (1 + tau), out=v)
    if A.blur:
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


def _blur_resolvent(A: Any, tau: float) -> Solve:
    """The DCT-II diagonalises a symmetric filter with a mirrored boundary."""
    shape, gain = A.blur[0], 1 / (1 + tau * A.gram_spectrum)

    def solve(v: np.ndarray) -> np.ndarray:
        spectrum = fft.dctn(v.reshape(shape), overwrite_x=True)
        spectrum *= gain
        return fft.idctn(spectrum, overwrite_x=True).ravel()

    return solve
