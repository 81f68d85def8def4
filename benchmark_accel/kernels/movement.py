"""The step rules' sums and blends of vectors, in one pass. Long ones use several cores."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from benchmark_accel.kernels.jit import exact, reduction_in_place
from benchmark_accel.kernels.threads import on_threads, thread_count
from benchmark_accel.methods.control.arithmetic import BLOCK, Arithmetic, Moves
from benchmark_accel.model.checks import Vector

FEWEST_BYTES = 1_500_000  # to a thread
SHORT_BYTES = FEWEST_BYTES / 8  # of a vector that is copied without asking for threads
PIECE = 16_384  # the pieces are the same on any number of threads, and so are the sums


class CompiledArithmetic(Arithmetic):
    def sums(self, *moves: Moves) -> list[tuple[float, float]]:
        if all(each[0].size <= BLOCK for each in moves):
            return [_piece_sums(*each) for each in moves]
        tasks = []
        for a, *others in moves:
            pieces = np.empty((-(-a.size // PIECE), 2))
            tasks.append((a, *(np.asarray(v, a.dtype) for v in others), pieces))
        _shared(_sums, tasks)
        return [tuple(map(sum, task[-1].T.tolist())) for task in tasks]  # type: ignore[misc]

    def blends(self, share: float, *pairs: tuple[Vector, Vector]) -> list[Vector]:
        tasks = [(old, new, np.empty(new.size)) for old, new in pairs]
        _shared(partial(_blend, float(share)), tasks)
        return [out for _, _, out in tasks]


def copies(sources: Sequence[Vector]) -> list[Vector]:
    if sources[0].nbytes <= SHORT_BYTES:
        return [source.copy() for source in sources]
    copy_into(targets := list(map(np.empty_like, sources)), sources)
    return targets


def copy_into(targets: Sequence[Vector], sources: Sequence[Vector]) -> None:
    pairs = list(zip(targets, sources, strict=True))
    if targets[0].nbytes > SHORT_BYTES:
        return _shared(_copy, pairs)
    for target, source in pairs:
        target[:] = source


def _shared(work: Callable[..., None], tasks: Sequence[Sequence[Any]]) -> None:
    """work(*task, i, count) for each task, on the ith of so many threads."""
    count = thread_count(sum(task[0].nbytes for task in tasks) // FEWEST_BYTES)

    def part(i: int) -> None:
        for task in tasks:
            work(*task, i, count)

    if count == 1:
        return part(0)
    on_threads(part, range(count))


def _copy(target: Vector, source: Vector, i: int, count: int) -> None:
    part = slice(target.size * i // count, target.size * (i + 1) // count)
    target[part] = source[part]


@exact
def _blend(share: float, old: Vector, new: Vector, out: Vector, i: int, count: int) -> None:
    for j in range(np.uint64(out.size * i // count), np.uint64(out.size * (i + 1) // count)):
        out[j] = old[j] + share * (new[j] - old[j])


@reduction_in_place
def _sums(
    a: Vector, old_a: Vector, b: Vector, old_b: Vector, pieces: Vector, i: int, count: int
) -> None:
    for piece in range(len(pieces) * i // count, len(pieces) * (i + 1) // count):
        own = slice(piece * PIECE, (piece + 1) * PIECE)
        pieces[piece, 0], pieces[piece, 1] = _piece_sums(a[own], old_a[own], b[own], old_b[own])


@reduction_in_place
def _piece_sums(a: Vector, old_a: Vector, b: Vector, old_b: Vector) -> tuple[float, float]:
    moved = size = 0.0
    for j in range(a.size):
        moved += (a[j] - old_a[j]) * (b[j] - old_b[j])
        size += a[j] * b[j]
    return moved, size
