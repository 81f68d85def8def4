"""Diagonal scaling, for features or constraints that come in different units.

`equilibrate` is our own heuristic. `ruiz_pock_chambolle` is PDLP's scaling, as MPAX has it.
"""

from typing import Any

import numpy as np
from scipy import sparse

from benchmark_accel.methods.rewriting import Rewriting
from benchmark_accel.model.checks import Vector, squared_length
from benchmark_accel.model.functions.base import Composition, Function
from benchmark_accel.model.operators import Stack
from benchmark_accel.model.problem import Problem

SCALINGS = ("auto", "none", "norms", "pdlp")
RUIZ_PASSES = 10
TOLERATED_SPREAD = 100.0  # of squared norms; below it, scaling costs more than it gains
PULL_FACTOR = 100.0  # the residual at the solution is far below the one at zero


def equilibrate(problem: Problem) -> Rewriting:
    """Give the columns of A (without f, of K), then the rows of K, equal norms if far from it."""
    f, g, h, K = problem.f, problem.g, problem.h, problem.K
    x_scale, y_scale = _column_factors(problem), None
    if x_scale is not None:
        new_f, new_g = f.rescaled(x_scale), g.rescaled(x_scale)
        if new_f is None or new_g is None:
            x_scale = None
        else:
            f, g, K = new_f, new_g, K.scaled(columns=x_scale) if problem.has_h else K
    if problem.has_h and K.is_stored and (rows := _equalising(K.row_norms() ** 2)) is not None:  # noqa: SIM102
        if (new_h := h.rescaled(1 / rows)) is not None:
            h, K, y_scale = new_h, K.scaled(rows=rows), rows
    if x_scale is None and y_scale is None:
        return Rewriting(problem)
    return Rewriting(problem.with_terms(f=f, g=g, h=h, K=K), x_scale, y_scale)


def ruiz_pock_chambolle(problem: Problem) -> Rewriting:
    """Divide the rows and columns of a stored K by the roots of their ℓ∞, and last ℓ1, norms.

    Entries that a prox couples share a factor. For a QP, MPAX adds the columns of the Hessian to
    those of K. An f that is no stored quadratic adds its curvatures, as a diagonal Hessian.
    """
    f, g, h, parts = problem.f, problem.g, problem.h, problem.K.stacked
    is_stored = problem.has_h and any(part.is_stored for part in parts)
    if not is_stored or any(part.matrix() is None for part in parts):
        return Rewriting(problem)
    rows, columns = np.ones(problem.dual_dim), np.ones(problem.dim)
    uneven = np.linspace(1, 2, problem.dim)
    has_free_columns = all(term.rescaled(uneven) is not None for term in (f, g))
    matrices, hessian = [abs(part.matrix()) for part in parts], _hessian_magnitudes(problem)
    cuts = np.cumsum([part.shape[0] for part in parts])[:-1]
    for norm, join in [("max", np.max)] * RUIZ_PASSES + [("sum", np.sum)]:
        pairs = zip([*matrices, hessian], [*np.split(rows, cuts), columns], strict=True)
        across, down = zip(*(_line_norms(M, r, columns, norm) for M, r in pairs), strict=True)
        rows = rows / _roots(_shared(h, np.concatenate(across[:-1])))
        if has_free_columns:
            columns = columns / _roots(join(down, axis=0))
    x_scale = columns if has_free_columns else None
    parts = [part.scaled(r, x_scale) for part, r in zip(parts, np.split(rows, cuts), strict=True)]
    terms = {"f": f.rescaled(columns), "g": g.rescaled(columns)} if has_free_columns else {}
    K = Stack(parts) if len(parts) > 1 else parts[0]
    return Rewriting(problem.with_terms(h=h.rescaled(1 / rows), K=K, **terms), x_scale, rows)


def is_nearly_linear_program(problem: Problem) -> bool:
    """Whether h is a constraint and f is flat along most entries, so that only K can size x."""
    if not (problem.h.has_constraints and problem.K.is_stored) or problem.mu_g > 0:
        return False
    curvatures = problem.f.curvatures()
    return curvatures is not None and bool(np.mean(np.equal(curvatures, 0)) > 0.5)


def _hessian_magnitudes(problem: Problem) -> Any:
    if (hessian := problem.f.hessian()) is not None and hessian.is_stored:
        return abs(hessian.matrix())
    return sparse.diags_array(problem.units.curvatures, format="csr")


def _line_norms(M: Any, rows: Vector, columns: Vector, norm: str) -> tuple[Vector, Vector]:
    """Of the rows and of the columns of diag(rows)·M·diag(columns), for M ≥ 0."""
    if norm == "sum":
        return rows * (M @ columns), columns * (rows @ M)
    if not sparse.issparse(M):
        return rows * (M * columns).max(axis=1), columns * (M * rows[:, None]).max(axis=0)
    across, down = np.zeros_like(rows), np.zeros_like(columns)
    i, j = (entries := M.tocoo()).coords
    sizes = rows[i] * entries.data * columns[j]
    np.maximum.at(across, i, sizes)
    np.maximum.at(down, j, sizes)
    return across, down


def _shared(h: Function, norms: Vector) -> Vector:
    """The largest norm, in all the rows that a prox couples."""
    if blocks := h.blocks():
        return np.concatenate([_shared(part, norms[rows]) for part, rows in blocks])
    return norms if h.is_separable else np.full_like(norms, norms.max())


def _roots(norms: Vector) -> Vector:
    return np.sqrt(np.where(norms > 1e-14 * norms.max(), norms, 1.0))  # the rest is round-off


def _column_factors(problem: Problem) -> Vector | None:
    f, K, loss = problem.f, problem.K, problem.f.composition()
    if loss is not None and not loss.A.is_stored:
        return None
    if isinstance(squares := f.curvatures(), np.ndarray):
        ridge = problem.g.curvatures()
        squares = squares + (0.0 if ridge is None else ridge)
        if (factors := _equalising(squares)) is None or not problem.has_h:
            return factors
        if K.matrix() is None:
            return None
        return _equalising(np.maximum(squares, _floor(problem, loss))) if loss else factors
    if problem.L_f == 0 and problem.has_h and K.is_stored and problem.mu_g == 0:
        rows = K.row_norms()
        return _equalising(K.weighted_column_norms(1 / np.where(rows > 0, rows, 1)) ** 2)
    return None


def _floor(problem: Problem, loss: Composition) -> Vector | float:
    """A column too short to pull against h is governed by h; stretching it would only spoil K."""
    weights = np.abs(np.hstack(problem.h.slope_range()))
    weight = np.max(weights, where=np.isfinite(weights), initial=0.0)
    slope = loss.outer.grad(np.zeros(loss.A.shape[0]))
    pull = (PULL_FACTOR * weight * problem.K.scaled().column_norms) ** 2
    residual = squared_length(slope)
    return np.mean(loss.outer.curvature_at_slope(slope)) * pull / residual if residual else 0.0


def _equalising(squares: Vector) -> Vector | None:
    if (largest := squares.max()) <= TOLERATED_SPREAD * squares.min():
        return None
    used = np.where(squares > 1e-28 * largest, squares, largest)  # else zero, but for round-off
    return np.sqrt(largest / used) if largest > TOLERATED_SPREAD * used.min() else None
