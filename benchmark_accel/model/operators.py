"""Linear operators: the common base, the identity, matrices and matrix-free maps."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, sparse

from benchmark_accel.model.checks import Vector, check_magnitude, floats, length, real_array
from benchmark_accel.model.part import Part
from benchmark_accel.model.spectrum import largest_eigenvalue, smallest_eigenvalue

EXACT_NORM_SIDE = 128  # above this shorter side, Lanczos is faster than a decomposition
DENSE_SIDE, DENSE_ENTRIES = 2500, 20_000_000  # what may be written out and decomposed


class Operator(Part, ABC):
    """A linear map on flat vectors. Where a constant is estimated, it errs on the safe side."""

    shape: tuple[int, int]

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
    has_resolvent = True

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


class Matrix(Operator):
    """A float64 NumPy or CSR array, taken as it is; `as_operator` checks and copies."""

    def __init__(self, array: Any) -> None:
        self.array = array
        self.shape = (int(array.shape[0]), int(array.shape[1]))

    def __call__(self, x: Vector) -> Vector:
        return self.array @ x

    def adjoint(self, y: Vector) -> Vector:
        return self._transpose @ y

    def matrix(self) -> Any:
        return self.array

    @property
    def cost(self) -> int:
        return 5 * self.array.nnz if sparse.issparse(self.array) else self.array.size

    @property
    def has_small_gram(self) -> bool:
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


class MatrixFree(Operator):
    """Anything with `shape`, `matvec` and `rmatvec`, as in SciPy and PyLops."""

    def __init__(self, name: str, source: Any) -> None:
        self.source = source
        self.shape = (int(source.shape[0]), int(source.shape[1]))
        self._check(name)

    # Copies both ways: the source may overwrite its argument or reuse its output.
    def __call__(self, x: Vector) -> Vector:
        return np.array(self.source.matvec(np.array(x, float)), float).ravel()

    def adjoint(self, y: Vector) -> Vector:
        return np.array(self.source.rmatvec(np.array(y, float)), float).ravel()

    def content(self) -> Iterator[bytes]:
        yield self(np.random.default_rng(0).standard_normal(self.shape[1])).tobytes()

    def _check(self, name: str) -> None:
        rng = np.random.default_rng(0)
        y, x = (rng.standard_normal(n) for n in self.shape)
        raw = self.source.matvec(x.copy())
        image = real_array(f"the output of {name}", raw).ravel()
        try:
            back = real_array(f"the adjoint of {name}", self.source.rmatvec(y.copy())).ravel()
        except (NotImplementedError, AttributeError):
            raise ValueError(f"{name} has no adjoint: give it an rmatvec") from None
        if (image.size, back.size) != self.shape:
            raise ValueError(f"{name} or its adjoint returns a length other than its shape says")
        single = np.float32 in (np.asarray(raw).dtype, getattr(self.source, "dtype", None))
        if abs(image @ y - x @ back) > (1e-4 if single else 1e-8) * (length(image) + length(back)):
            raise ValueError(
                f"the adjoint of {name} is wrong: rmatvec is not the transpose of matvec "
                f"(⟨{name}x, y⟩ = {image @ y:.9g} but ⟨x, {name}*y⟩ = {x @ back:.9g})"
            )


def _exact_norm(gram: Vector) -> float:
    return float(max(np.linalg.eigvalsh(gram)[-1], 0.0)) ** 0.5 * (1 + 1e-14)


def as_operator(name: str, given: Any) -> Operator:
    if isinstance(given, Operator):
        return given
    is_matrix_free = hasattr(given, "matvec")
    if not is_matrix_free and not sparse.issparse(given):
        given = real_array(name, given)
    if len(given.shape) != 2 or 0 in given.shape:
        raise ValueError(
            f"{name} must be a matrix with rows and columns, not of shape {given.shape}"
        )
    if is_matrix_free:
        return MatrixFree(name, given)
    if not sparse.issparse(given):
        check_magnitude(name, given)
        return Matrix(given)
    if given.dtype.kind == "c":
        raise ValueError(f"{name} must hold real numbers, not complex ones")
    if given.format == "coo":  # its duplicates are summed on conversion, where integers would wrap
        given = sparse.coo_array((given.data.astype(float), given.coords), shape=given.shape)
    array = sparse.csr_array(given, copy=True)
    array.data = real_array(name, array.data)
    check_magnitude(name, array.data)
    array.sum_duplicates()
    array.eliminate_zeros()
    return Matrix(array)
