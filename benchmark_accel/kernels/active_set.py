"""Compiles the steps of the active-set finisher, with faster twins of their linear algebra."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from numba.extending import overload, register_jitable

from benchmark_accel.kernels.jit import OPTIONS, in_place, inlined, kernel, reduction, wide_vectors
from benchmark_accel.methods.finishers import faces
from benchmark_accel.methods.finishers.active_set import ActiveSet
from benchmark_accel.methods.finishers.faces import RIDGE, stiffest
from benchmark_accel.model.checks import Vector

LARGEST_FACE = 600  # beyond it LAPACK inverts faster

for _helper in (faces.first_kink, faces.close, faces.run_end, faces.has_kink, stiffest):
    register_jitable(**OPTIONS)(_helper)


@in_place
def _add_rows(matrix: Vector, weights: Vector, out: Vector, chosen: Any) -> None:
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


@overload(faces.add_multiple, jit_options=OPTIONS | {"_nrt": False})
def _add_multiple(target, factor, v):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    def add(target, factor, v):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        wide_vectors()
        for i in range(v.size):
            target[i] += factor * v[i]

    return add


@kernel
def _gradient(x: Vector, H: Vector, c: Vector, l2: Vector, grad: Vector) -> None:
    for i in range(x.size):
        grad[i] = l2[i] * x[i] - c[i]
    _add_rows(H, x, grad, np.empty(x.size + 1, np.uint64))


def _invert(starts: Any, ends: Any, H: Vector, l2: Vector, inverse: Vector) -> None:
    (faces.invert if len(inverse) > LARGEST_FACE else _invert_small)(starts, ends, H, l2, inverse)


@reduction
def _invert_small(starts: Any, ends: Any, H: Vector, l2: Vector, inverse: Vector) -> None:
    """From the inverse of the Cholesky factor. SciPy's BLAS would wake a second pool of threads."""
    p = len(inverse)
    root, row, sums = np.zeros((p + 3, p)), np.empty(p), np.empty(len(H))  # rows go in fours
    for a in range(p):
        _level_row(starts[: a + 1], ends, H, sums, row)
        pivot = diagonal = row[a] + l2[starts[a] : ends[a]].sum()
        new = inverse[a]  # which is free until the end
        new[:a], new[a] = 0.0, 1.0
        for b in range(0, a, 4):
            s0, s1, s2, s3, n = 0.0, 0.0, 0.0, 0.0, min(b + 4, a)
            for j in range(n):
                s0, s1 = s0 + root[b, j] * row[j], s1 + root[b + 1, j] * row[j]
                s2, s3 = s2 + root[b + 2, j] * row[j], s3 + root[b + 3, j] * row[j]
            pivot -= s0 * s0 + s1 * s1 + s2 * s2 + s3 * s3
            _add_four(root, b, (-s0, -s1, -s2, -s3), new, n)
        scale = 1 / np.sqrt(max(pivot, 0.0) + RIDGE * (diagonal if diagonal > 0 else stiffest(H)))
        for j in range(a + 1):
            root[a, j] = scale * new[j]
    for a in range(p):  # rootᵀ·root
        inverse[a] = 0.0
        for b in range(a, p, 4):
            weights = root[b, a], root[b + 1, a], root[b + 2, a], root[b + 3, a]
            _add_four(root, b, weights, inverse[a], a + 1)
        for b in range(a):
            inverse[b, a] = inverse[a, b]


@inlined
def _level_row(starts: Any, ends: Any, H: Vector, sums: Vector, row: Vector) -> None:
    """The levels' Hessian between the last of these runs and each of them."""
    first, end = starts[-1], ends[starts.size - 1]
    sums[:end] = 0.0
    for i in range(first, end):
        for j in range(end):
            sums[j] += H[i, j]
    for b in range(starts.size):
        j, row[b] = starts[b], 0.0
        while j < ends[b]:  # most runs are too short for a vectorised loop
            row[b] += sums[j]
            j += 1


@inlined
def _add_four(matrix: Vector, i: int, weights: Any, out: Vector, n: int) -> None:
    """out[:n] += weights @ matrix[i : i + 4, :n]."""
    w0, w1, w2, w3 = weights
    for j in range(n):
        first = out[j] + w0 * matrix[i, j] + w1 * matrix[i + 1, j]
        out[j] = first + (w2 * matrix[i + 2, j] + w3 * matrix[i + 3, j])


class CompiledActiveSet(ActiveSet):
    steps = SimpleNamespace(
        gradient=_gradient,
        invert=_invert,
        **{
            step.__name__: kernel(step)
            for step in (
                faces.find_runs,
                faces.aim,
                faces.walk,
                faces.open_blocks,
                faces.multiplier,
            )
        },
    )
