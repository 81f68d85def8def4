"""Sweeps an image on several cores, as overlapping strips that need no word from each other.

An iteration carries information one row, so a strip with n + 1 spare rows on each side is exact
inside for n iterations.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial

import numba

from benchmark_accel.methods.compiled.memory import aligned_copy, aligned_empty
from benchmark_accel.model.checks import Vector

LONGEST_SPELL = 32  # iterations between exchanges
FEWEST_ROWS, FEWEST_PIXELS = 4 * LONGEST_SPELL, 50_000  # in a strip

Sweep = Callable[[int, Vector, Vector, slice], None]


def strip_count(height: int, width: int) -> int:
    """As many as pay, within Numba's limit on threads."""
    most = min(height // FEWEST_ROWS, height * width // FEWEST_PIXELS)
    return min(most, numba.get_num_threads()) if most > 1 else 1


def sweep_strips(sweep: Sweep, n: int, x: Vector, y: Vector, count: int) -> tuple[Vector, Vector]:
    """New x and y after n iterations of `sweep(n, x, y, rows)`, which works in place."""
    edges = [len(x) * i // count for i in range(count + 1)]
    for done in range(0, n, LONGEST_SPELL):
        new = aligned_empty(*x.shape), aligned_empty(*y.shape)
        advance = partial(_strip, sweep, min(LONGEST_SPELL, n - done), (x, y), new)
        others = _pool(os.getpid()).map(advance, edges[1:-1], edges[2:])
        advance(edges[0], edges[1])
        list(others)  # waits
        x, y = new
    return x, y


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Kept, because a new thread starts on its parent's core. Threads do not survive a fork."""
    return ThreadPoolExecutor()


def _strip(
    sweep: Sweep, n: int, old: tuple[Vector, Vector], new: tuple[Vector, Vector], top: int, end: int
) -> None:
    rows = slice(max(top - n - 1, 0), end + n + 1)
    x, y = aligned_copy(old[0][rows]), aligned_copy(old[1][:, rows])
    sweep(n, x, y, rows)
    inside = slice(top - rows.start, end - rows.start)
    new[0][top:end], new[1][:, top:end] = x[inside], y[:, inside]
