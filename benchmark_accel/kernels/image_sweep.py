"""The same updates for K = the gradient of an image, row by row: each array is read once."""

from typing import Any

import numpy as np

from benchmark_accel.kernels.blur import BAND, filter_band, filter_radius
from benchmark_accel.kernels.jit import in_place, wide_vectors
from benchmark_accel.kernels.memory import LINE
from benchmark_accel.kernels.raw import count, publish, wait_for
from benchmark_accel.kernels.updates import (
    ascend,
    assign,
    average,
    descend,
    into_disc,
    reflect,
)
from benchmark_accel.model.checks import Vector

DEPTH, CACHED_PIXELS = 8, 24_000  # six arrays of that many fill about 1 MB
WORK_ROWS = 5 + 2 * DEPTH


@in_place
def _dual_row(
    down: Vector, across: Vector, row: Vector, below: Vector, eta: float, h: Any, work: Any
) -> None:
    """In the last row, `below` is the row itself."""
    wide_vectors()
    prox, radius = h
    right, last = row[1:], row.size - 1
    if radius > 0:
        for j in range(last):
            a, b = down[j] + eta * (below[j] - row[j]), across[j] + eta * (right[j] - row[j])
            down[j], across[j] = into_disc(a, b, radius)
        a = down[last] + eta * (below[last] - row[last])
        down[last], across[last] = into_disc(a, across[last], radius)
    else:
        for j in range(last):
            work[0, j], work[1, j] = below[j] - row[j], right[j] - row[j]
        work[0, last], work[1, last] = below[last] - row[last], 0.0
        ascend(down, work[0], eta, prox, 0.0)
        ascend(across, work[1], eta, prox, 0.0)


@in_place
def adjoint_row(out: Vector, base: Vector, above: Vector, down: Vector, across: Vector) -> None:
    """out = base + a row of K*y, in base's precision. At the edges, `above` or `down` is zero."""
    wide_vectors()
    last = out.size - 1
    out[0] = base[0] + above[0] - down[0] - across[0]
    # Shifted views and not shifted indices, which LLVM vectorises poorly.
    inner, base_1, above_1, down_1, across_1 = out[1:], base[1:], above[1:], down[1:], across[1:]
    for j in range(last - 1):
        inner[j] = base_1[j] + above_1[j] - down_1[j] + across[j] - across_1[j]
    out[last] = base[last] + above[last] - down[last] + across[last - 1]


@in_place
def _advance_row(
    i: int, form: Any, etas: Any, state: Any, g: Any, h: Any, work: Any, bars: Any
) -> None:
    """One iteration's updates at row i. `bars` holds the extrapolations of two rows."""
    dual_first, (eta_x, eta_y, eta_z), (x, y, z, grad) = form[1], etas, state
    down, across, (prox, slope), last = y[0], y[1], g, len(x) - 1
    force, across_bar, zero = work[2], work[3], work[4]
    bar, bar_above = bars[i % 2], bars[1 - i % 2]
    if dual_first:  # `bar` is a row of 2y⁺ − y; otherwise it is a row of x̄
        assign(bar, down[i])
        assign(across_bar, across[i])
        _dual_row(down[i], across[i], x[i], x[min(i + 1, last)], eta_y, h, work)
        reflect(bar, down[i])
        reflect(across_bar, across[i])
        above, here, beside, x_bar = bar_above, bar, across_bar, work[0]
    else:
        above, here, beside, x_bar = down[i - 1], down[i], across[i], bar
    base = grad[min(i, len(grad) - 1)]
    adjoint_row(force, base, above if i else zero, here if i < last else zero, beside)
    descend(x[i], force, eta_x, prox, slope[min(i, len(slope) - 1)], x_bar)
    if len(z):
        average(z[i], x_bar, eta_z)
    if not dual_first:  # y lags by a row, as it needs x̄ of the row below
        if i:
            _dual_row(down[i - 1], across[i - 1], bar_above, bar, eta_y, h, work)
        if i == last:
            _dual_row(down[i], across[i], bar, bar, eta_y, h, work)


def deepest_group(width: int, blur: Any) -> int:
    """How many iterations can cross the image together and still find their rows in the cache."""
    return min(max(CACHED_PIXELS // (_distances(blur)[1] * width), 1), DEPTH)


def crossings(n: int, depth: int, threads: int = 1) -> tuple[Any, Any]:
    """The iterations in each of the groups, of which the threads get equally many, and counters."""
    groups = min(-(-n // (depth * threads)) * threads, n)
    depths = np.array([(n + group) // groups for group in range(groups)], np.int64)
    return depths, np.zeros((groups + 1, 2 * LINE), np.int64)


@in_place
def _distances(blur: Any) -> tuple[int, int]:
    """The rows by which the gradient follows an iteration, and by which the next iteration does."""
    if blur is None:
        return 0, 1
    wake = filter_radius(blur) + BAND - 1
    return wake, wake + filter_radius(blur)  # it must not reach a row of z still to be read


@in_place
def image_sweep(
    groups: Any, form: Any, etas: Any, state: Any, g: Any, h: Any, work: Any, blur: Any
) -> None:
    """The iterations of `crossings`, in place. An absent `grad` or slope is one row of zeros, an
    absent z no row.

    A group crosses the image together, each iteration some rows behind the one before. Threads that
    are given the same `groups` take them in turn, and follow one another in the same way. If ∇f is
    the filter `blur`, each iteration renews `grad` in its wake. Otherwise there is no f.
    """
    (depths, counters), height, (wake, spacing) = groups, len(state[0]), _distances(blur)
    group = count(counters[0])
    while group < depths.size:
        depth, lead = depths[group], spacing * depths[group - 1]
        for front in range(height + wake + spacing * (depth - 1)):
            if group:
                wait_for(counters[group], lead + min(front + 1, height + wake - spacing))
            for lag in range(depth):
                i = front - lag * spacing
                if 0 <= i < height:
                    _advance_row(i, form, etas, state, g, h, work, work[5 + 2 * lag :])
                if blur is not None and 0 <= i - wake < height and (i - wake) % BAND == 0:
                    filter_band(state[2], i - wake, blur, state[3])
            publish(counters[group + 1], front + 1)
        group = count(counters[0])
