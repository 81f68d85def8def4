"""The state of `row-action`, and its two moves. `kernels/row_sweeps.py` has their compiled twin.

The problem is ℓ(Ax) + Σ φⱼ(Mⱼx) + g(x). With ‖x − centre‖²/(2τ) added, the multipliers u of ℓ and
vⱼ of φⱼ decide x: it is the prox of τg at centre − τ·(A*u + Σ Mⱼ*vⱼ).
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from benchmark_accel.model.checks import Vector
from benchmark_accel.model.counting import uncounted
from benchmark_accel.model.functions.base import Block, Function
from benchmark_accel.model.operators import Operator
from benchmark_accel.model.problem import Problem
from benchmark_accel.model.split import rows_of

ROW_STEP, SAFE_ROW_STEP = 0.7, 0.4  # times 1/(τ‖row‖²)
OTHER_STEP = 1.9  # times 1/(τ‖M‖²(1 + share/2)); from 2 on, it is unstable


class Term(NamedTuple):
    """function(Mx). Its multiplier is these `rows` of y, or if there are none, f's."""

    function: Function
    M: Operator
    rows: slice | None

    @property
    def is_taken_whole(self) -> bool:
        """Fourier coefficients do not disturb each other, so all can have their steps at once."""
        return self.M.frequencies is not None


def swept_terms(problem: Problem) -> list[Term]:
    """f and the blocks of h, with the one whose rows are swept first. Empty if none can be."""
    f, h, K = map(uncounted, (problem.f, problem.h, problem.K))
    blocks = (h.blocks() or [Block(h, slice(0, K.shape[0]))]) if problem.has_h else []
    terms = [Term(part, rows_of(K, rows), rows) for part, rows in blocks]
    if problem.has_f:
        if not (loss := f.composition()):
            return []
        terms.append(Term(loss.outer, loss.A, None))
    terms.sort(key=lambda term: -term.M.non_zeros * _can_sweep(term))
    are_proximable = all(part.has_prox and part.has_conjugate for part, _, _ in terms)
    are_free = not any(part.has_constraints for part, _, _ in terms[1:])
    return terms if terms and _can_sweep(terms[0]) and are_proximable and are_free else []


def _can_sweep(term: Term) -> bool:
    loss, A, _ = term
    if not (term.is_taken_whole or (A.is_stored and sparse.issparse(A.matrix()) and A.non_zeros)):
        return False
    if loss.count_fit() or loss.has_constraints:
        return bool(loss.count_fit())
    return bool(loss.single_kink() or ((form := loss.elementwise()) and not np.any(form.l1)))


class Snapshot(NamedTuple):
    tau: float
    centre: Vector
    base: Vector
    multipliers: list[Vector]


class RowSweeps:
    """`multipliers` are u and the vⱼ, and `base` is centre − τ·A*u. All change in place.

    A multiplier's step is 1/τ over its `inertia`.
    """

    _own: Any = staticmethod(np.array)

    def __init__(self, terms: list[Term], g: Function, start: Snapshot, share: float) -> None:
        (self._loss, *self._others), self._g, self._share, self.tau = terms, g, share, start.tau
        self.x, self._swept_from, self.centre = (self._own(start.centre) for _ in range(3))
        self._base, self.multipliers = self._own(start.base), [*map(self._own, start.multipliers)]
        lengths = np.ones(1) if self._loss.is_taken_whole else self._loss.M.row_norms() ** 2
        self._lengths = np.maximum(lengths, 1e-16 * lengths.max())  # squared; some may be 0
        self.inertias: list[Any] = [self._lengths / ROW_STEP]
        for _, M, _ in self._others:
            norm = M.norm_bound if M.is_stored and M.norm_bound < math.inf else M.norm
            self.inertias.append(
                len(self._others) * (norm**2 or 1.0) * (1 + share / 2) / OTHER_STEP
            )

    def sweep(self, rows: Any) -> None:
        """A dual step for each of these rows in turn, which x follows at once."""
        x, u, A = self.x, self.multipliers[0], self._loss.M.matrix()
        for i in rows.tolist():
            own, s = slice(*A.indptr[i : i + 2]), 1 / (self.tau * self.inertias[0][i])
            places, a = A.indices[own], A.data[own]
            (new,) = self._losses[i].prox_conjugate(np.array([u[i] + s * (a @ x[places])]), s)
            x[places] -= self.tau * (new - u[i]) * a
            u[i] = new

    def sweep_all(self) -> None:
        (loss, A, _), u, s = self._loss, self.multipliers[0], 1 / (self.tau * self.inertias[0][0])
        new = loss.prox_conjugate(u + s * A(self.x), s)
        self.x -= A.adjoint(self.tau * (new - u))
        u[:] = new

    def follow(self, n: int) -> None:
        """n times: a dual step for the other terms, and the centre moves its `share` towards x."""
        for _ in range(n):
            x, move = self.x, self._share * (self.x - self.centre)
            for function, M, v, inertia in self._rest:
                s = 1 / (self.tau * inertia)
                v[:] = function.prox_conjugate(v + s * M(x), s)
            self._base += x - self._swept_from + move
            self.centre += move
            self._settle()

    def set_step(self, tau: float) -> None:
        self._base[:] = self.centre + tau / self.tau * (self._base - self.centre)
        self.tau = tau
        self._settle()

    def shorten_row_steps(self) -> None:
        """Rows that neither overlap nor have any curvature can swing under the full ones."""
        self.inertias[0][:] = self._lengths / SAFE_ROW_STEP

    def snapshot(self) -> Snapshot:
        multipliers = [v.copy() for v in self.multipliers]
        return Snapshot(self.tau, self.centre.copy(), self._base.copy(), multipliers)

    def go_back(self, to: Snapshot) -> None:
        self.tau, self.centre[:], self._base[:], multipliers = to
        for v, old in zip(self.multipliers, multipliers, strict=True):
            v[:] = old
        self.set_step(to.tau)

    def _settle(self) -> None:
        pull = sum(M.adjoint(v) for _, M, v, _ in self._rest)
        self.x[:] = self._swept_from[:] = self._g.prox(self._base - self.tau * pull, self.tau)

    @cached_property
    def _rest(self) -> list[tuple[Function, Operator, Vector, float]]:
        parts = zip(self._others, self.multipliers[1:], self.inertias[1:], strict=True)
        return [(term.function, term.M, v, inertia) for term, v, inertia in parts]

    @cached_property
    def _losses(self) -> list[Any]:
        loss, A, _ = self._loss
        return [loss.on_entries(np.array([i])) for i in range(A.shape[0])]
