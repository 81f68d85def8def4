"""Which functions the interior-point method takes, and the matrices that they act through."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from benchmark_accel.accuracy import local_model
from benchmark_accel.methods.rewriting import OutsideClass
from benchmark_accel.model import Box, Equality
from benchmark_accel.model.functions.base import Block, Function
from benchmark_accel.model.functions.bends import Bend, bends_of
from benchmark_accel.model.operators import Matrix, Operator
from benchmark_accel.model.problem import Problem
from benchmark_accel.model.split import rows_of

MOST_WRITTEN = 1e6  # entries of a matrix-free operator that is written out
DENSE_SHARE = 0.3  # of non-zeros, from which M is stored in full


class Term(NamedTuple):
    """function(Ax), with None for x itself."""

    function: Function
    A: Operator | None
    y_rows: slice | None = None  # the entries of y to which its slope adds
    inner: Operator | None = None  # and the operator through whose adjoint it does
    kind: str = ""  # "bends", "curve", "quadratic" or "smooth"
    bends: list[Bend] | None = None


class Layout:
    """M stacks the terms' matrices, and each term acts on some entries of (x, Mx): its `places`.

    The Hessians of the quadratic terms add up to H + diag(ridge). H is None if that is diagonal.
    If M `is_pattern`, it serves only to find a cost, and its dense parts are not written out.
    """

    def __init__(self, problem: Problem, is_pattern: bool = False) -> None:
        self.n = n = problem.dim
        terms = _opened("f", Term(problem.f, None), n) + _opened("g", Term(problem.g, None), n)
        for function, rows in problem.h.blocks() or [Block(problem.h, slice(None))]:
            terms += _opened("h", Term(function, rows_of(problem.K, rows), rows), n)
        self.terms, self.places = terms, list[slice]()
        size, matrices = n, []
        for before, term in zip([None, *terms], terms, strict=False):
            if not term.A or (term.A.is_identity and not term.y_rows):
                self.places.append(slice(0, n))
            elif before and before[1:4] == term[1:4]:  # the terms of one sum
                self.places.append(self.places[-1])
            else:
                matrices.append(_matrix(term.A, is_pattern))
                self.places.append(slice(size, size := size + term.A.shape[0]))
        self.M = _stacked(matrices, size - n, n, is_pattern)
        hessians = [_matrix(term.function.hessian()) for term in terms if term.kind == "quadratic"]
        self.H: Any = sum(hessians[1:], hessians[0]) if hessians else None
        self.ridge = np.zeros(n)
        if hessians and _is_diagonal(self.H):
            self.H, self.ridge = None, self.ridge + self.H.diagonal()

    @property
    def has_smooth_term(self) -> bool:
        """Whether a term gives only its gradient, from which a Hessian must be found."""
        return any(term.kind == "smooth" for term in self.terms)

    @property
    def hessian_pattern(self) -> Any:
        """H, or a full matrix if a smooth term will add its own."""
        return np.eye(self.n) if self.has_smooth_term else self.H


def _opened(name: str, term: Term, dim: int) -> list[Term]:
    """The term as a sum of those that the method knows."""
    function, A, y_rows, inner, *_ = term
    size = A.shape[0] if A else dim
    if function.is_zero:
        return []
    if (bends := bends_of(function)) is not None:
        return [term._replace(kind="bends", bends=bends)]
    if len(parts := function.terms()) > 1:
        return [t for part in parts for t in _opened(name, term._replace(function=part), dim)]
    is_smooth = function.has_grad or function.count_fit()
    if is_smooth and function.is_separable and function.point_at_slope(np.zeros(size)) is not None:
        return [term._replace(kind="curve")]
    if not inner and (form := function.composition()):
        return _opened(name, Term(form.outer, form.A @ A if A else form.A, y_rows, form.A), dim)
    if not inner and (total := function.simplex_total()) is not None:
        ones = Matrix(np.ones((1, size)))
        summed = Term(Equality(total), ones @ A if A else ones, y_rows, ones)
        return _opened(name, term._replace(function=Box(0)), dim) + _opened(name, summed, dim)
    if not A and function.has_grad and not function.has_constraints:
        if function.hessian():
            return [term._replace(kind="quadratic")]
        if dim <= local_model.MOST_ENTRIES:
            return [term._replace(kind="smooth")]
    raise OutsideClass(f"it needs a barrier or a second derivative for {function!r} in {name}")


def _matrix(operator: Any, is_pattern: bool = False) -> Any:
    if (matrix := operator.matrix()) is not None:
        return matrix
    if math.prod(operator.shape) > MOST_WRITTEN:
        raise OutsideClass(f"it needs the matrix of {operator!r}, which is too large to write out")
    return np.broadcast_to(1.0, operator.shape) if is_pattern else operator.dense()


def _stacked(matrices: list[Any], rows: int, columns: int, is_pattern: bool) -> Any:
    if sum(matrix.size for matrix in matrices) >= DENSE_SHARE * rows * columns:
        if is_pattern:
            return np.broadcast_to(1.0, (rows, columns))
        full = [m.toarray() if sparse.issparse(m) else m for m in matrices]
        return full[0] if len(full) == 1 else np.vstack([np.zeros((0, columns)), *full])
    parts = [sparse.csr_array(matrix) for matrix in matrices]
    return parts[0] if len(parts) == 1 else sparse.vstack(parts, format="csr")


def _is_diagonal(matrix: Any) -> bool:
    entries = matrix.data if sparse.issparse(matrix) else matrix
    return bool(np.count_nonzero(entries) == np.count_nonzero(matrix.diagonal()))
