"""What an operator can be asked, and the two that need no formula: identity and matrix."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, sparse

from benchmark_accel.model.checks import Parameter, Vector, floats
from benchmark_accel.model.part import Part
from benchmark_accel.model.spectrum import largest_eigenvalue, smallest_eigenvalue

EXACT_NORM_SIDE = 128  # above this shorter side, Lanczos is faster than a decomposition
DENSE_SIDE, DENSE_ENTRIES = 2500, 20_000_000  # what may be written out and decomposed
PROBES = 4  # random products, by which the entries of a matrix-free map are sized
BLOCK_ENTRIES = 1_000_000  # of a dense matrix, copied at a time


class Operator(Part, ABC):
    """A linear map on flat vectors. Where a constant is estimated, it errs on the safe side."""

    formula = ("__call__", "adjoint")

    shape: tuple[int, int]
    is_identity: bool = False
    is_stored: bool = False  # `matrix()` is the operator's own data, and costs nothing
    is_opaque: bool = False  # a user's code, which must be called and cannot be replaced
    has_small_gram: bool = False  # see `Matrix`
    n_blocks: int | None = None  # equal blocks in the output, whose i-th entries belong together

    # Forms by which a faster road, or another library, may recognise the operator.
    is_chain_difference: bool = False  # row i gives x[i+1] − x[i]

    @property
    def gradient_shape(self) -> tuple[int, ...] | None:
        """The array's shape, if this is `Gradient` along all of its axes."""
        return None

    @property
    def blur(self) -> tuple[tuple[int, ...], Vector] | None:
        """The array's shape and the taps, if one symmetric filter runs along every axis.

        The taps are positive and sum to 1, and the edges are mirrored.
        """
        return None

    @abstractmethod
    def __call__(self, x: Vector) -> Vector: ...

    @abstractmethod
    def adjoint(self, y: Vector) -> Vector: ...

    def __matmul__(self, x: Vector) -> Vector:
        return self(x)

    def matrix(self) -> Any:
        """A NumPy or CSR array, not to be modified; None if the operator is matrix-free."""
        return None

    @property
    def cost(self) -> int:
        """Roughly the multiplications in one product."""
        return 10 * max(self.shape)

    @property
    def is_small(self) -> bool:
        rows, columns = self.shape
        return min(rows, columns) <= DENSE_SIDE and rows * columns <= DENSE_ENTRIES

    def columns(self, chosen: Any) -> Vector:
        """The columns with these indices, dense."""
        matrix = self.matrix()
        if matrix is None:
            return np.column_stack([self(np.eye(1, self.shape[1], j)[0]) for j in chosen])
        return matrix[:, chosen].toarray() if sparse.issparse(matrix) else matrix[:, chosen]

    def dense(self) -> Vector:
        rows, columns = self.shape
        if self.matrix() is None and rows < columns:
            return np.array([self.adjoint(np.eye(1, rows, i)[0]) for i in range(rows)])
        return self.columns(np.arange(columns))

    def scaled(self, rows: Parameter = None, columns: Parameter = None) -> "Matrix":
        """diag(rows)·K·diag(columns), for an operator that has a matrix."""
        array = self.matrix()
        for factors, axis in ((rows, 1), (columns, 0)):
            if factors is not None:
                array = array * np.expand_dims(factors, axis)
        return Matrix(sparse.csr_array(array) if sparse.issparse(array) else array)

    def magnitudes(self, x: Vector) -> Vector:
        """About |K||x|: for each entry of Kx, the size of the terms that it sums."""
        return 2 * _probed(self, x)

    def adjoint_magnitudes(self, y: Vector) -> Vector:
        return 2 * _probed(self.adjoint, y)

    def row_norms(self, columns: Parameter = 1.0) -> Vector:
        """About the lengths of the rows of K·diag(columns)."""
        return _probed(self, np.full(self.shape[1], columns))

    def weighted_column_norms(self, rows: Parameter) -> Vector:
        """About the lengths of the columns of diag(rows)·K."""
        return _probed(self.adjoint, np.full(self.shape[0], rows))

    @cached_property
    def column_norms(self) -> Vector:
        return self.weighted_column_norms(1.0)

    @property
    def null_space(self) -> Any:
        """A matrix whose few columns span the null space, if `solve_adjoint` is cheap; or None."""
        return None

    def solve_adjoint(self, v: Vector) -> Vector:
        """A y with K*y = v, for v orthogonal to `null_space`."""
        raise ValueError(f"{type(self).__name__} has no fast solve")

    @cached_property
    def singular_values(self) -> Vector | None:
        """All min(shape) of them in any order, if they are cheap; round-off is set to zero."""
        return self._above_round_off(linalg.svdvals(self.dense())) if self.is_small else None

    @cached_property
    def norm(self) -> float:
        if min(self.shape) <= EXACT_NORM_SIDE and self.is_small:
            dense = self.dense()
            return _exact_norm(dense @ dense.T if len(dense) < len(dense.T) else dense.T @ dense)
        return largest_eigenvalue(self._short_gram, min(self.shape), self.cost > 2e7) ** 0.5

    @cached_property
    def lambda_min(self) -> float:
        """λ_min(KK*)."""
        return self._least_square(skip_zero=False) if self.shape[0] <= self.shape[1] else 0.0

    @cached_property
    def lambda_min_plus(self) -> float:
        """The smallest non-zero eigenvalue of KK*."""
        return self._least_square(skip_zero=True)

    @cached_property
    def least_curvature(self) -> float:
        """λ_min(K*K)."""
        return self._least_square(skip_zero=False) if self.shape[0] >= self.shape[1] else 0.0

    @property
    def has_resolvent(self) -> bool:
        return self.is_small

    def resolvent(self, v: Vector, step: float) -> Vector:
        """(I + step·K*K)⁻¹v."""
        _, values, right = self.svd
        coordinates = right @ v
        if len(values) == len(v):
            return coordinates / (1 + step * values**2) @ right
        return v - coordinates * (step * values**2 / (1 + step * values**2)) @ right

    @cached_property
    def svd(self) -> tuple[Vector, Vector, Vector]:
        """The thin decomposition without its zero singular values, for a small operator."""
        left, values, right = linalg.svd(self.dense(), full_matrices=False)
        rank = np.count_nonzero(self._above_round_off(values))
        return left[:, :rank], values[:rank], right[:rank]

    def _above_round_off(self, values: Vector) -> Vector:
        return np.where(values > max(self.shape) * np.finfo(float).eps * values[0], values, 0.0)

    def _short_gram(self, v: Vector) -> Vector:
        return self(self.adjoint(v)) if self.shape[0] < self.shape[1] else self.adjoint(self(v))

    def _least_square(self, skip_zero: bool) -> float:
        values = self.singular_values
        if values is None:
            return smallest_eigenvalue(self._short_gram, min(self.shape), skip_zero)
        return float(values[values > 0].min() if skip_zero and values.any() else values.min()) ** 2


class Identity(Operator):
    norm = lambda_min = lambda_min_plus = least_curvature = 1.0
    has_resolvent = is_identity = True

    def __init__(self, n: int) -> None:
        self.shape = (n, n)

    def __call__(self, x: Vector) -> Vector:
        return floats(x)

    def adjoint(self, y: Vector) -> Vector:
        return floats(y)

    def matrix(self) -> Any:
        return sparse.eye_array(self.shape[0], format="csr")

    @property
    def cost(self) -> int:
        return self.shape[0]

    def resolvent(self, v: Vector, step: float) -> Vector:
        return v / (1 + step)

    def magnitudes(self, x: Vector) -> Vector:
        return np.abs(x)

    def adjoint_magnitudes(self, y: Vector) -> Vector:
        return np.abs(y)

    @property
    def null_space(self) -> Any:
        return np.zeros((self.shape[1], 0))

    def solve_adjoint(self, v: Vector) -> Vector:
        return v


class Matrix(Operator):
    """A float64 NumPy or CSR array, taken as it is; `as_operator` checks and copies."""

    is_stored = True

    def __init__(self, array: Any) -> None:
        self.array = array
        self.shape = (int(array.shape[0]), int(array.shape[1]))

    def __call__(self, x: Vector) -> Vector:
        return self.array @ floats(x)

    def adjoint(self, y: Vector) -> Vector:
        return self._transpose @ floats(y)

    def matrix(self) -> Any:
        return self.array

    @property
    def cost(self) -> int:
        return 5 * self.array.nnz if sparse.issparse(self.array) else self.array.size

    def magnitudes(self, x: Vector) -> Vector:
        return _entrywise_product(np.abs, self.array, np.abs(x))

    def adjoint_magnitudes(self, y: Vector) -> Vector:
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

    @cached_property
    def gram(self) -> Vector:
        """AᵀA, dense. Ask `has_small_gram` first."""
        product = self.array.T @ self.array
        return product.toarray(order="C") if sparse.issparse(product) else product

    @cached_property
    def singular_values(self) -> Vector | None:
        return np.abs(self.array.diagonal()) if self._is_diagonal else super().singular_values

    @cached_property
    def norm(self) -> float:
        if self._is_diagonal:
            return float(np.abs(self.array.diagonal()).max())
        if "gram" not in vars(self) or self.shape[0] <= EXACT_NORM_SIDE < self.shape[1]:
            return super().norm
        if self.shape[1] <= EXACT_NORM_SIDE:
            return _exact_norm(self.gram)
        return largest_eigenvalue(self.gram.dot, self.shape[1]) ** 0.5

    @cached_property
    def _transpose(self) -> Any:
        return self.array.T  # SciPy builds a new object for each `.T`

    @cached_property
    def _is_diagonal(self) -> bool:
        array = self.array
        return sparse.issparse(array) and np.count_nonzero(array.diagonal()) == array.nnz


def _probed(product: Callable[[Vector], Vector], v: Vector) -> Vector:
    """The root mean square of the product with v, each entry under a random factor."""
    rng = np.random.default_rng(0)
    squares = (product(v * rng.uniform(-1, 1, v.size)) ** 2 for _ in range(PROBES))
    return np.sqrt(sum(squares) * (3 / PROBES))


def _entrywise_product(change: Callable[[Any], Any], array: Any, v: Vector) -> Vector:
    """change(array) @ v, without a second copy of a large dense array."""
    if sparse.issparse(array):
        parts = change(array.data), array.indices, array.indptr
        return type(array)(parts, shape=array.shape) @ v
    rows = max(BLOCK_ENTRIES // array.shape[1], 1)
    return np.concatenate([change(array[i : i + rows]) @ v for i in range(0, len(array), rows)])


def _exact_norm(gram: Vector) -> float:
    return float(max(np.linalg.eigvalsh(gram)[-1], 0.0)) ** 0.5 * (1 + 1e-14)
