"""Factors of a symmetric positive semidefinite matrix, and their cost before they are begun."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from benchmark_accel.model.checks import Vector

MOST_ENTRIES, MOST_MULTIPLICATIONS = 1e8, 5e10  # they admit the Laplacian of a 512 × 512 grid
SHIFT = 1e-13  # the share of each diagonal entry that is added to make the matrix definite
NARROW_BAND = 32

Solve = Callable[[Vector], Vector]


class FactorCost(NamedTuple):
    means: str  # "banded", "profile", "sparse" or "dense"
    entries: float  # of the factor; one solve takes twice as many multiplications
    multiplications: float  # to make the factor

    @property
    def fits(self) -> bool:
        return self.entries <= MOST_ENTRIES and self.multiplications <= MOST_MULTIPLICATIONS


def factor_cost(matrix: Any) -> FactorCost:
    """What `semidefinite_solver` would spend. Finding out takes about as long as a few products.

    A sparse matrix is judged by its profile after reverse Cuthill–McKee, which holds all the fill
    of that order. Where the profile is wide, the minimum-degree order is used, which as a rule
    fills less: a tenth as much on a large grid in the plane.
    """
    return _planned(matrix)[0]


def semidefinite_solver(matrix: Any, sigma: float = 0.0) -> Solve:
    """v ↦ (matrix + σI)⁻¹v, also for several columns. Ask `factor_cost` first.

    σ is raised, entry by entry, to `SHIFT` times the diagonal. So for a singular matrix and v in
    its range the result is near one of the solutions, and iterative refinement improves it.
    """
    cost, order = _planned(matrix)
    diagonal = matrix.diagonal()
    diagonal = np.where(diagonal > 0, diagonal, 0.0 if sigma else diagonal.max() or 1.0)
    for shift in (SHIFT, 1e3 * SHIFT, 1e6 * SHIFT):  # round-off can leave a pivot below zero
        try:
            return _factorised(matrix, np.maximum(sigma, shift * diagonal), cost.means, order)
        except (linalg.LinAlgError, RuntimeError):
            continue
    raise ValueError("the matrix is not positive semidefinite")


def well_conditioned_solver(R: Vector) -> Solve | None:
    """v ↦ (RᵀR)⁻¹v for a dense R, in a tenth of an SVD's time. None if it loses over 7 digits."""
    if len(R) < R.shape[1] or (root := well_conditioned_root(R.T @ R)) is None:
        return None
    return lambda v: linalg.lapack.dpotrs(root, v)[0]


def well_conditioned_root(gram: Vector) -> Vector | None:
    """Cholesky's upper factor, or None if a solve with it would lose over 7 digits."""
    root, failure = linalg.lapack.dpotrf(gram)
    if failure or not linalg.lapack.dpocon(root, np.abs(gram).sum(axis=0).max())[0] > 1e-7:
        return None
    return root


def spent(solve: Solve, planned: FactorCost) -> FactorCost:
    """The cost of a factor that has been made. In minimum-degree order the plan only bounds it."""
    if (factor := getattr(solve, "__self__", None)) is None:
        return planned
    heights = np.diff(factor.L.indptr).astype(float)
    return FactorCost(planned.means, float(heights.sum()), float(heights @ heights) / 2)


def _planned(matrix: Any) -> tuple[FactorCost, Any]:
    n = matrix.shape[0]
    dense = FactorCost("dense", n * n / 2, n**3 / 6)
    if not sparse.issparse(matrix):
        return dense, None
    matrix = sparse.csr_array(matrix)
    order = reverse_cuthill_mckee(matrix, symmetric_mode=True)
    place = np.empty(n, int)
    place[order] = first = np.arange(n)
    rows, columns = matrix.tocoo().coords
    np.minimum.at(first, place[rows], place[columns])
    band = int((np.arange(n) - first).max()) + 1
    if band <= NARROW_BAND:
        return FactorCost("banded", n * band, n * band**2 / 2), order
    heights = np.cumsum(np.bincount(first, minlength=n)) - np.arange(n, dtype=float)
    entries, multiplications = float(heights.sum()), float(heights @ heights) / 2
    if entries <= min(4 * matrix.nnz, dense.entries / 4):  # as with a few full rows
        return FactorCost("profile", entries, multiplications), order
    # Minimum degree peels off trees and chains first, which leaves two nodes for each cycle.
    core = 2 * (np.count_nonzero(rows < columns) - n + connected_components(matrix)[0])
    if (peeled := 3 * n + core**2 / 2) < entries:
        entries, multiplications = float(peeled), 9 * n + float(core) ** 3 / 6
    is_sparse = entries <= dense.entries / 4
    return (FactorCost("sparse", entries, multiplications), order) if is_sparse else (dense, None)


def _factorised(matrix: Any, added: Vector, means: str, order: Any) -> Solve:
    if means == "dense":
        full = matrix.toarray() if sparse.issparse(matrix) else matrix.copy()
        full[np.diag_indices_from(full)] += added
        factor = linalg.cho_factor(full.T, overwrite_a=True, check_finite=False)
        return lambda v: linalg.cho_solve(factor, v, check_finite=False)
    matrix = sparse.csr_array(matrix + sparse.diags_array(added))
    if means == "sparse":
        return _unpivoted(matrix, "MMD_AT_PLUS_A")
    ordered, back = matrix[order][:, order], np.argsort(order)
    solve = _banded(ordered) if means == "banded" else _unpivoted(ordered, "NATURAL")
    return lambda v: solve(v[order])[back]


def _banded(matrix: Any) -> Solve:
    lower = sparse.tril(matrix, format="coo")
    rows, columns = lower.coords
    bands = np.zeros(((rows - columns).max() + 1, matrix.shape[0]))
    bands[rows - columns, columns] = lower.data
    factor = linalg.cholesky_banded(bands, lower=True, check_finite=False)
    return lambda v: linalg.cho_solve_banded((factor, True), v, check_finite=False)


def _unpivoted(matrix: Any, ordering: str) -> Solve:
    options = {"SymmetricMode": True}
    return splu(matrix.tocsc(), ordering, diag_pivot_thresh=0.0, options=options).solve
