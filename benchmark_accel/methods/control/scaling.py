"""Diagonal scaling, for features or constraints that come in different units. Our own heuristic."""

from typing import Any

import numpy as np
from scipy import sparse

from benchmark_accel.methods.combined import is_own, own_elementwise
from benchmark_accel.methods.rewriting import Rewriting
from benchmark_accel.model import L1, L21, Box, ElasticNet, Equality, Huber, SquaredL2, Zero
from benchmark_accel.model.checks import Vector, squared_length
from benchmark_accel.model.function import Function
from benchmark_accel.model.losses import Loss
from benchmark_accel.model.operators import Matrix
from benchmark_accel.model.problem import Problem

TOLERATED_SPREAD = 100.0  # of squared norms; below it, scaling costs more than it gains
PULL_FACTOR = 100.0  # the residual at the solution is far below the one at zero
_SCALABLE = (Zero, L1, SquaredL2, ElasticNet, Huber, Equality, Box)


def equilibrate(problem: Problem) -> Rewriting:
    """Give the columns of A (without f, of K), then the rows of K, equal norms if far from it."""
    f, g, h, K = problem.f, problem.g, problem.h, problem.K
    x_scale = y_scale = None
    if isinstance(f, Loss) and is_own(f) and isinstance(f.A, Matrix) and type(g) in _SCALABLE:
        ridge = own_elementwise(g).l2  # type: ignore[union-attr]
        squares = f.curvature * _squared_norms(f.A.array, axis=0) + ridge
        x_scale = _equalising(squares)
        if x_scale is not None and problem.has_h:
            is_explicit = K.matrix() is not None
            x_scale = _equalising(np.maximum(squares, _floor(problem, f))) if is_explicit else None
        if x_scale is not None:
            f, g = f.fresh(), _rescaled(g, x_scale)
            f.A = Matrix(_times(f.A.matrix(), x_scale, axis=0))
            f.has_prox = False
            if problem.has_h:
                K = Matrix(_times(K.matrix(), x_scale, axis=0))
    elif not problem.has_f and problem.has_h and isinstance(K, Matrix) and problem.mu_g == 0:
        rows = np.sqrt(_squared_norms(K.array, axis=1))
        squares = _squared_norms(_times(K.array, 1 / np.where(rows > 0, rows, 1), axis=1), axis=0)
        if type(g) in _SCALABLE and (x_scale := _equalising(squares)) is not None:
            g, K = _rescaled(g, x_scale), Matrix(_times(K.array, x_scale, axis=0))
    if problem.has_h and isinstance(K, Matrix) and type(h) in _SCALABLE:
        y_scale = _equalising(_squared_norms(K.array, axis=1))
        if y_scale is not None:
            h, K = _rescaled(h, 1 / y_scale), Matrix(_times(K.array, y_scale, axis=1))
    if x_scale is None and y_scale is None:
        return Rewriting(problem)
    return Rewriting(Problem(f, g, h, K), x_scale, y_scale)


def _floor(problem: Problem, f: Loss) -> Vector | float:
    """A column too short to pull against h is governed by h; stretching it would only spoil K."""
    weight = problem.h.weight if isinstance(problem.h, L1 | Huber | L21) else 0.0
    residual = squared_length(f.outer_grad(np.zeros(f.A.shape[0])))
    pull = (PULL_FACTOR * np.max(weight)) ** 2 * _squared_norms(problem.K.matrix(), axis=0)
    return f.curvature * pull / residual if residual else 0.0


def _equalising(squares: Vector) -> Vector | None:
    used = squares > 1e-28 * squares.max()  # the rest is zero, or round-off left by centring
    if not used.any() or squares.max() <= TOLERATED_SPREAD * squares[used].min():
        return None
    return np.sqrt(squares.max() / np.where(used, squares, squares.max()))


def _squared_norms(array: Any, axis: int) -> Vector:
    if sparse.issparse(array):
        return np.ravel(array.power(2).sum(axis=axis))
    return np.einsum("ij,ij->j" if axis == 0 else "ij,ij->i", array, array)


def _times(array: Any, factors: Vector, axis: int) -> Any:
    """With each column (axis 0) or each row (axis 1) multiplied by its factor."""
    if not sparse.issparse(array):
        return array * np.expand_dims(factors, axis)
    diagonal = sparse.diags_array(factors, format="csr")
    return sparse.csr_array(diagonal @ array if axis else array @ diagonal)


def _rescaled(function: Function, d: Vector) -> Function:
    """u ↦ function(d·u)."""
    match function:
        case L1():
            return L1(function.weight * d)
        case SquaredL2() | ElasticNet():
            return ElasticNet(function.l1 * d, function.l2 * d**2)
        case Huber():
            return Huber(function.weight * d, function.delta / d)
        case Equality():
            return Equality(function.b / d)
        case Box():
            return Box(function.lower / d, function.upper / d)
    return function
