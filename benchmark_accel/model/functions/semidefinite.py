"""Checks that a user's matrix or operator is symmetric and positive semidefinite."""

from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from benchmark_accel.model.checks import length
from benchmark_accel.model.operators import Matrix, Operator, as_operator
from benchmark_accel.model.spectrum import eigenvalue_range

ROUND_OFF, SINGLE_ROUND_OFF = 1e-9, 1e-5  # what is forgiven, as a share of the diagonal
BAND_WORK, BAND_ENTRIES = 2e10, 5e7  # of a banded factor; beyond them Lanczos looks instead
WRITTEN_OUT_SIDE = 500  # a matrix-free map this small is checked as a dense matrix


def as_semidefinite(name: str, given: Any) -> Operator:
    P = as_operator(name, given)
    if P.shape[0] != P.shape[1]:
        raise ValueError(f"{name} must be square, not of shape {P.shape}")
    margin = SINGLE_ROUND_OFF if getattr(given, "dtype", None) == np.float32 else ROUND_OFF
    matrix = P.matrix() if P.is_stored else P.dense() if P.shape[0] <= WRITTEN_OUT_SIDE else None
    if matrix is None:
        image = P(v := np.random.default_rng(0).standard_normal(P.shape[0]))
        is_symmetric = length(image - P.adjoint(v)) <= margin * length(image)
    else:
        is_symmetric = abs(matrix - matrix.T).max() <= margin * abs(matrix).max()
        matrix = (matrix + matrix.T) / 2
    if not is_symmetric:
        raise ValueError(f"{name} must be symmetric; give both of its triangles")
    if not (_shows_no_descent(P, margin) if matrix is None else _has_factor(matrix, margin)):
        raise ValueError(f"{name} must be positive semidefinite, but has a negative eigenvalue")
    return Matrix(matrix) if P.is_stored else P


def _has_factor(matrix: Any, margin: float) -> bool:
    """Cholesky's test, on a unit diagonal so that large entries hide nothing among small ones."""
    if (top := abs(matrix).max()) == 0:
        return True
    units = np.maximum(matrix.diagonal(), 1e-6 * top) ** -0.5
    matrix = Matrix(matrix).scaled(units, units).matrix()
    row_sums = abs(matrix).sum(axis=1)
    if (2 * matrix.diagonal() >= row_sums * (1 - margin)).all():  # Gershgorin
        return True
    shift = margin * row_sums.max()
    try:
        if not sparse.issparse(matrix):
            linalg.cholesky(matrix + shift * np.eye(len(matrix)), check_finite=False)
            return True
        order = reverse_cuthill_mckee(sparse.csr_matrix(matrix), symmetric_mode=True)
        lower = sparse.tril(matrix[order][:, order], format="coo")
        n, width = len(order), int((lower.row - lower.col).max()) + 1
        if n * width**2 > BAND_WORK or n * width > BAND_ENTRIES:
            return matrix.diagonal().min() >= -shift and _shows_no_descent(Matrix(matrix), margin)
        band = np.zeros((width, n))
        band[lower.row - lower.col, lower.col] = lower.data
        band[0] += shift
        linalg.cholesky_banded(band, lower=True, check_finite=False)
    except linalg.LinAlgError:
        return False
    return True


def _shows_no_descent(P: Operator, margin: float) -> bool:
    """It never refuses wrongly, but may miss an eigenvalue above about −1e-4 of the largest."""
    least, largest = eigenvalue_range(P, P.shape[0])
    return least >= -margin * abs(largest)
