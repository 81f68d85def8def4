"""What an operator can be asked. Every default claims nothing, or is computed from products."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from benchmark_accel.model.checks import Parameter, Vector, floats, simplest
from benchmark_accel.model.counting import record, record_decomposition
from benchmark_accel.model.diagonalised import Diagonalised, weighted_sum
from benchmark_accel.model.linsolve import DENSE_ENTRIES, DENSE_SIDE, NormalSolver
from benchmark_accel.model.operators.chains import Along, Chain
from benchmark_accel.model.part import Part
from benchmark_accel.model.spectrum import exact_norm, largest_eigenvalue, smallest_eigenvalue

EXACT_NORM_SIDE = 128  # above this shorter side, Lanczos is faster than a decomposition
MATRIX_ENTRIES = 10_000_000  # the most non-zeros in a matrix that is built from a formula
PROBES = 4  # random products, by which the entries of a matrix-free map are sized
SPARSE_COST = 5  # the time of one entry of a sparse product, over that of a dense one
SEARCH_COST = 1e9  # multiplications spent on a smallest eigenvalue, unless the map is data


class Edges(NamedTuple):
    """Row e gives weightsₑ·(x[headsₑ] − x[tailsₑ]). In an empty row, head and tail are the same."""

    tails: Any
    heads: Any
    weights: Parameter


class Operator(Part, ABC):
    """A linear map on flat vectors. Where a constant is estimated, it errs on the safe side."""

    formula = ("__call__", "adjoint")
    __array_ufunc__ = None  # NumPy then leaves `array @ K` and `number * K` to this class

    shape: tuple[int, int]
    is_identity: bool = False
    is_stored: bool = False  # `matrix()` is the operator's own data, and costs nothing
    is_opaque: bool = False  # a user's code, which must be called and cannot be replaced
    has_small_gram: bool = False  # see `Matrix`
    n_blocks: int | None = None  # equal blocks in the output, whose i-th entries belong together
    is_complex: bool = False  # the output is the real parts, and then the imaginary parts
    norm_bound: float = math.inf  # what the formula alone says of the norm

    # Forms by which a faster road, or another library, may recognise the operator.
    is_chain_difference: bool = False  # row i gives x[i+1] − x[i]
    is_selection: bool = False  # it only keeps the entries that `kept` says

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

    @cached_property
    def edges(self) -> Edges | None:
        """The graph, if each row is a multiple of the difference of two entries."""
        if not self.is_stored and (self.is_opaque or self(np.ones(self.shape[1])).any()):
            return None  # which spares most formulas their matrix
        matrix = self.matrix()
        if isinstance(matrix, np.ndarray) and np.count_nonzero(matrix) <= 2 * len(matrix):
            matrix = sparse.csr_array(matrix)
        return _edges_of(matrix) if sparse.issparse(matrix) else None

    @property
    def frequencies(self) -> Any:
        """The booleans `keep`, if this is `Mask(keep) @ Fourier(keep.shape)`."""
        return None

    @abstractmethod
    def __call__(self, x: Vector) -> Vector: ...

    @abstractmethod
    def adjoint(self, y: Vector) -> Vector: ...

    def __repr__(self) -> str:
        return f"<{self.shape[0]}×{self.shape[1]} {type(self).__name__}>"

    def __matmul__(self, other: Any) -> Any:
        """K applied to a vector, a column or an image; with a matrix or an operator, a product."""
        if isinstance(other, Operator) or sparse.issparse(other) or hasattr(other, "matvec"):
            return _algebra().product(self, other)
        given, n = np.shape(other), self.shape[1]
        if given in ((n,), (n, 1)) or (len(given) == 1 and not n):
            return self(other)
        if self.input_shape and math.prod(given) == n:
            return self(np.ravel(other))
        if len(given) < 2:
            raise ValueError(f"{self!r} takes vectors of length {n}, not the shape {given}")
        return _algebra().product(self, other)

    def __rmatmul__(self, other: Any) -> Any:
        return self.adjoint(other) if np.ndim(other) == 1 else _algebra().product(other, self)

    def __mul__(self, factor: float) -> "Operator":
        return _algebra().multiple(factor, self)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "Operator":
        return self * (1 / divisor)

    def __neg__(self) -> "Operator":
        return self * -1.0

    def __add__(self, other: Any) -> "Operator":
        return _algebra().added(self, other)

    __radd__ = __add__

    def __sub__(self, other: Any) -> "Operator":
        return _algebra().added(self, other, sign=-1.0)

    def __rsub__(self, other: Any) -> "Operator":
        return -self + other

    # The layout of the input and the output.

    @property
    def input_shape(self) -> tuple[int, ...] | None:
        """The shape of the array that x stands for, if the operator says."""
        return None

    @property
    def output_shape(self) -> tuple[int, ...] | None:
        return None

    @property
    def kept(self) -> Any:
        """If the last step is to keep some entries of an array, the booleans that say which."""
        return None

    @property
    def stacked(self) -> list["Operator"]:
        """The operators whose outputs, one after another, are this one's."""
        return [self]

    def blocks_from(self, n_blocks: int | None) -> int | None:
        """`n_blocks` of the output, when the input has so many."""
        return self.n_blocks

    # The entries.

    def matrix(self) -> Any:
        """A NumPy or CSR array, not to be modified; None if the operator is matrix-free."""
        return None

    @cached_property
    def chains(self) -> list[Chain] | None:
        """Terms whose sum is the operator, for compiled products; None if it has no such form."""
        matrix = self.matrix()
        return None if matrix is None else [Chain(self.shape[0], (Along(matrix),))]

    @property
    def cost(self) -> int:
        """Roughly the time of one product, in multiplications of a dense product."""
        return 10 * max(self.shape)

    @property
    def non_zeros(self) -> float:
        """What a product is charged. A formula counts as the sparse matrix that takes as long."""
        return self.cost / SPARSE_COST

    @property
    def is_small(self) -> bool:
        rows, columns = self.shape
        return min(rows, columns) <= DENSE_SIDE and rows * columns <= DENSE_ENTRIES

    def columns(self, chosen: Any) -> Vector:
        """The columns with these indices, dense."""
        matrix = self.matrix()
        if matrix is None:
            return _on_units(self, self.shape[1], chosen).T
        return matrix[:, chosen].toarray() if sparse.issparse(matrix) else matrix[:, chosen]

    def dense(self) -> Vector:
        """Not to be modified."""
        (rows, columns), matrix = self.shape, self.matrix()
        if matrix is not None:
            return matrix.toarray() if sparse.issparse(matrix) else matrix
        if rows < columns:
            return _on_units(self.adjoint, rows, np.arange(rows))
        return self.columns(np.arange(columns))

    @cached_property
    def gram(self) -> Vector:
        """K*K, dense. Ask `has_small_gram` first."""
        array = self.dense() if (matrix := self.matrix()) is None else matrix
        product: Any = array.T @ array
        return product.toarray(order="C") if sparse.issparse(product) else product

    def scaled(self, rows: Parameter = None, columns: Parameter = None) -> "Operator":
        """diag(rows)·K·diag(columns). It is a stored matrix if K has a matrix."""
        return _algebra().scaled(self, rows, columns)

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
        if (form := self.diagonalised_gram) is None:
            return self.weighted_column_norms(1.0)
        return np.full(self.shape[1], form.diagonal() ** 0.5)

    # Solves.

    @property
    def diagonalised_gram(self) -> Diagonalised | None:
        """K*K, if a fast transform makes it diagonal. The spectrum and the solves follow."""
        return None

    def diagonalised_around(self, middle: Diagonalised) -> Diagonalised | None:
        """K*·middle·K, likewise."""
        return (
            weighted_sum([(middle.values, self.diagonalised_gram)]) if middle.is_uniform else None
        )

    @property
    def null_space(self) -> Any:
        """A dense basis of the null space, in few columns, if `solve_adjoint` is cheap; or None."""
        form = self.diagonalised_gram
        if form is None or np.min(form.values) <= 1e-4 * np.max(form.values):
            return None
        return np.zeros((self.shape[1], 0))

    def solve_adjoint(self, v: Vector) -> Vector:
        """A y with K*y = v, for v orthogonal to `null_space`."""
        if self.diagonalised_gram is None:
            raise ValueError(f"{type(self).__name__} has no fast solve")
        return self(self._gram_solver(floats(v)))

    @property
    def has_resolvent(self) -> bool:
        """Whether `resolvent` is exact and cheap."""
        return self.is_small or self.diagonalised_gram is not None

    def resolvent(self, v: Vector, step: float) -> Vector:
        """(I + step·K*K)⁻¹v."""
        if self.diagonalised_gram is not None or not self.is_small:
            if self._solvers.get("step") != step:
                self._solvers.update(step=step, resolvent=NormalSolver([(step, self)], 1.0))
            return self._solvers["resolvent"](floats(v))
        _, values, right = self.svd  # unlike a factor, it serves every step
        record_decomposition(right, self.shape)
        record(n_solve=1, work=2 * right.size)
        coordinates = right @ floats(v)
        if len(values) == len(v):
            return coordinates / (1 + step * values**2) @ right
        return v - coordinates * (step * values**2 / (1 + step * values**2)) @ right

    @property
    def _gram_solver(self) -> NormalSolver:
        if "gram" not in self._solvers:
            self._solvers["gram"] = NormalSolver([(1.0, self)])
        return self._solvers["gram"]

    @cached_property
    def _solvers(self) -> dict[str, Any]:
        return {}

    def __getstate__(self) -> dict[str, Any]:
        """Without the factors, which cannot be pickled."""
        return {name: value for name, value in vars(self).items() if name != "_solvers"}

    # The spectrum.

    @cached_property
    def singular_values(self) -> Vector | None:
        """All min(shape) of them in any order, if they are cheap; round-off is set to zero."""
        if (form := self.diagonalised_gram) is not None:
            squares = np.sort(np.broadcast_to(np.ravel(form.values), self.shape[1]))
            values = np.sqrt(squares[-min(self.shape) :])
            return values if form.basis == "entries" else values * (values > 1e-14 * values[-1])
        return self._above_round_off(linalg.svdvals(self.dense())) if self.is_small else None

    @cached_property
    def norm(self) -> float:
        if (form := self.diagonalised_gram) is not None:
            return math.sqrt(np.max(form.values))
        if min(self.shape) <= EXACT_NORM_SIDE and self.is_small:
            if self.shape[0] >= self.shape[1]:
                return exact_norm(self.gram)
            return exact_norm((dense := self.dense()) @ dense.T)
        estimate = largest_eigenvalue(self._short_gram, min(self.shape), self.cost > 2e7) ** 0.5
        return min(estimate, self.norm_bound)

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
            steps = math.inf if self.is_stored or self.is_opaque else SEARCH_COST / self.cost
            return smallest_eigenvalue(self._short_gram, min(self.shape), skip_zero, steps)
        return float(values[values > 0].min() if skip_zero and values.any() else values.min()) ** 2


def _algebra() -> Any:
    from benchmark_accel.model.operators import algebra  # which imports this module

    return algebra


def _edges_of(matrix: Any) -> Edges | None:
    counts = matrix.indptr[1:] - matrix.indptr[:-1]
    is_full = counts == 2
    if (
        2 * np.count_nonzero(is_full) != matrix.nnz
        or (matrix.data[::2] != -matrix.data[1::2]).any()
    ):
        return None
    found = matrix.indices[::2], matrix.indices[1::2], matrix.data[1::2]
    if is_full.all():
        return Edges(*found[:2], simplest(found[2]))
    edges = Edges(*(np.zeros(counts.size, part.dtype) for part in found))
    for whole, part in zip(edges, found, strict=True):
        whole[is_full] = part
    return edges


def _on_units(product: Callable[[Vector], Vector], size: int, chosen: Any) -> Vector:
    """One row for each chosen unit vector."""
    line = np.eye(1, 2 * size, size)[0]  # every unit vector is a piece of it
    return np.array([product(line[size - j : 2 * size - j]) for j in chosen])


def _probed(product: Callable[[Vector], Vector], v: Vector) -> Vector:
    """The root mean square of the product with v, each entry under a random factor."""
    rng = np.random.default_rng(0)
    squares = (product(v * rng.uniform(-1, 1, v.size)) ** 2 for _ in range(PROBES))
    return np.sqrt(sum(squares) * (3 / PROBES))
