"""Diagonal scaling, for features or constraints that come in different units. Our own heuristic."""

import numpy as np

from benchmark_accel.methods.rewriting import Rewriting
from benchmark_accel.model.checks import Vector, squared_length
from benchmark_accel.model.functions.base import Composition
from benchmark_accel.model.problem import Problem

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
    used = squares > 1e-28 * squares.max()  # the rest is zero, or round-off left by centring
    if not used.any() or squares.max() <= TOLERATED_SPREAD * squares[used].min():
        return None
    return np.sqrt(squares.max() / np.where(used, squares, squares.max()))
