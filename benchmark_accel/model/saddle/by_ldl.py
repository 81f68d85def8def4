"""A sparse factor of the saddle matrix."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import spilu

from benchmark_accel.model.checks import Vector
from benchmark_accel.model.factors import MOST_ENTRIES, NARROW_BAND, FactorCost
from benchmark_accel.model.saddle.base import BLAS_SPEED, Saddle
from benchmark_accel.model.saddle.by_lapack import TwoCholeskys

LEAST_TAIL, TAIL_DENSITY = 60, 0.5  # of the last columns of a sparse factor, to be taken as dense
QUICK_ENTRIES, QUICK_FRONT = 30_000, 1500  # beyond both, an ordering is too dear for an estimate
CORE_SHARE = 0.3  # of the widest front: about the dense block that minimum degree ends with


class Sparse(Saddle):
    """LDLᵀ of the whole matrix, in the order of a narrow band or else of minimum degree."""

    def __init__(self, H: Any, M: Any, may_guess: bool) -> None:
        super().__init__(H, M)
        n, size, M = self.n, self.n + self.m, sparse.coo_array(M)
        rows, columns, entries = M.row + n, M.col, M.data
        self._diagonal = np.zeros(size)
        if H is not None:
            below, self._diagonal[:n] = sparse.tril(H, -1, "coo"), H.diagonal()
            rows, columns = np.r_[rows, below.row], np.r_[columns, below.col]
            entries = np.r_[entries, below.data]
        self._given = rows, columns, entries
        degrees = np.bincount(rows, minlength=size) + np.bincount(columns, minlength=size)
        is_full = degrees > max(10 * size**0.5, 10 * degrees.mean())  # these go last
        is_kept = ~(is_full[rows] | is_full[columns]) if is_full.any() else slice(None)
        edges = rows[is_kept], columns[is_kept]
        half = sparse.csr_array((np.ones(edges[0].size, np.float32), edges), (size, size))
        order = reverse_cuthill_mckee(half + half.T, True)
        front = _widest_front(order, *edges)
        if front <= NARROW_BAND and self._arrange(order, is_full, "banded", 2 * rows.size + size):
            return
        if may_guess and rows.size > QUICK_ENTRIES and front > QUICK_FRONT:
            core = float(front + is_full.sum()) * CORE_SHARE
            self.cost = FactorCost("sparse", core**2 + 10 * rows.size, core**3 / 6)
            self.time = 50 * rows.size + 20 * self.cost.multiplications / BLAS_SPEED
        else:
            self._arrange(_minimum_degree(edges, size), is_full, "sparse", MOST_ENTRIES)

    def _arrange(self, order: Any, is_last: Any, means: str, most: float) -> bool:
        from benchmark_accel.model.saddle import ldl  # Numba is slow to import

        (rows, columns, entries), size = self._given, order.size
        if is_last.any():
            order = order[np.argsort(is_last[order], kind="stable")]
        place = np.empty(size, np.int32)
        place[order] = np.arange(size)
        rows, columns = place[rows], place[columns]
        ends = np.maximum(rows, columns), np.minimum(rows, columns)
        lower = sparse.csr_array((entries, ends), (size, size))
        self._lower = lower.indptr.astype(np.uint32), lower.indices.astype(np.uint32), lower.data
        self._order, (self._parents, counts) = (
            order.astype(np.uint32),
            np.empty((2, size), np.uint32),
        )
        if not ldl.count_columns(*self._lower[:2], self._parents, counts, float(most)):
            self.cost, self.time = FactorCost(means, math.inf, math.inf), math.inf
            return False
        last = counts[::-1][: 2 * int(counts.max()) + 1]
        is_thin = last < TAIL_DENSITY * np.arange(last.size)
        tail = int(np.append(is_thin, True).argmax())
        tail *= tail >= LEAST_TAIL
        self._counts = counts[: size - tail]
        heights = self._counts + 1.0
        scattered = float(heights @ heights) / 2
        self.cost = FactorCost(means, float(heights.sum()) + tail**2, scattered + tail**3 / 6)
        self.time = scattered + 5 * self.cost.entries + tail**3 / 3 / BLAS_SPEED
        return True

    @cached_property
    def _room(self) -> tuple[Any, Any, Vector]:
        tops = np.append(0, np.cumsum(self._counts)).astype(np.uint32)
        factor = tops, np.empty(tops[-1], np.uint32), np.empty(tops[-1])
        return (
            np.where(self._order < self.n, 1, -1).astype(np.int8),
            factor,
            np.empty(tops.size - 1),
        )

    def factorise(self, diagonal: Vector) -> None:
        from benchmark_accel.model.saddle import ldl

        signs, factor, inverses = self._room
        tail = np.empty((diagonal.size - inverses.size,) * 2)
        diagonal = (diagonal if self.H is None else diagonal + self._diagonal).take(self._order)
        ldl.eliminate(self._lower, diagonal, signs, self._parents, factor, inverses, tail)
        self._tail = TwoCholeskys(tail, signs[inverses.size :] > 0) if tail.size else None

    def solve(self, v: Vector) -> Vector:
        from benchmark_accel.model.saddle import ldl

        (_, factor, inverses), inner, answer = self._room, np.empty(v.size), np.empty(v.size)
        ldl.forward(factor, inverses, self._order, v, inner)
        if self._tail:
            inner[inverses.size :] = self._tail.solve(inner[inverses.size :])
        ldl.backward(factor, self._order, inner, answer)
        return answer


def _widest_front(order: Any, rows: Any, columns: Any) -> int:
    """The most later nodes that are joined to earlier ones, at any point of the order."""
    place, first = np.empty(order.size, np.intp), np.arange(order.size)
    place[order] = first
    rows, columns = place[rows], place[columns]
    np.minimum.at(first, np.maximum(rows, columns), np.minimum(rows, columns))
    return int((np.cumsum(np.bincount(first, minlength=order.size) - 1)).max())


def _minimum_degree(edges: tuple[Any, Any], size: int) -> Any:
    """Approximate, by SuperLU's COLAMD. Its exact order can take fifty times as long.

    COLAMD orders BᵀB, which has the graph's pattern if B has a row for each edge. SciPy gives the
    order only with a factor, so we make B square and ask for one that drops all.
    """
    diagonal = np.arange(size + edges[0].size)
    places = np.r_[diagonal, diagonal[size:], diagonal[size:]], np.r_[diagonal, *edges]
    B = sparse.csc_array((np.where(places[0] == places[1], 1e9, 1.0), places))
    choices = {"permc_spec": "COLAMD", "diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}
    return np.argsort(spilu(B, 1.0, 1.0, relax=1, panel_size=1, **choices).perm_c[:size])
