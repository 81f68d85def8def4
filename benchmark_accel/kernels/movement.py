"""The step rule's sums over long vectors, in one pass and on several cores."""

import numpy as np

from benchmark_accel.kernels.jit import reduction
from benchmark_accel.kernels.threads import on_threads, thread_count
from benchmark_accel.model.checks import Vector

FEWEST_BYTES = 2_000_000  # to a thread
PIECE = 16_384  # the pieces are the same on any number of threads, and so are the sums


def compiled_sums(a: Vector, old_a: Vector, b: Vector, old_b: Vector) -> tuple[float, float]:
    """⟨a − old a, b − old b⟩ and ⟨a, b⟩."""
    vectors = tuple(np.asarray(v, a.dtype) for v in (a, old_a, b, old_b))
    pieces = np.empty((-(-a.size // PIECE), 2))
    count = thread_count(a.nbytes // FEWEST_BYTES)
    edges = [len(pieces) * i // count for i in range(count + 1)]
    on_threads(lambda *span: _sums(vectors, pieces, *span), edges, edges[1:])
    return tuple(pieces.sum(axis=0).tolist())


@reduction
def _sums(vectors: tuple[Vector, ...], pieces: Vector, first: int, end: int) -> None:
    for piece in range(first, end):
        span = slice(piece * PIECE, (piece + 1) * PIECE)
        a, old_a, b, old_b = vectors[0][span], vectors[1][span], vectors[2][span], vectors[3][span]
        moved = size = 0.0
        for i in range(a.size):
            moved += (a[i] - old_a[i]) * (b[i] - old_b[i])
            size += a[i] * b[i]
        pieces[piece, 0], pieces[piece, 1] = moved, size
