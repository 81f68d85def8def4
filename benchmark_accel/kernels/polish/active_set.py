"""An active-set method for ½xᵀHx − cᵀx + Σ l1ᵢ|xᵢ| + tv·Σ|xᵢ₊₁ − xᵢ|.

Where the signs of x and of its jumps are fixed, the objective is a quadratic in one level for
each run of equal entries. A round minimises that quadratic, closing each level or jump that
reaches zero on the way, and then opens the blocks along which the objective falls fastest.
"""

from typing import Any

import numpy as np

from benchmark_accel.kernels.jit import kernel
from benchmark_accel.kernels.polish.faces import minimise_on_face, stiffest_of
from benchmark_accel.kernels.vector_sweep import add_rows
from benchmark_accel.model.checks import Vector

MOST_OPENED = 16
NUDGE, FLAT = 1e-10, 1e-11  # relative: how far a block is opened, and a slope that counts as zero


@kernel
def descend_faces(
    x: Vector, grad: Vector, quadratic: Any, l1: Vector, l2: Vector, tv: float, budget: float
) -> bool:
    """Improve x in place within `budget` multiplications. Return whether it is optimal."""
    scratch = np.empty(x.size + 1, np.uint64)
    _gradient(x, quadratic, l2, grad, scratch)
    clean_rounds = 0
    while clean_rounds < 2:
        starts, ends = _runs(x, l1, tv)
        budget -= starts.size**3 + 100 * x.size + 20 * x.size * starts.size
        if budget < 0:
            return False
        minimise_on_face(x, starts, ends, quadratic[0], grad, l1, l2, tv)
        _gradient(x, quadratic, l2, grad, scratch)
        if _open_blocks(x, grad, l1, tv, quadratic):
            _gradient(x, quadratic, l2, grad, scratch)
            clean_rounds = 0
        else:
            clean_rounds += 1
    return True


@kernel
def multiplier(x: Vector, grad: Vector, l1: Vector, tv: float, y: Vector) -> None:
    """An optimal y: one for which yᵢ − yᵢ₋₁ − gradᵢ is a subgradient of l1ᵢ|xᵢ|."""
    least, most = np.zeros(x.size), np.zeros(x.size)
    for i in range(x.size):
        least[i] = grad[i] + (l1[i] if x[i] > 0 else -l1[i])
        most[i] = grad[i] + (-l1[i] if x[i] < 0 else l1[i])
    low, high = np.zeros(x.size), np.zeros(x.size)
    for i in range(x.size - 1):  # the interval that yᵢ can reach from the left
        floor, ceiling = (tv if x[i + 1] > x[i] else -tv), (-tv if x[i + 1] < x[i] else tv)
        low[i] = min(max(low[i - 1] + least[i], floor), ceiling)
        high[i] = min(max(high[i - 1] + most[i], floor), ceiling)
    for i in range(x.size - 2, -1, -1):
        y[i] = min(max(y[i + 1] - (least[i + 1] + most[i + 1]) / 2, low[i]), high[i])


@kernel
def _gradient(x: Vector, quadratic: Any, l2: Vector, grad: Vector, scratch: Any) -> None:
    for i in range(x.size):
        grad[i] = quadratic[1][i] + l2[i] * x[i]
    add_rows(quadratic[0], x, grad, scratch)


@kernel
def _run_end(x: Vector, start: int, tv: float) -> int:
    end = start + 1
    while tv > 0 and end < x.size and x[end] == x[start]:
        end += 1
    return end


@kernel
def _runs(x: Vector, l1: Vector, tv: float) -> tuple[Any, Any]:
    """The runs of equal entries that no kink holds at zero."""
    starts, ends = np.empty(x.size, np.int64), np.empty(x.size, np.int64)
    count = start = 0
    while start < x.size:
        starts[count], ends[count] = start, _run_end(x, start, tv)
        start = ends[count]
        count += x[starts[count]] != 0 or l1[starts[count] : start].sum() == 0
    return starts[:count], ends[:count]


@kernel
def _open_blocks(x: Vector, grad: Vector, l1: Vector, tv: float, quadratic: Any) -> bool:
    """Nudge the steepest block of a run, in each of the steepest runs; False if none descends."""
    hessian, d = quadratic[0], x.size
    flat, size = FLAT * np.abs(quadratic[1]).max(), np.abs(x).max()
    stiffest = stiffest_of(hessian)
    gains, signs, firsts, ends = (
        np.zeros(d),
        np.zeros(d),
        np.empty(d, np.int64),
        np.empty(d, np.int64),
    )
    start = 0
    while start < d:
        end = _run_end(x, start, tv)
        is_held = x[start] == 0 and l1[start:end].sum() > 0
        for sign in (-1, 1):
            slope, first = np.inf, start
            for i in range(start, end):  # Kadane's search for the block of least slope
                entry = tv * (1.0 if i > start else sign * np.sign(x[i] - x[i - 1]) if i else 0.0)
                if entry < slope:
                    slope, first = entry, i
                slope += sign * grad[i] + l1[i] * (sign * np.sign(x[i]) if x[i] else 1.0)
                leave = 1.0 if i + 1 < end else sign * np.sign(x[i] - x[i + 1]) if end < d else 0.0
                total, is_whole = slope + tv * leave, first == start and i + 1 == end
                if total < -flat and (is_held or not is_whole):
                    gain = total**2 / ((i + 1 - first) * (hessian[i, i] or stiffest))
                    if gain > gains[start]:
                        gains[start], firsts[start], ends[start], signs[start] = (
                            gain,
                            first,
                            i + 1,
                            sign,
                        )
        start = end
    for opened in range(MOST_OPENED):
        run = gains.argmax()
        if gains[run] == 0:
            return opened > 0
        nudge = signs[run] * NUDGE * (abs(x[firsts[run]]) or size or flat / stiffest)
        for i in range(firsts[run], ends[run]):
            x[i] += nudge
        gains[run] = 0.0
    return True
