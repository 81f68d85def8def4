"""The minorants that a primal point and a multiplier suggest, and what g demands of their sum."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from benchmark_accel.accuracy.minorants import (
    EPSILON,
    WHOLE,
    Conjugate,
    Minorant,
    Parabola,
    into_domain,
    prox_tangent,
    tangent,
)
from benchmark_accel.accuracy.repair import Demand
from benchmark_accel.model.checks import Vector, extremes, is_zero, length
from benchmark_accel.model.functions.base import Function
from benchmark_accel.model.problem import Problem

NOISE = 1e-13  # of what a gradient sums; below it, no iteration can be expected to go


class DualSpace:
    """`curvature` sets the prox steps by which functions without a conjugate are probed.

    It may take the norm of A, so it is asked for only when needed.
    """

    def __init__(self, problem: Problem, curvature: Callable[[], float]) -> None:
        self._problem, self._find_curvature = problem, curvature

    @cached_property
    def curvature(self) -> float:
        return self._find_curvature()

    def below_f(self, z: Vector, multiplier: Vector | None = None) -> Minorant:
        f = self._problem.f
        if loss := f.composition():
            outer = loss.outer
            r = outer.grad(loss.A(z)) if multiplier is None else multiplier
            is_dense = loss.A.is_stored and isinstance(loss.A.matrix(), np.ndarray)
            return Conjugate(
                outer, loss.A, r, lambda: np.sqrt(outer.curvature_at_slope(r)), is_dense
            )
        grad = f.grad(z)
        below = tangent(f, z, grad, EPSILON * np.abs(grad))
        hessian = f.hessian()
        return below if hessian is None else Parabola(below, z, hessian, 0 * z)

    def below_h(self, x: Vector, y: Vector) -> Minorant:
        h, K = self._problem.h, self._problem.K
        if h.has_conjugate:
            below = Conjugate(h, K, y, lambda: self._freedom(y))
            if below.reach > WHOLE:
                return below
            inside = into_domain(h, y)
            if not h.is_opaque or length(inside - y) <= 1e-3 * length(y):
                return Conjugate(h, K, inside, lambda: self._freedom(inside))
        return prox_tangent(h, K(x), y, self.curvature / (K.norm**2 or 1.0)).through(K)

    def _freedom(self, y: Vector) -> Vector:
        """How readily each entry of y moves. It stays at an edge that shrinking cannot mend."""
        h = self._problem.h
        low, high = h.slope_range()
        stays = ((y <= low) | (y >= high)) & ((y == 0) | (not self.may_shrink))
        if h.has_constraints and h.equality() is None:
            stays = stays | (y == 0)  # the multiplier of a bound that is not reached
        if h.smoothness < math.inf:
            return ~stays * np.sqrt(h.curvature_at_slope(y))
        return ~stays / self._problem.units.rows

    def least_demand(self, w: Vector) -> Demand:
        """Pin only what is outside the conjugate's domain."""
        low, high, _ = self._limits
        target = np.minimum(np.maximum(w, low), high)
        return Demand((target != w) | (low == high), target, low, high)

    def demand(self, w: Vector, x: Vector, z: Vector, is_found: bool) -> Demand:
        """Pin what is outside the conjugate's domain, or at its edge at the solution."""
        g, (low, high, is_tight) = self._problem.g, self._limits
        pinned, target = low == high, w
        if pinned.all():  # as without g; the curvature, which may be dear, would add nothing
            return Demand(pinned, low, low, high)
        if is_tight:
            slope = g.prox_conjugate(w + self.curvature * x, self.curvature)
            target = np.where((slope <= low) | (slope >= high), slope, w)
            pinned, target = (target <= low) | (target >= high), np.clip(target, low, high)
        if is_found and self._problem.has_f and self._may_hold_noise(w, z):
            # Under a huge bound or a tiny weight, even round-off in w spoils the plain bound.
            sizes = np.sqrt(self._problem.units.curvatures)
            is_noise = (np.abs(w) <= NOISE * length(sizes * z) * sizes) & ~pinned
            is_noise &= (low <= 0) & (high >= 0)
            if (is_noise & (w != 0)).any() and _gains(g, w, w * ~is_noise):
                return Demand(pinned | is_noise, np.where(is_noise, 0.0, target), low, high)
        return Demand(pinned, target, low, high)

    def _may_hold_noise(self, w: Vector, z: Vector) -> bool:
        """A first look, as the curvatures of a user's f take many gradients and L_f bounds them."""
        problem = self._problem
        if not problem.f.is_opaque:
            return True
        of_g = problem.g.curvatures()
        most = problem.L_f + (problem.mu_g if of_g is None else extremes(of_g)[1])
        return not np.abs(w).min() > 100 * NOISE * most * length(z)

    @property
    def has_fixed_limits(self) -> bool:
        """Whether shrinking alone may fail to bring w into the range of g's slopes."""
        return self._limits[2] or not self._problem.g.has_conjugate

    @cached_property
    def _limits(self) -> tuple[Vector, Vector, bool]:
        """The range of g's slopes, without the ends that shrinking takes care of."""
        low, high = (np.full(self._problem.dim, end) for end in self._problem.g.slope_range())
        if self.may_shrink:
            low, high = np.where(low < 0, -np.inf, low), np.where(high > 0, np.inf, high)
        return low, high, bool(np.isfinite(low).any() or np.isfinite(high).any())

    def second_factor(self, w: Vector) -> float:
        """An elastic net is better treated as ℓ1 while its ridge is too weak to matter."""
        form = self._problem.g.elementwise()
        if form is None or self._problem.mu_g == 0 or not is_zero(form.l1 == 0):
            return 1.0
        return 1 / max(float((np.abs(w) / form.l1).max()), 1.0)

    @cached_property
    def may_shrink(self) -> bool:
        """Whether every term can have the slope zero, and with it any slope between."""
        problem, loss = self._problem, self._problem.f.composition()
        f = loss.outer if loss else problem.f
        sizes = loss.A.shape[0] if loss else problem.dim, problem.dim, problem.dual_dim
        return all(map(_allows_zero, (f, problem.g, problem.h), sizes, (bool(loss), True, True)))

    @cached_property
    def can_integrate(self) -> bool:
        problem = self._problem
        if not (problem.has_h and self.may_shrink and problem.K.null_space is not None):
            return False
        low, high = problem.h.slope_range()
        return bool(np.all(low < 0) and np.all(high > 0))


def _gains(g: Function, w: Vector, cleaned: Vector) -> bool:
    """Whether a bound would be better for the change in w."""
    reach, new_reach = (float(np.min(g.conjugate_reach(u))) for u in (w, cleaned))
    if not reach or new_reach > reach:
        return True
    before, after = g.conjugate(reach * w), g.conjugate(reach * cleaned)
    return not before - after <= 1e-6 * abs(after)


def _allows_zero(function: Function, size: int, by_conjugate: bool) -> bool:
    if function.lower_bound > -math.inf:
        return True
    has_conjugate = by_conjugate and function.has_conjugate
    return has_conjugate and bool(np.min(function.conjugate_reach(np.zeros(size))) == 1)
