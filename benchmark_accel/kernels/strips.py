"""Sweeps an image on several cores, as strips that need no word from each other.

An iteration carries information one row. After n of them a strip is wrong only within n + 1 rows
of a cut, and those rows are taken from a seam: a copy of twice as many, swept on its own.
"""

from collections.abc import Callable
from functools import partial

from benchmark_accel.kernels.memory import aligned_copy, aligned_empty
from benchmark_accel.kernels.threads import on_threads, thread_count
from benchmark_accel.model.checks import Vector

LONGEST_SPELL = 16  # iterations between exchanges
FEWEST_ROWS, FEWEST_PIXELS = 8 * LONGEST_SPELL, 50_000  # in a strip

Planes = list[Vector]  # x, and the two halves of y
Sweep = Callable[[int, Planes, slice], None]


def strip_count(height: int, width: int) -> int:
    return thread_count(min(height // FEWEST_ROWS, height * width // FEWEST_PIXELS))


def sweep_strips(sweep: Sweep, n: int, x: Vector, y: Vector, count: int) -> tuple[Vector, Vector]:
    """New x and y after n iterations of `sweep(n, planes, rows)`, which works in place."""
    new_x, new_y = (aligned_empty(*v.shape, dtype=v.dtype) for v in (x, y))
    old, new = [x, *y], [new_x, *new_y]
    spells = -(-n // LONGEST_SPELL)
    for spell in range(spells):
        length = (n + spell) // spells
        reach = length + 1
        # Every strip but the last also sweeps a seam, and is shorter for it.
        work = len(x) + 4 * reach * (count - 1)
        edges = [*(work * i // count - 4 * reach * i for i in range(count)), len(x)]
        seams = {
            cut: [aligned_copy(p[cut - 2 * reach : cut + 2 * reach]) for p in old]
            for cut in edges[1:-1]
        }
        on_threads(partial(_strip, sweep, length, old, new, seams), edges, edges[1:])
        for cut, seam in seams.items():
            for plane, rows in zip(new, seam, strict=True):
                plane[cut - reach : cut + reach] = rows[reach:-reach]
        old = new
    return new_x, new_y


def _strip(
    sweep: Sweep, n: int, old: Planes, new: Planes, seams: dict[int, Planes], top: int, end: int
) -> None:
    if old is not new:
        for source, target in zip(old, new, strict=True):
            target[top:end] = source[top:end]
    sweep(n, [plane[top:end] for plane in new], slice(top, end))
    if end in seams:
        sweep(n, seams[end], slice(end - 2 * (n + 1), end + 2 * (n + 1)))
