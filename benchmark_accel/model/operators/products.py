"""One operator after another, also where the first gives complex numbers."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from benchmark_accel.model.checks import Vector, floats
from benchmark_accel.model.diagonalised import Diagonalised
from benchmark_accel.model.operators.base import MATRIX_ENTRIES, Operator
from benchmark_accel.model.operators.chains import Chain
from benchmark_accel.model.operators.combination import Combination, Pair, of_first_part


class Product(Pair):
    exported = ("parts",)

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

    is_complex, kept = of_first_part("is_complex"), of_first_part("kept")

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

    @property
    def frequencies(self) -> Any:
        left, right = self.parts
        if not (left.is_complex and left.is_selection) or (given := right.frequencies) is None:
            return None
        keep = np.zeros_like(given)
        keep[given] = left.kept.ravel()
        return keep

    @cached_property
    def chains(self) -> list[Chain] | None:
        left, right = self.parts
        if right.chains is None or left.chains is None:
            return None
        if any(chain.size < right.shape[0] for chain in right.chains):
            return super().chains
        return [
            last._replace(factors=first.factors + last.factors).times(first.weight)
            for last in left.chains
            for first in right.chains
        ]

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


class OnComplex(Combination):
    """A real operator on a complex vector: it acts on the real and the imaginary parts alike."""

    exported = ("parts",)
    is_complex = True
    output_shape, kept = of_first_part("output_shape"), of_first_part("kept")
    norm, is_selection = of_first_part("norm"), of_first_part("is_selection")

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

    @property
    def non_zeros(self) -> float:
        return 2 * self.parts[0].non_zeros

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
