"""Makes a dual point feasible where shrinking it cannot.

For f = ℓ(Ax) the dual needs w = −A*r − K*y in the domain of g*. Where g leaves an entry of x
unpenalised, that entry of w must be exactly zero, so r and y are moved to make it so.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from benchmark_accel.model import Difference, Gradient, Identity, LeastSquares, Logistic, Problem
from benchmark_accel.model.checks import Vector, length
from benchmark_accel.model.functions.base import Function
from benchmark_accel.model.functions.losses import Loss

MOST_COLUMNS, MOST_ENTRIES = 1000, 5_000_000  # of the dense system that may be decomposed
ROUND_OFF = 1e-12


class DualPoint(NamedTuple):
    r: Vector
    y: Vector
    w: Vector
    condition: float = 0.0  # of the system solved, by which round-off in w is magnified


class Repair:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._loss = problem.f if isinstance(problem.f, Loss) else None
        self._key = b""
        self.cost = 0  # multiplications in the last repair's decomposition, if it needed one

    def __call__(self, point: DualPoint, x: Vector, also: Any = False) -> DualPoint | None:
        """`also` marks further entries of w to set to zero."""
        problem = self._problem
        self.cost = 0
        pinned = _is_bounded_by_zero(problem.g, problem.dim) & (
            (problem.g.conjugate_reach(point.w) == 0) | _is_inside(problem.g, x)
        )
        pinned = pinned | also
        if not pinned.any():
            return None
        if problem.has_h and not _is_bounded_by_zero(problem.h, problem.dual_dim).any():
            if isinstance(problem.K, Identity):
                return DualPoint(point.r, point.y + point.w * pinned, point.w * ~pinned)
            is_squared = isinstance(problem.f, LeastSquares) or not problem.has_f
            if isinstance(problem.K, Difference | Gradient) and is_squared and pinned.all():
                return self._by_integration(point, problem.K)
        return self._by_least_norm(point, pinned)

    def _by_integration(self, point: DualPoint, K: Difference | Gradient) -> DualPoint:
        """K* reaches every vector that sums to zero, and r takes care of the sum."""
        r, y, w, _ = point
        if self._loss is not None and (responses := self._responses_to_constant) is not None:
            image, back = responses
            share = float(image @ r) / float(image @ image)
            r, w = r - share * image, w + share * back
        return DualPoint(r, y + K.solve_adjoint(w), 0 * w)

    @cached_property
    def _responses_to_constant(self) -> tuple[Vector, Vector] | None:
        assert self._loss is not None
        A = self._loss.A
        image = A(np.ones(A.shape[1]))
        if length(image) <= ROUND_OFF * A.norm * A.shape[1] ** 0.5:
            return None
        return image, A.adjoint(image)

    def _by_least_norm(self, point: DualPoint, pinned: Vector) -> DualPoint | None:
        problem, (r, y, w, _) = self._problem, point
        columns = np.flatnonzero(pinned)
        height = r.size + problem.has_h * y.size
        if not height or columns.size > MOST_COLUMNS or columns.size * height > MOST_ENTRIES:
            return None
        freedom = self._freedom(point)
        if (key := pinned.tobytes() + freedom.tobytes()) != self._key:
            blocks = [self._loss.A.columns(columns)] if self._loss else []
            blocks += [problem.K.columns(columns)] if problem.has_h else []
            stacked = np.vstack(blocks)
            self._norms = np.linalg.norm(stacked * freedom[:, None], axis=0)
            self._norms[self._norms == 0] = 1
            self._inverse = linalg.pinv((stacked * freedom[:, None] / self._norms).T)
            self._condition = float(np.linalg.norm(self._inverse))
            self._key, self._sizes = key, np.abs(stacked)
            self.cost = 10 * height * columns.size * min(height, columns.size)
        before = np.concatenate([r, y])[:height]
        move = freedom * (self._inverse @ (w[columns] / self._norms))
        r = r + move[: r.size]
        if self._loss:
            w = w - self._loss.A.adjoint(move[: r.size])
        if problem.has_h:
            y, w = y + move[r.size :], w - problem.K.adjoint(move[r.size :])
        if (np.abs(w[columns]) > ROUND_OFF * (np.abs(before) @ self._sizes)).any():
            return None
        return DualPoint(r, y, np.where(pinned, 0.0, w), self._condition)

    def _freedom(self, point: DualPoint) -> Vector:
        """How readily each entry of r and y moves. One at the edge of its domain stays."""
        problem, loss, parts = self._problem, self._loss, []
        if loss is not None:
            room = np.abs(point.r) * (1 - np.abs(point.r)) if isinstance(loss, Logistic) else 1.0
            parts.append(np.sqrt(room) * np.ones(point.r.size) / (loss.A.norm or 1.0))
        if problem.has_h:
            stays = _is_bounded_by_zero(problem.h, problem.dual_dim) & (point.y == 0)
            parts.append(~stays / (problem.K_norm or 1.0))
        return np.concatenate(parts)


def _is_bounded_by_zero(function: Function, size: int) -> Vector:
    """The entries in which the conjugate's domain ends at zero, on one side or both."""
    ones = np.ones(function.dim or getattr(function, "ndim", 1))  # one sample, if all are alike
    ends = ones * function.conjugate_reach(ones) * function.conjugate_reach(-ones) == 0
    return ends if function.dim else np.full(size, ends[0])


def _is_inside(function: Function, x: Vector) -> Vector:
    """The entries of x that no bound holds."""
    if not function.has_constraints:
        return np.ones(x.size, bool)
    nudge = ROUND_OFF * np.abs(x) + np.finfo(float).tiny
    return (function.nearest(x - nudge) == x - nudge) & (function.nearest(x + nudge) == x + nudge)
