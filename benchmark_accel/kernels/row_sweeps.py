"""The compiled twin of the moves of `row-action`."""

from typing import Any

import numpy as np

from benchmark_accel.kernels.jit import in_place, wide_vectors
from benchmark_accel.kernels.memory import aligned_copy
from benchmark_accel.kernels.program import Program
from benchmark_accel.kernels.proxes import dual_blocks, primal_update
from benchmark_accel.kernels.raw import prefetch
from benchmark_accel.kernels.sparse_rows import (
    add,
    add_pairs,
    dot,
    dot_pairs,
    paired,
    unsigned_rows,
)
from benchmark_accel.kernels.twins import twin_of
from benchmark_accel.kernels.updates import clip, positive_root
from benchmark_accel.methods.control.row_sweeps import RowSweeps, Snapshot, Term, swept_terms
from benchmark_accel.model.checks import Vector
from benchmark_accel.model.functions.base import Function
from benchmark_accel.model.problem import Problem


class CompiledRowSweeps(RowSweeps):
    _own = staticmethod(aligned_copy)

    def __init__(self, terms: list[Term], g: Function, start: Snapshot, share: float) -> None:
        super().__init__(terms, g, start, share)
        (loss, A, _), x = self._loss, self.x
        if self._loss.is_taken_whole:
            self._loss = self._loss._replace(M=twin_of(A, 0))
        else:
            self._rows = tuple(paired(unsigned_rows(A.matrix()), x.size))
            self._table = _table(loss, A.shape[0])

        self._program = program = Program()
        self._dual_passes = []
        for function, M, v, inertia in self._rest:
            image, blocks = program.image(M, x), dual_blocks(function) or []
            self._dual_passes += [(program.add(v, image, *block), inertia) for block in blocks]
        pull = [term for _, M, v, _ in self._rest for term in program.pull(M, v)]
        prox: Any = primal_update(g)
        self._primal_pass = program.add(x, pull, prox, start=self._base, plain=self._swept_from)

    @staticmethod
    def takes(problem: Problem) -> bool:
        others = (term.function for term in swept_terms(problem)[1:])
        return bool(primal_update(problem.g) and all(map(dual_blocks, others)))

    def sweep(self, rows: Any) -> None:
        u, inertias = self.multipliers[0], self.inertias[0]
        _sweep(rows, self._rows, self._table, self.tau, inertias, u, self.x)

    def follow(self, n: int) -> None:
        for _ in range(n):
            _move_centre(self._share, self.x, self._swept_from, self._base, self.centre)
            self._program.run()

    def _settle(self) -> None:
        for index, inertia in self._dual_passes:
            self._program.set_step(index, 1 / (self.tau * inertia))
        self._program.set_step(self._primal_pass, self.tau)
        self._program.run_pass(self._primal_pass)


def _table(loss: Function, size: int) -> tuple[bool, Vector]:
    """Whether it fits counts, and then their `CountFit`.

    Otherwise a row has b, c, low and high of the conjugate u ↦ b·u + c·u²/2 on low ≤ u ≤ high.
    """
    columns: Any
    if fit := loss.count_fit():
        columns = *fit, 0.0
    elif kink := loss.single_kink():
        columns = kink.at, 0.0, kink.low, kink.high
    else:
        form: Any = loss.elementwise()
        is_flat = np.equal(form.l2, 0)
        c, free = 1 / (form.l2 + is_flat), np.where(is_flat, 0.0, np.inf)
        columns = form.slope * c, c, -form.slope - free, free - form.slope
    return bool(fit), np.column_stack([np.broadcast_to(each, size) for each in columns])


@in_place
def _move_centre(share: float, x: Vector, swept_from: Vector, base: Vector, centre: Vector) -> None:
    wide_vectors()
    for i in range(x.size):
        move = share * (x[i] - centre[i])
        base[i] += x[i] - swept_from[i] + move
        centre[i] += move


@in_place
def _sweep(
    order: Any, rows: Any, loss: Any, tau: float, inertias: Vector, u: Vector, x: Vector
) -> None:
    """The processor cannot foresee the order, so later rows are fetched while x follows one."""
    (pointers, columns, values), (is_counts, table) = rows, loss
    entries, is_paired, end = (columns, values), values.size > columns.size, order.size - 1
    for k in range(order.size):
        i, following, far = order[k], order[min(k + 2, end)], order[min(k + 4, end)]
        prefetch(pointers, far)
        prefetch(inertias, far)
        prefetch(u, far)
        prefetch(table, 4 * far)
        first, last, s = pointers[i], pointers[i + 1], 1 / (tau * inertias[i])
        image = (
            dot_pairs(entries, first, last, x, 0) if is_paired else dot(entries, first, last, x, 0)
        )
        a, b, c, d = table[i, 0], table[i, 1], table[i, 2], table[i, 3]
        if is_counts:
            new = c - positive_root(c - u[i] - s * (image + b), s * c * a)
        else:
            new = clip((u[i] + s * (image - a)) / (1 + s * b), c, d)
        weight, ahead, u[i] = tau * (u[i] - new), np.int64(pointers[following]) - first, new
        if is_paired:
            add_pairs(entries, first, last, weight, x, ahead)
        else:
            add(entries, first, last, weight, x, ahead)
