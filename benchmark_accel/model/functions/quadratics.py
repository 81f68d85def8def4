"""Linear and quadratic functions."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from benchmark_accel.model.checks import (
    Parameter,
    Vector,
    common_size,
    floats,
    raveled,
    real_parameter,
)
from benchmark_accel.model.counting import record, record_decomposition
from benchmark_accel.model.functions.base import Elementwise, Function, is_beyond
from benchmark_accel.model.functions.penalties import SquaredL2
from benchmark_accel.model.functions.semidefinite import as_semidefinite
from benchmark_accel.model.operators import Matrix, Operator
from benchmark_accel.model.part import derived
from benchmark_accel.model.spectrum import largest_eigenvalue, smallest_eigenvalue

EXACT_SIDE = 500  # up to here, all eigenvalues cost less than a few hundred products
MOST_CONDITION = 1e4  # beyond it, the inverse of P is too inexact for a tight gap


class Linear(Function):
    """The linear function ⟨c, v⟩, as in a linear program.

    Args:
        c: The cost of each entry.
    """

    exported = ("c",)
    smoothness, has_conjugate = 0.0, True

    def __init__(self, c: Any) -> None:
        self.c = real_parameter("c", c)
        self.dim = common_size(c=self.c)
        self.lower_bound = -math.inf if np.any(self.c) else 0.0
        self._keep_shape(c)

    def value(self, v: Vector) -> float:
        return float((self.c * floats(v)).sum())

    def grad(self, v: Vector) -> Vector:
        return np.full(floats(v).shape, self.c)

    def prox(self, v: Vector, step: Parameter) -> Vector:
        return floats(v) - step * self.c

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        return self.grad(v)

    def conjugate(self, u: Vector) -> float:
        return math.inf if is_beyond(floats(u), self.c, self.c) else 0.0

    def elementwise(self) -> Elementwise:
        return Elementwise(slope=-self.c)

    def hessian(self) -> Operator | None:
        return Matrix(sparse.csr_array((self.dim, self.dim))) if self.dim else None

    def times(self, factor: float) -> Function:
        return self.replaced(c=factor * self.c)

    def rescaled(self, d: Parameter) -> Function:
        return Linear(self.c * d)

    def check_size(self, name: str, size: int, source: str) -> None:
        super().check_size(f"{name} (its c)", size, source)


class Constant(Function):
    """The number `level`. It moves no minimiser, but belongs to a published optimal value."""

    exported = ("level",)
    smoothness, has_conjugate = 0.0, True

    def __init__(self, level: float) -> None:
        self.level = self.lower_bound = float(level)

    def value(self, v: Vector) -> float:
        return self.level

    def grad(self, v: Vector) -> Vector:
        return 0.0 * floats(v)

    def prox(self, v: Vector, step: Parameter) -> Vector:
        return floats(v)

    def conjugate(self, u: Vector) -> float:
        return math.inf if floats(u).any() else -self.level

    def elementwise(self) -> Elementwise:
        return Elementwise()

    def times(self, factor: float) -> Function:
        return Constant(factor * self.level)

    def rescaled(self, d: Parameter) -> Function:
        return self


class Quadratic(Function):
    """The convex quadratic ½vᵀPv + qᵀv.

    Args:
        P: Symmetric and positive semidefinite: a dense or sparse matrix, or an operator.
        q: The linear term, by default 0.
    """

    exported = ("P", "q")
    has_grad = True
    dim: int

    def __init__(self, P: Any, q: Any = None) -> None:
        self.P = as_semidefinite("P", P)
        self.dim = self.P.shape[1]
        self.q = np.zeros(self.dim) if q is None else raveled("q", q)
        if self.q.size != self.dim:
            raise ValueError(f"q has {self.q.size} entries, but P has {self.dim} rows")
        self.lower_bound = -math.inf if self.q.any() else 0.0
        self.has_prox = self._separable is not None or self.P.is_small
        self._keep_shape(q)

    @property
    def has_conjugate(self) -> bool:  # type: ignore[override]
        """If P is diagonal, or small and safely invertible."""
        if self._separable:
            return True
        return self.dim <= EXACT_SIDE and self._least * MOST_CONDITION > self._largest

    @derived
    def smoothness(self) -> float:  # type: ignore[override]
        return self._largest

    @derived
    def strong_convexity(self) -> float:  # type: ignore[override]
        return self._least

    def value(self, v: Vector) -> float:
        return float((v := floats(v)) @ (self.P(v) / 2 + self.q))

    def grad(self, v: Vector) -> Vector:
        return self.P(v) + self.q

    def prox(self, v: Vector, step: Parameter) -> Vector:
        if self._separable:
            return self._separable.prox(v, step)
        if not self.has_prox:
            return super().prox(v, step)
        values, vectors = self._eigen
        record_decomposition(vectors, vectors.shape)
        record(n_solve=1, work=2 * vectors.size)
        return vectors @ ((floats(v) - step * self.q) @ vectors / (1 + step * values))

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        if self._separable:
            return self._separable.prox_conjugate(v, step)
        return super().prox_conjugate(v, step)

    def conjugate(self, u: Vector) -> float:
        if self._separable:
            return self._separable.conjugate(u)
        if not self.has_conjugate:
            return super().conjugate(u)
        values, vectors = self._eigen
        lowered = values - (values[0] - self._least)  # by their round-off, so that no gap is false
        return float((((floats(u) - self.q) @ vectors) ** 2 / lowered).sum()) / 2

    def recession(self, d: Vector, slack: Vector, v: Vector) -> float:
        is_flat = np.abs(self.P(d)) <= self.P.magnitudes(slack + 1e-15 * np.abs(d))
        return float(self.q @ d) if is_flat.all() else math.inf

    def curvatures(self) -> Parameter:
        return np.maximum(self.P.matrix().diagonal(), 0) if self.P.is_stored else self.smoothness

    def elementwise(self) -> Elementwise | None:
        return None if self._separable is None else self._separable.elementwise()

    def hessian(self) -> Operator:
        return self.P

    def times(self, factor: float) -> Function:
        return self.replaced(P=factor * self.P, q=factor * self.q)

    def rescaled(self, d: Parameter) -> Function | None:
        if np.ndim(d) and self.P.is_stored:
            return self.replaced(P=self.P.scaled(d, d), q=d * self.q)
        return super().rescaled(d)

    def on_entries(self, chosen: Any) -> Function | None:
        return self._separable and self._separable.on_entries(chosen)

    def check_size(self, name: str, size: int, source: str) -> None:
        super().check_size(f"{name} (its P)", size, source)

    @cached_property
    def _separable(self) -> Function | None:
        """The same function, if P is diagonal."""
        if not (self.P.is_stored or self.P.is_identity):
            return None
        matrix = self.P.matrix()
        entries = matrix.data if sparse.issparse(matrix) else matrix
        if np.count_nonzero(diagonal := matrix.diagonal()) < np.count_nonzero(entries):
            return None
        is_uniform = (diagonal == diagonal[0]).all()
        return SquaredL2(np.maximum(diagonal[0] if is_uniform else diagonal, 0)) + Linear(self.q)

    @cached_property
    def _eigen(self) -> tuple[Vector, Vector]:
        values, vectors = np.linalg.eigh(self.P.dense())
        return np.maximum(values, 0), vectors

    @cached_property
    def _largest(self) -> float:
        if self._separable:
            return self._separable.smoothness
        if self.dim <= EXACT_SIDE:
            return float(self._eigen[0][-1]) * (1 + 1e-14)
        return largest_eigenvalue(self.P, self.dim)

    @cached_property
    def _least(self) -> float:
        if self._separable:
            return self._separable.strong_convexity
        if self.dim <= EXACT_SIDE:
            round_off = 2 * self.dim * np.finfo(float).eps * self._largest
            return max(float(self._eigen[0][0] - round_off), 0.0)
        return smallest_eigenvalue(self.P, self.dim, skip_zero=False)
