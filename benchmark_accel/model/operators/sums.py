"""Multiples and sums of operators."""

from functools import cached_property
from typing import Any

from benchmark_accel.model.checks import Parameter, Vector
from benchmark_accel.model.diagonalised import Diagonalised, weighted_sum
from benchmark_accel.model.operators.base import Operator
from benchmark_accel.model.operators.chains import Chain
from benchmark_accel.model.operators.combination import Combination, Pair, agreed, of_first_part


class Multiple(Combination):
    exported = ("parts", "factor")
    input_shape, output_shape = of_first_part("input_shape"), of_first_part("output_shape")
    n_blocks, is_complex = of_first_part("n_blocks"), of_first_part("is_complex")
    has_resolvent, kept = of_first_part("has_resolvent"), of_first_part("kept")

    def __init__(self, factor: float, K: Operator) -> None:
        self.factor, self.parts, self.shape = factor, [K], K.shape

    def __repr__(self) -> str:
        return ("-" if self.factor == -1 else f"{self.factor:g} * ") + repr(self.parts[0])

    def __call__(self, x: Vector) -> Vector:
        return self.factor * self.parts[0](x)

    def adjoint(self, y: Vector) -> Vector:
        return self.factor * self.parts[0].adjoint(y)

    @property
    def stacked(self) -> list[Operator]:
        blocks = self.parts[0].stacked
        return [self] if len(blocks) == 1 else [Multiple(self.factor, block) for block in blocks]

    @cached_property
    def chains(self) -> list[Chain] | None:
        chains = self.parts[0].chains
        return chains and [chain.times(self.factor) for chain in chains]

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


class Sum(Pair):
    exported = ("parts",)

    def __init__(self, first: Operator, second: Operator) -> None:
        self.parts, self.shape = [first, second], first.shape

    def __repr__(self) -> str:
        return f"({self.parts[0]!r} + {self.parts[1]!r})".replace(" + -", " - ")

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

    @cached_property
    def chains(self) -> list[Chain] | None:
        first, second = (part.chains for part in self.parts)
        return first and second and first + second

    def magnitudes(self, x: Vector) -> Vector:
        return self.parts[0].magnitudes(x) + self.parts[1].magnitudes(x)

    def adjoint_magnitudes(self, y: Vector) -> Vector:
        return self.parts[0].adjoint_magnitudes(y) + self.parts[1].adjoint_magnitudes(y)

    @property
    def norm_bound(self) -> float:  # type: ignore[override]
        return sum(part.norm for part in self.parts)

    def _joined(self, matrices: list[Any]) -> Any:
        return matrices[0] + matrices[1]
