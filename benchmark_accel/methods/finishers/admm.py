"""Over-relaxed ADMM for ½‖Ax − b‖² + weight·TV(x), with A a blur, perhaps within a box.

The split is d = Kx, with the multiplier y and the penalty ρ, and u = y − ρd. The cosine transform
solves for x. Then A*(Ax − b) + K*ỹ = 0 with ỹ = u + ρKx, so ỹ is a dual point if it lies in the
discs. A box is a second split, of x itself, with q and s in the place of y and u.
"""

from typing import Any, NamedTuple

import numpy as np

from benchmark_accel.methods.finishers.finisher import correlation
from benchmark_accel.model.checks import Vector, length, squared_length
from benchmark_accel.model.counting import counted_operator, record

RELAXATION = 1.85
LEAST_BOX_SHARE, PULL_SHARE = 0.1, 0.3
SPILL = 2.0  # what the bound loses, in widths of the box, for each unit of ỹ outside its disc


class Dual(NamedTuple):
    """Estimates that steer the penalty. They prove nothing."""

    bound: float  # the lower bound that the judge would find
    value: float  # as if ỹ were feasible: no bound, but much nearer the optimum


class Multipliers(NamedTuple):
    """All that x depends on."""

    u: Vector
    s: Any
    rho: float


class Admm:
    _x: Vector
    _y: Vector
    _u: Vector
    _q: Vector
    _s: Vector

    def __init__(self, problem: Any, x: Vector, rho: float, dtype: Any = float) -> None:
        """Makes one unrelaxed iteration from x. Only the compiled twin heeds `dtype`."""
        self._problem, self._K = problem, counted_operator(problem.K)
        (self._A, self._b), self._weight = problem.f.least_squares(), problem.h.block_norm().weight
        self._correlation = correlation(problem.f)
        self._is_boxed, self._box_share, self.rho = problem.has_g, 0.0, rho
        if self._is_boxed:  # its penalty over ρ is larger if data outside pull harder than TV can
            self._box = problem.g.elementwise()[-2:]
            pull = length(self._b - problem.g.nearest(self._b)) / problem.dim**0.5
            self._box_share = max(LEAST_BOX_SHARE, PULL_SHARE * pull / self._weight)
        self._start(x, dtype)
        self.step(rho, relaxation=1.0)

    def step(self, rho: float, will_measure: bool = True, relaxation: float = RELAXATION) -> None:
        """One iteration at the penalty ρ. `value` and `dual` may follow if `will_measure`."""
        x, y, q, u, s, alpha = self._x, self._y, self._q, self._u, self._s, relaxation
        v = y + (alpha - 1) * (u - y) + alpha * self.rho * self._K(x)
        self._y = y = self._into_discs(v)
        self._u = y - rho / self.rho * (v - y)
        if self._is_boxed:
            box_rho = self._box_share * self.rho
            v = q + (alpha - 1) * (s - q) + alpha * box_rho * x
            self._q = q = v - box_rho * np.clip(v / box_rho, *self._box)
            self._s = q - rho / self.rho * (v - q)
            record(n_prox_g=1)
        self.rho = rho
        self._x = self._solve(self.multipliers())

    def point(self) -> Vector:
        return self._problem.g.nearest(self._x)

    def value(self) -> float:
        """F at `point()`."""
        x = self.point()
        return self._problem.f.value(x) + self._problem.h.value(self._K(x))

    def dual(self) -> Dual:
        misfit, pairing, outside, farthest = self._disc_sums()
        value = misfit / 2 + pairing
        if not self._is_boxed:  # the whole dual point is shrunk until it is feasible
            t = self._weight / (self._weight + farthest)
            return Dual((t - t * t / 2) * misfit + t * pairing, value)
        (least, likely), (lower, upper) = self._box_sums(), self._box
        return Dual(value + least - SPILL * (upper - lower) * outside, value + likely)

    def multipliers(self) -> Multipliers:
        return Multipliers(self._u, self._s, self.rho)

    def dual_point(self, multipliers: Multipliers) -> tuple[Vector, Vector]:
        """ỹ put into the discs, and the x that it goes with, in double precision."""
        x = self._solve(multipliers)
        return self._into_discs(multipliers.u + multipliers.rho * self._K(x)), x

    def _start(self, x: Vector, dtype: Any) -> None:
        self._x, self._y, self._q = x, np.zeros(2 * x.size), np.zeros(x.size)
        self._u, self._s = self._y, self._q

    def _solve(self, multipliers: Multipliers) -> Vector:
        """(A*A + ρK*K + ρ·share)⁻¹(A*b − K*u − s). It stands in for a gradient of f."""
        (u, s, rho), K = multipliers, self._problem.K
        record(n_solve=1, n_grad=1)
        force = self._correlation - self._K.adjoint(u) - s
        curvature = self._A.gram_spectrum + rho * (K.gram_spectrum + self._box_share)
        return K.filtered(force, 1 / curvature)

    def _into_discs(self, v: Vector) -> Vector:
        record(n_prox_h=1)
        return self._problem.h.prox_conjugate(v, 1.0)

    def _disc_sums(self) -> tuple[float, float, float, float]:
        """‖Ax − b‖², ⟨ỹ, Kx⟩, and the sum and the largest of ỹ's distances from its discs."""
        image = self._K(self._x)
        y = self._u + self.rho * image
        distances = np.maximum(np.hypot(*y.reshape(2, -1)) - self._weight, 0)
        misfit = squared_length(self._A(self._x) - self._b)
        return misfit, y @ image, distances.sum(), distances.max()

    def _box_sums(self) -> tuple[float, float]:
        """⟨q̃, x⟩ less g*(q̃), and less ⟨q̃, x put into the box⟩."""
        q = self._s + self._box_share * self.rho * self._x
        return q @ self._x - self._problem.g.conjugate(q), float(q @ (self._x - self.point()))
