"""Operators one above another, as in h1(K1x) + h2(K2x)."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from scipy import sparse

from benchmark_accel.model.checks import Parameter, Vector, floats, length
from benchmark_accel.model.diagonalised import Diagonalised, weighted_sum
from benchmark_accel.model.operators.base import Operator
from benchmark_accel.model.operators.chains import Chain
from benchmark_accel.model.operators.combination import Combination, agreed
from benchmark_accel.model.operators.matrices import Identity, Matrix
from benchmark_accel.model.operators.user import as_operator

MANY_PARTS = 8  # beyond this, one sparse product is faster than a loop over the parts
CLEARLY_SEEN = 1e-6  # of the terms that a product sums; less may be round-off


class Stack(Combination):
    """The outputs of several operators, one after another, as in `numpy.vstack`.

    Args:
        operators: A list of matrices or operators. None stands for the identity.
        name: What error messages call that list.
    """

    exported = ("parts",)

    def __init__(self, operators: Any, *, name: str = "operators") -> None:
        if not isinstance(operators, list | tuple) or all(K is None for K in operators):
            raise ValueError(f"{name} must be a list with at least one matrix or operator")
        given = {
            i: as_operator(f"{name}[{i}]", K) for i, K in enumerate(operators) if K is not None
        }
        first = min(given)
        n = given[first].shape[1]
        for i, K in given.items():
            if K.shape[1] != n:
                raise ValueError(
                    f"{name}[{i}] has {K.shape[1]} columns, but {name}[{first}] has {n}"
                )
        self.parts = [given.get(i, Identity(n)) for i in range(len(operators))]
        self.shape = (sum(part.shape[0] for part in self.parts), n)

    def __repr__(self) -> str:
        shown = [repr(part) for part in self.parts[:MANY_PARTS]]
        if hidden := len(self.parts) - len(shown):
            shown.append(f"and {hidden} more")
        return f"Stack([{', '.join(shown)}])"

    def __call__(self, x: Vector) -> Vector:
        if self._merged is not None:
            return self._merged(x)
        return np.concatenate([part(x) for part in self.parts])

    def adjoint(self, y: Vector) -> Vector:
        if self._merged is not None:
            return self._merged.adjoint(y)
        return self._total(part.adjoint(piece) for part, piece in self._pieces(y))

    @property
    def stacked(self) -> list[Operator]:
        return [block for part in self.parts for block in part.stacked]

    @property
    def input_shape(self) -> tuple[int, ...] | None:
        return agreed(part.input_shape for part in self.parts)

    @property
    def n_blocks(self) -> int | None:  # type: ignore[override]
        counts = [part.n_blocks or 1 for part in self.parts]
        lengths = {part.shape[0] // count for part, count in zip(self.parts, counts, strict=True)}
        return sum(counts) if len(lengths) == 1 and sum(counts) > 1 else None

    @cached_property
    def chains(self) -> list[Chain] | None:
        if self._merged is not None:
            return self._merged.chains
        chains, row = [], 0
        for part in self.parts:
            if part.chains is None:
                return None
            chains += [chain._replace(row=row + chain.row) for chain in part.chains]
            row += part.shape[0]
        return chains

    def columns(self, chosen: Any) -> Vector:
        return np.vstack([part.columns(chosen) for part in self.parts])

    def magnitudes(self, x: Vector) -> Vector:
        return np.concatenate([part.magnitudes(x) for part in self.parts])

    def adjoint_magnitudes(self, y: Vector) -> Vector:
        return self._total(part.adjoint_magnitudes(piece) for part, piece in self._pieces(y))

    def row_norms(self, columns: Parameter = 1.0) -> Vector:
        return np.concatenate([part.row_norms(columns) for part in self.parts])

    def weighted_column_norms(self, rows: Parameter) -> Vector:
        pieces = self._pieces(np.full(self.shape[0], rows))
        return self._total(part.weighted_column_norms(w) ** 2 for part, w in pieces) ** 0.5

    @cached_property
    def column_norms(self) -> Vector:
        return self._total(part.column_norms**2 for part in self.parts) ** 0.5

    @cached_property
    def diagonalised_gram(self) -> Diagonalised | None:  # type: ignore[override]
        return weighted_sum((1.0, part.diagonalised_gram) for part in self.parts)

    @property
    def null_space(self) -> Any:
        return np.zeros((self.shape[1], 0)) if self._carrier else super().null_space

    def solve_adjoint(self, v: Vector) -> Vector:
        """The other parts take what lies in the carrier's null space, and it takes the rest."""
        if not self._carrier:
            return super().solve_adjoint(v)
        index, basis, images, pulls = self._carrier
        shares = np.linalg.solve(images.T @ images, basis.T @ v)
        pieces = [piece for _, piece in self._pieces(images @ shares)]
        pieces[index] = self.parts[index].solve_adjoint(v - pulls @ shares)
        return np.concatenate(pieces)

    @cached_property
    def _carrier(self) -> tuple[int, Vector, Vector, Vector] | None:
        """A part with a fast solve, its null space N, KN and K*KN, if the whole has no such solve.

        KN must have full rank, as under a tomography's matrix and differences.
        """
        for index, part in enumerate(self.parts if self.diagonalised_gram is None else []):
            basis = part.null_space if part.diagonalised_gram is not None else None
            if basis is not None and basis.size:
                images = np.column_stack([self(column) for column in basis.T])
                size = sum(length(self.magnitudes(column)) for column in basis.T)
                if np.linalg.svd(images, compute_uv=False)[-1] > CLEARLY_SEEN * size:
                    pulls = np.column_stack([self.adjoint(image) for image in images.T])
                    return index, basis, images, pulls
        return None

    @property
    def norm_bound(self) -> float:  # type: ignore[override]
        return math.hypot(*(part.norm for part in self.parts))

    def _least_square(self, skip_zero: bool) -> float:
        # K*K is at least each part's own, and a part that is diagonalised knows that for free.
        forms = (part.diagonalised_gram for part in self.parts)
        floor = sum(float(np.min(form.values)) for form in forms if form is not None)
        return max(super()._least_square(skip_zero), floor)

    def _joined(self, matrices: list[Any]) -> Any:
        if 2 * sum(matrix.size for matrix in matrices) > math.prod(self.shape):
            return np.vstack([m.toarray() if sparse.issparse(m) else m for m in matrices])
        return sparse.vstack([sparse.csr_array(matrix) for matrix in matrices], format="csr")

    @cached_property
    def _merged(self) -> Matrix | None:
        has_many = len(self.parts) > MANY_PARTS
        return Matrix(self.matrix()) if has_many and self.matrix() is not None else None

    def _pieces(self, y: Vector) -> Iterator[tuple[Operator, Vector]]:
        y, ends = floats(y), accumulate((part.shape[0] for part in self.parts), initial=0)
        return zip(self.parts, (y[start:end] for start, end in pairwise(ends)), strict=True)

    def _total(self, vectors: Iterator[Vector]) -> Vector:
        total = np.zeros(self.shape[1])
        for vector in vectors:
            total += vector
        return total
