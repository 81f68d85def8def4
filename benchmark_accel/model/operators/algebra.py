"""What `c * A`, `A @ B` and `A + B` make."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from benchmark_accel.model.checks import Parameter, Vector, check_magnitude, floats, real_array
from benchmark_accel.model.diagonalised import Diagonalised, weighted_sum
from benchmark_accel.model.operators.base import MATRIX_ENTRIES, Operator
from benchmark_accel.model.operators.combination import Combination, agreed
from benchmark_accel.model.operators.data import are_at_odds
from benchmark_accel.model.operators.matrices import Matrix
from benchmark_accel.model.operators.user import as_operator


def multiple(factor: Any, K: Operator) -> Operator:
    if hasattr(factor, "matvec") or isinstance(factor, Operator) or np.ndim(factor):
        raise ValueError("the factor c in c * A must be one number; for a product write A @ B")
    number = real_array("the factor c in c * A", factor)
    check_magnitude("the factor c in c * A", number)
    return K if number == 1 else Multiple(float(number), as_operator("A in c * A", K))


def product(left: Any, right: Any) -> Operator:
    A, B = as_operator("A in A @ B", left), as_operator("B in A @ B", right)
    if B.is_complex and 2 * A.shape[1] == B.shape[0]:
        if any(block.is_complex for block in A.stacked):
            raise ValueError(f"A @ B needs a real output from B, but {B!r} gives complex numbers")
        _check_layout(A, B)
        return Product(OnComplex(A), B)
    if A.shape[1] != B.shape[0]:
        raise ValueError(
            f"A @ B needs as many columns in A as rows in B, but {A!r} has {A.shape[1]} columns "
            f"and {B!r} has {B.shape[0] // (1 + B.is_complex)} rows"
        )
    _check_layout(A, B)
    return B if A.is_identity else A if B.is_identity else Product(A, B)


def added(left: Operator, right: Any, sign: float = 1.0) -> Operator:
    if isinstance(right, int) and right == 0:  # as `sum` begins
        return left
    A, B = as_operator("A in A + B", left), as_operator("B in A + B", right)
    if A.shape != B.shape:
        raise ValueError(f"A + B needs equal shapes, but {A!r} is {A.shape} and {B!r} is {B.shape}")
    return Sum(A, sign * B)


def scaled(K: Operator, rows: Parameter, columns: Parameter) -> Operator:
    if (array := K.matrix()) is None:
        K = K if rows is None else product(sparse.diags_array(rows), K)
        return K if columns is None else product(K, sparse.diags_array(columns))
    for factors, axis in ((rows, 1), (columns, 0)):
        if factors is not None:
            array = array * np.expand_dims(factors, axis)
    return Matrix(sparse.csr_array(array) if sparse.issparse(array) else array)


def _check_layout(A: Operator, B: Operator) -> None:
    if are_at_odds(taken := A.input_shape, given := B.output_shape):
        raise ValueError(f"in A @ B, {A!r} takes the shape {taken}, but {B!r} gives {given}")


def _of_part(name: str) -> Any:
    return property(lambda self: getattr(self.parts[0], name))


class Multiple(Combination):
    input_shape, output_shape = _of_part("input_shape"), _of_part("output_shape")
    n_blocks, is_complex = _of_part("n_blocks"), _of_part("is_complex")
    has_resolvent, kept = _of_part("has_resolvent"), _of_part("kept")

    def __init__(self, factor: float, K: Operator) -> None:
        self.factor, self.parts, self.shape = factor, [K], K.shape

    def __repr__(self) -> str:
        return f"{self.factor:g} * {self.parts[0]!r}"

    def __call__(self, x: Vector) -> Vector:
        return self.factor * self.parts[0](x)

    def adjoint(self, y: Vector) -> Vector:
        return self.factor * self.parts[0].adjoint(y)

    @property
    def stacked(self) -> list[Operator]:
        blocks = self.parts[0].stacked
        return [self] if len(blocks) == 1 else [Multiple(self.factor, block) for block in blocks]

    def blocks_from(self, n_blocks: int | None) -> int | None:
        return self.parts[0].blocks_from(n_blocks)

    def magnitudes(self, x: Vector) -> Vector:
        return abs(self.factor) * self.parts[0].magnitudes(x)

    def adjoint_magnitudes(self, y: Vector) -> Vector:
        return abs(self.factor) * self.parts[0].adjoint_magnitudes(y)

    def row_norms(self, columns: Parameter = 1.0) -> Vector:
        return abs(self.factor) * self.parts[0].row_norms(columns)

    def weighted_column_norms(self, rows: Parameter) -> Vector:
        return abs(self.factor) * self.parts[0].weighted_column_norms(rows)

    @cached_property
    def column_norms(self) -> Vector:
        return abs(self.factor) * self.parts[0].column_norms

    @cached_property
    def diagonalised_gram(self) -> Diagonalised | None:  # type: ignore[override]
        return weighted_sum([(self.factor**2, self.parts[0].diagonalised_gram)])

    def diagonalised_around(self, middle: Diagonalised) -> Diagonalised | None:
        return weighted_sum([(self.factor**2, self.parts[0].diagonalised_around(middle))])

    @property
    def null_space(self) -> Any:
        return self.parts[0].null_space if self.factor else None

    def solve_adjoint(self, v: Vector) -> Vector:
        return self.parts[0].solve_adjoint(v) / self.factor

    def resolvent(self, v: Vector, step: float) -> Vector:
        return self.parts[0].resolvent(v, step * self.factor**2)

    @cached_property
    def norm(self) -> float:
        return abs(self.factor) * self.parts[0].norm

    def _least_square(self, skip_zero: bool) -> float:
        return self.factor**2 * self.parts[0]._least_square(skip_zero)

    def _joined(self, matrices: list[Any]) -> Any:
        return self.factor * matrices[0]


class _Pair(Combination):
    """Its rows and columns are measured on its matrix, where it has one."""

    def row_norms(self, columns: Parameter = 1.0) -> Vector:
        if self.matrix() is None:
            return super().row_norms(columns)
        return Matrix(self.matrix()).row_norms(columns)

    def weighted_column_norms(self, rows: Parameter) -> Vector:
        if self.matrix() is None:
            return super().weighted_column_norms(rows)
        return Matrix(self.matrix()).weighted_column_norms(rows)


class Product(_Pair):
    def __init__(self, left: Operator, right: Operator) -> None:
        self.parts, self.shape = [left, right], (left.shape[0], right.shape[1])

    def __repr__(self) -> str:
        return f"{self.parts[0]!r} @ {self.parts[1]!r}"

    def __call__(self, x: Vector) -> Vector:
        left, right = self.parts
        return left(right(x))

    def adjoint(self, y: Vector) -> Vector:
        left, right = self.parts
        return right.adjoint(left.adjoint(y))

    is_complex, kept = _of_part("is_complex"), _of_part("kept")

    @property
    def output_shape(self) -> tuple[int, ...] | None:
        left, right = self.parts
        is_square = left.shape[0] == left.shape[1]
        return left.output_shape or (right.output_shape if is_square else None)

    @property
    def input_shape(self) -> tuple[int, ...] | None:
        left, right = self.parts
        is_square = right.shape[0] == right.shape[1]
        return right.input_shape or (left.input_shape if is_square else None)

    @property
    def n_blocks(self) -> int | None:  # type: ignore[override]
        return self.blocks_from(None)

    def blocks_from(self, n_blocks: int | None) -> int | None:
        left, right = self.parts
        return left.blocks_from(right.blocks_from(n_blocks))

    def magnitudes(self, x: Vector) -> Vector:
        left, right = self.parts
        return left.magnitudes(right.magnitudes(x))

    def adjoint_magnitudes(self, y: Vector) -> Vector:
        left, right = self.parts
        return right.adjoint_magnitudes(left.adjoint_magnitudes(y))

    @cached_property
    def diagonalised_gram(self) -> Diagonalised | None:  # type: ignore[override]
        return self.diagonalised_around(Diagonalised("entries", 1.0))

    def diagonalised_around(self, middle: Diagonalised) -> Diagonalised | None:
        left, right = self.parts
        inner = left.diagonalised_around(middle)
        return None if inner is None else right.diagonalised_around(inner)

    @property
    def norm_bound(self) -> float:  # type: ignore[override]
        return math.prod(part.norm for part in self.parts)

    def _joined(self, matrices: list[Any]) -> Any:
        left, right = matrices
        entries = math.prod(self.shape)
        if sparse.issparse(left) and sparse.issparse(right):
            entries = min(entries, int(np.diff(right.indptr)[left.indices].sum(dtype=float)))
        # Thin factors are cheaper apart, unless the whole is tiny.
        most = max(MATRIX_ENTRIES // 10, 2 * (left.size + right.size))
        return left @ right if entries <= most else None


class Sum(_Pair):
    def __init__(self, first: Operator, second: Operator) -> None:
        self.parts, self.shape = [first, second], first.shape

    def __repr__(self) -> str:
        return f"({self.parts[0]!r} + {self.parts[1]!r})"

    def __call__(self, x: Vector) -> Vector:
        return self.parts[0](x) + self.parts[1](x)

    def adjoint(self, y: Vector) -> Vector:
        return self.parts[0].adjoint(y) + self.parts[1].adjoint(y)

    @property
    def input_shape(self) -> tuple[int, ...] | None:
        return agreed(part.input_shape for part in self.parts)

    @property
    def output_shape(self) -> tuple[int, ...] | None:
        return agreed(part.output_shape for part in self.parts)

    @property
    def n_blocks(self) -> int | None:  # type: ignore[override]
        return agreed(part.n_blocks for part in self.parts)

    @property
    def is_complex(self) -> bool:  # type: ignore[override]
        return any(part.is_complex for part in self.parts)

    def magnitudes(self, x: Vector) -> Vector:
        return self.parts[0].magnitudes(x) + self.parts[1].magnitudes(x)

    def adjoint_magnitudes(self, y: Vector) -> Vector:
        return self.parts[0].adjoint_magnitudes(y) + self.parts[1].adjoint_magnitudes(y)

    @property
    def norm_bound(self) -> float:  # type: ignore[override]
        return sum(part.norm for part in self.parts)

    def _joined(self, matrices: list[Any]) -> Any:
        return matrices[0] + matrices[1]


class OnComplex(Combination):
    """A real operator on a complex vector: it acts on the real and the imaginary parts alike."""

    is_complex = True
    output_shape, kept, norm = _of_part("output_shape"), _of_part("kept"), _of_part("norm")

    def __init__(self, K: Operator) -> None:
        self.parts, self.shape = [K], (2 * K.shape[0], 2 * K.shape[1])

    def __repr__(self) -> str:
        return repr(self.parts[0])

    def __call__(self, x: Vector) -> Vector:
        return _on_halves(self.parts[0], x)

    def adjoint(self, y: Vector) -> Vector:
        return _on_halves(self.parts[0].adjoint, y)

    @property
    def n_blocks(self) -> int:  # type: ignore[override]
        return 2 * (self.parts[0].n_blocks or 1)

    @property
    def cost(self) -> int:
        return 2 * self.parts[0].cost

    def magnitudes(self, x: Vector) -> Vector:
        return _on_halves(self.parts[0].magnitudes, x)

    def adjoint_magnitudes(self, y: Vector) -> Vector:
        return _on_halves(self.parts[0].adjoint_magnitudes, y)

    @cached_property
    def diagonalised_gram(self) -> Diagonalised | None:  # type: ignore[override]
        return self.diagonalised_around(Diagonalised("entries", 1.0))

    def diagonalised_around(self, middle: Diagonalised) -> Diagonalised | None:
        if middle.basis != "entries":
            return None
        halves = middle.values.reshape(2, -1) if np.ndim(middle.values) else [middle.values] * 2
        forms = [self.parts[0].diagonalised_around(middle._replace(values=h)) for h in halves]
        size = self.parts[0].shape[1]
        values = [np.full(size, f.values) for f in forms if f is not None and f.basis == "entries"]
        return Diagonalised("entries", np.concatenate(values)) if len(values) == 2 else None

    def _joined(self, matrices: list[Any]) -> Any:
        return sparse.block_diag(matrices * 2)


def _on_halves(apply: Any, v: Vector) -> Vector:
    return np.concatenate([apply(half) for half in floats(v).reshape(2, -1)])
