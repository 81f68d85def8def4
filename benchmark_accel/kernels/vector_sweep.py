"""The paper's iterations on flat vectors, for any separable g and h and any K with a matrix."""

from typing import Any

import numpy as np
from scipy import sparse

from benchmark_accel.kernels.jit import in_place, reduction, wide_vectors
from benchmark_accel.kernels.updates import ascend, assign, average, descend, reflect
from benchmark_accel.model import Problem
from benchmark_accel.model.checks import Vector

ABSENT, DIFFERENCE, DENSE, SPARSE = range(4)


def packed_operator(problem: Problem) -> tuple[Any, ...]:
    """K as (kind, dense, data, indices, indptr), of one type whatever the kind."""
    kind, dense, rows = ABSENT, np.zeros((0, 0)), None
    if problem.has_h and problem.K.is_chain_difference:
        kind = DIFFERENCE
    elif problem.has_h:
        matrix = problem.K.matrix()
        kind, dense, rows = (
            (SPARSE, dense, matrix) if sparse.issparse(matrix) else (DENSE, matrix, None)
        )
    arrays = (np.zeros(0),) * 3 if rows is None else (rows.data, rows.indices, rows.indptr)
    # Unsigned indices spare Numba its check for negative ones.
    indices = (array.astype(np.uint64) for array in arrays[1:])
    return kind, np.ascontiguousarray(dense), arrays[0], *indices


@reduction
def _apply(K: Any, x: Vector, out: Vector) -> None:
    kind, dense, data, indices, indptr = K
    if kind == DIFFERENCE:
        for i in range(out.size):
            out[i] = x[i + 1] - x[i]
    elif kind == DENSE:
        for i in range(out.size):
            total = 0.0
            for j in range(x.size):
                total += dense[i, j] * x[j]
            out[i] = total
    else:
        for i in range(out.size):
            total = 0.0
            for p in range(indptr[i], indptr[i + 1]):
                total += data[p] * x[indices[p]]
            out[i] = total


@in_place
def _add_adjoint(K: Any, y: Vector, out: Vector, scratch: Any) -> None:
    kind, dense, data, indices, indptr = K
    if kind == DIFFERENCE:
        out[0] -= y[0]
        for i in range(y.size - 1):
            out[i + 1] += y[i] - y[i + 1]
        out[y.size] += y[y.size - 1]
    elif kind == DENSE:
        add_rows(dense, y, out, scratch)
    elif kind == SPARSE:
        for i in range(y.size):
            for p in range(indptr[i], indptr[i + 1]):
                out[indices[p]] += data[p] * y[i]


@in_place
def add_rows(matrix: Vector, weights: Vector, out: Vector, chosen: Any) -> None:
    """out += weights @ matrix, reading only the rows whose weight is not zero, four at a time."""
    wide_vectors()
    count = 0
    for i in range(weights.size):
        chosen[count] = i
        count += weights[i] != 0
    for p in range(0, count - 3, 4):
        i0, i1, i2, i3 = chosen[p], chosen[p + 1], chosen[p + 2], chosen[p + 3]
        w0, w1, w2, w3 = weights[i0], weights[i1], weights[i2], weights[i3]
        for j in range(out.size):
            first = out[j] + w0 * matrix[i0, j] + w1 * matrix[i1, j]
            out[j] = first + (w2 * matrix[i2, j] + w3 * matrix[i3, j])
    for p in range(count - count % 4, count):
        i0, w0 = chosen[p], weights[chosen[p]]
        for j in range(out.size):
            out[j] += w0 * matrix[i0, j]


@in_place
def _average_gradient(
    grad: Vector, point: Vector, eta: float, quadratic: Any, work: Vector, scratch: Any
) -> None:
    """An affine gradient obeys z's recursion, and `point` is sparse where z is not."""
    hessian, grad_at_zero = quadratic
    assign(work, grad_at_zero)
    add_rows(hessian, point, work, scratch)
    average(grad, work, eta)


@in_place
def vector_sweep(
    n: int, form: Any, etas: Any, state: Any, g: Any, h: Any, K: Any, quadratic: Any, work: Any
) -> None:
    """n iterations in place. With an empty `quadratic`, `grad` is left for the caller to update."""
    (reflects, dual_first), (eta_x, eta_y, eta_z), (x, y, z, grad) = form, etas, state
    force, x_bar, image, y_bar, scratch = work
    has_h, is_quadratic = K[0] != ABSENT, quadratic[0].size > 0
    for _ in range(n):
        assign(force, grad)
        if reflects and is_quadratic:
            average(z, x, eta_z)
            _average_gradient(grad, x, eta_z, quadratic, x_bar, scratch)
            reflect(force, grad)
        if has_h and dual_first:
            assign(y_bar, y)
            _apply(K, x, image)
            ascend(y, image, eta_y, h[0], h[1])
            reflect(y_bar, y)
            _add_adjoint(K, y_bar, force, scratch)
        elif has_h:
            _add_adjoint(K, y, force, scratch)
        descend(x, force, eta_x, g[0], g[1], x_bar)
        if has_h and not dual_first:
            _apply(K, x_bar, image)
            ascend(y, image, eta_y, h[0], h[1])
        if not reflects:
            average(z, x_bar, eta_z)
            if is_quadratic:
                _average_gradient(grad, x_bar, eta_z, quadratic, force, scratch)
