"""Operators that need no formula: the identity, and a stored matrix."""

import copy
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from benchmark_accel.model.checks import Parameter, Vector, floats, integer
from benchmark_accel.model.diagonalised import Diagonalised
from benchmark_accel.model.linsolve import DENSE_SIDE
from benchmark_accel.model.operators.base import EXACT_NORM_SIDE, SPARSE_COST, Operator
from benchmark_accel.model.operators.chains import Chain
from benchmark_accel.model.spectrum import largest_eigenvalue

BLOCK_ENTRIES = 1_000_000  # of a dense matrix, copied at a time


class Identity(Operator):
    """The map that gives x itself.

    Args:
        n: The length of x.
    """

    norm = lambda_min = lambda_min_plus = least_curvature = 1.0
    is_identity = True
    diagonalised_gram = Diagonalised("entries", 1.0)

    def __init__(self, n: int) -> None:
        self.shape = (integer("n", n, 0),) * 2

    def __repr__(self) -> str:
        return f"Identity({self.shape[0]})"

    def __call__(self, x: Vector) -> Vector:
        return floats(x)

    def adjoint(self, y: Vector) -> Vector:
        return floats(y)

    def matrix(self) -> Any:
        return sparse.eye_array(self.shape[0], format="csr")

    @cached_property
    def chains(self) -> list[Chain] | None:
        return [Chain(self.shape[0])]

    @property
    def cost(self) -> int:
        return self.shape[0]

    @property
    def non_zeros(self) -> float:
        return self.shape[0]

    def blocks_from(self, n_blocks: int | None) -> int | None:
        return n_blocks

    def row_norms(self, columns: Parameter = 1.0) -> Vector:
        return np.full(self.shape[0], np.abs(columns))

    def weighted_column_norms(self, rows: Parameter) -> Vector:
        return self.row_norms(rows)

    def magnitudes(self, x: Vector) -> Vector:
        return np.abs(x)

    def adjoint_magnitudes(self, y: Vector) -> Vector:
        return np.abs(y)


class Matrix(Operator):
    """A float64 NumPy or CSR array, taken as it is; `as_operator` checks and copies."""

    is_stored = True

    def __init__(self, array: Any) -> None:
        self.array = array
        self.shape = (int(array.shape[0]), int(array.shape[1]))

    def __repr__(self) -> str:
        kind = "sparse" if sparse.issparse(self.array) else "dense"
        return f"<{self.shape[0]}×{self.shape[1]} {kind} matrix>"

    def __call__(self, x: Vector) -> Vector:
        return self.array.dot(floats(x))  # a little quicker than @

    def adjoint(self, y: Vector) -> Vector:
        return self._transpose.dot(floats(y))

    def matrix(self) -> Any:
        return self.array

    @cached_property
    def cost(self) -> int:  # type: ignore[override]
        return self.array.size * (SPARSE_COST if sparse.issparse(self.array) else 1)

    @property
    def non_zeros(self) -> float:
        return self.array.size

    def magnitudes(self, x: Vector) -> Vector:
        if self._is_nonnegative:
            return self(np.abs(x))
        return _entrywise_product(np.abs, self.array, np.abs(x))

    def adjoint_magnitudes(self, y: Vector) -> Vector:
        if self._is_nonnegative:
            return self.adjoint(np.abs(y))
        return _entrywise_product(np.abs, self._transpose, np.abs(y))

    def row_norms(self, columns: Parameter = 1.0) -> Vector:
        return _entrywise_product(np.square, self.array, np.full(self.shape[1], columns**2)) ** 0.5

    def weighted_column_norms(self, rows: Parameter) -> Vector:
        weights = np.full(self.shape[0], rows**2)
        return _entrywise_product(np.square, self._transpose, weights) ** 0.5

    @cached_property
    def column_norms(self) -> Vector:
        if sparse.issparse(self.array):
            return self.weighted_column_norms(1.0)
        return np.sqrt(np.einsum("ij,ij->j", self.array, self.array))

    @property
    def has_small_gram(self) -> bool:  # type: ignore[override]
        """Whether a dense AᵀA is small, and a product with it no dearer than two with A."""
        return self.shape[1] <= DENSE_SIDE and self.shape[1] ** 2 <= 4 * self.cost

    @property
    def has_resolvent(self) -> bool:
        return self.is_small

    def blocks_from(self, n_blocks: int | None) -> int | None:
        is_square = self.shape[0] == self.shape[1]
        return n_blocks if is_square and self._is_diagonal else self.n_blocks

    @cached_property
    def diagonalised_gram(self) -> Diagonalised | None:  # type: ignore[override]
        return Diagonalised("entries", self.column_norms**2) if self._is_diagonal else None

    @cached_property
    def norm(self) -> float:
        if "gram" not in vars(self) or min(self.shape) <= EXACT_NORM_SIDE:
            return super().norm
        return largest_eigenvalue(self.gram.dot, self.shape[1]) ** 0.5

    @cached_property
    def _transpose(self) -> Any:
        return self.array.T  # SciPy builds a new object for each `.T`

    @cached_property
    def _is_nonnegative(self) -> bool:
        return sparse.issparse(self.array) and self.array.data.min(initial=0.0) >= 0

    @cached_property
    def _is_diagonal(self) -> bool:
        array = self.array
        return sparse.issparse(array) and np.count_nonzero(array.diagonal()) == array.nnz


def _entrywise_product(change: Callable[[Any], Any], array: Any, v: Vector) -> Vector:
    """change(array) @ v, without a second copy of a large dense array."""
    if sparse.issparse(array):
        changed = copy.copy(array)  # a constructor would check the indices again
        changed.data = change(array.data)
        return changed @ v
    if (rows := max(BLOCK_ENTRIES // array.shape[1], 1)) >= len(array):
        return change(array) @ v
    return np.concatenate([change(array[i : i + rows]) @ v for i in range(0, len(array), rows)])
