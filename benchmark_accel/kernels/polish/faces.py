"""The minimum of the objective of `active_set` while x and its jumps keep their signs."""

from typing import Any

import numpy as np

from benchmark_accel.kernels.jit import kernel, reduction, wide_vectors
from benchmark_accel.kernels.updates import assign
from benchmark_accel.kernels.vector_sweep import add_rows
from benchmark_accel.model.checks import Vector

RIDGE = 1e-9  # relative; keeps a singular face solvable, and the next round corrects for it


@kernel
def minimise_on_face(
    x: Vector,
    starts: Any,
    ends: Any,
    hessian: Vector,
    grad: Vector,
    l1: Vector,
    l2: Vector,
    tv: float,
) -> None:
    p = starts.size
    inverse, level, move, pull = (
        _face_inverse(starts, ends, hessian, l2),
        x[starts],
        np.zeros(p),
        np.empty(p),
    )
    # kinks[a] is the sign that level a must keep, and jumps[a] that of level a + 1 minus level a.
    kinks, jumps, zeroed, merged = (
        np.zeros(p),
        np.zeros(p),
        np.zeros(p, np.bool_),
        np.zeros(p, np.bool_),
    )
    for a in range(p):
        start, end = starts[a], ends[a]
        weight = l1[start:end].sum()
        left = np.sign(level[a] - x[start - 1]) if start else 0.0
        right = np.sign(level[a] - x[end]) if end < x.size else 0.0
        slope = grad[start:end].sum() + weight * np.sign(level[a]) + tv * (left + right)
        for b in range(p):
            move[b] -= slope * inverse[a, b]
        touches_next = a + 1 < p and starts[a + 1] == end
        borders_zero = (start > 0 and x[start - 1] == 0) or (end < x.size and x[end] == 0)
        kinks[a] = np.sign(level[a]) * (weight > 0 or (tv > 0 and borders_zero))
        jumps[a] = -right * (tv > 0 and touches_next)
    while True:
        share, hit, is_jump = 1.0, -1, False
        for a in range(p):
            if kinks[a] * (level[a] + share * move[a]) < 0 and kinks[a] * move[a] < 0:
                share, hit, is_jump = max(-level[a] / move[a], 0.0), a, False
            if jumps[a] != 0:
                jump, change = level[a + 1] - level[a], move[a + 1] - move[a]
                if jumps[a] * (jump + share * change) < 0 and jumps[a] * change < 0:
                    share, hit, is_jump = max(-jump / change, 0.0), a, True
        for a in range(p):
            level[a] += share * move[a]
        if hit < 0:
            break
        # One more linear constraint on the levels is a rank-one change to the inverse.
        assign(pull, inverse[hit])
        if is_jump:
            merged[hit], jumps[hit] = True, 0.0
            for a in range(p):
                pull[a] -= inverse[hit + 1, a]
            stiffness, excess = pull[hit] - pull[hit + 1], move[hit] - move[hit + 1]
        else:
            zeroed[hit] = True
            stiffness, excess = pull[hit], move[hit]
        _spread_zeros(zeroed, merged, kinks, jumps)
        if stiffness <= 0:
            break
        for a in range(p):
            move[a] = (1 - share) * (move[a] - pull[a] * (excess / stiffness))
            pull[a] *= not zeroed[a] or a == hit
        _subtract_outer(inverse, pull, 1 / stiffness)
    for a in range(p):
        level[a] = 0.0 if zeroed[a] else level[a - 1] if a and merged[a - 1] else level[a]
        x[starts[a] : ends[a]] = level[a]


@kernel
def _spread_zeros(zeroed: Any, merged: Any, kinks: Vector, jumps: Vector) -> None:
    """Levels that have merged are zero together, and then have no sign left to keep."""
    p = zeroed.size
    for a in range(p - 1):
        zeroed[a + 1] |= zeroed[a] and merged[a]
    for a in range(p - 1, -1, -1):
        if a + 1 < p:
            zeroed[a] |= zeroed[a + 1] and merged[a]
            jumps[a] *= not (zeroed[a] and zeroed[a + 1])
        kinks[a] *= not zeroed[a]


@reduction
def _face_inverse(starts: Any, ends: Any, hessian: Vector, l2: Vector) -> Vector:
    """The inverse of the levels' Hessian, from the inverse of its Cholesky factor."""
    p = starts.size
    root, row = np.zeros((p, p)), np.empty(p)
    for a in range(p):
        for b in range(a + 1):
            total = 0.0
            for i in range(starts[a], ends[a]):
                for j in range(starts[b], ends[b]):
                    total += hessian[i, j]
            row[b] = total
        pivot = diagonal = row[a] + l2[starts[a] : ends[a]].sum()
        for b in range(a):
            share = 0.0
            for j in range(b + 1):
                share += root[b, j] * row[j]
            pivot -= share * share
            for j in range(b + 1):
                root[a, j] -= share * root[b, j]
        root[a, a] = 1.0
        ridge = RIDGE * (diagonal if diagonal > 0 else stiffest_of(hessian))
        scale = 1 / np.sqrt(max(pivot, 0.0) + ridge)
        for j in range(a + 1):
            root[a, j] *= scale
    inverse, column, chosen = np.zeros((p, p)), np.zeros(p), np.empty(p + 1, np.uint64)
    for a in range(p):  # rootᵀ·root; SciPy's BLAS would wake a second pool of threads
        for b in range(p):
            column[b] = root[b, a]
        add_rows(root, column, inverse[a, : a + 1], chosen)
        for b in range(a):
            inverse[b, a] = inverse[a, b]
    return inverse


@kernel
def _subtract_outer(matrix: Vector, v: Vector, factor: float) -> None:
    wide_vectors()
    for i in range(v.size):
        weight = factor * v[i]
        if weight != 0:
            for j in range(v.size):
                matrix[i, j] -= weight * v[j]


@kernel
def stiffest_of(hessian: Vector) -> float:
    """The largest diagonal entry; it stands in for that of a zero column."""
    top = 0.0
    for i in range(len(hessian)):
        top = max(top, hessian[i, i])
    return top
