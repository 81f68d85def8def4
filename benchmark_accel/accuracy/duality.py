"""What a primal point and a multiplier tell of F*: a proof if one is found, or else an estimate."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from benchmark_accel.accuracy import local_model
from benchmark_accel.accuracy.bounds import (
    NO_BOUND,
    Bound,
    by_curvature_of_f,
    by_curvature_of_g,
    summed,
)
from benchmark_accel.accuracy.lifting import Lifting
from benchmark_accel.accuracy.minorants import (
    EPSILON,
    WHOLE,
    Conjugate,
    Minorant,
    Parabola,
    Tangent,
    into_domain,
    prox_tangent,
    tangent,
)
from benchmark_accel.accuracy.projection import fits_dense
from benchmark_accel.accuracy.repair import Demand, Repair, Repaired, demanded
from benchmark_accel.model.checks import Vector, floats, length
from benchmark_accel.model.functions.base import Function
from benchmark_accel.model.operators import Identity, Operator
from benchmark_accel.model.problem import Problem

NOISE = 1e-13  # of what a gradient sums; below it, no iteration can be expected to go
SHARE, MOST_ITERATIONS = 0.03, 300  # of a repair that cannot decompose, beside the run's iterations
VANISHED = 1e-6  # where every slope tends to zero, this share of curvature·x is their scale


class Finding(NamedTuple):
    """`bound` is true if `is_proof`. Otherwise it leaves out the `slope` that no repair removed."""

    bound: Bound
    is_proof: bool = True
    slope: Vector | None = None
    stationarity: float = 0.0  # that slope, relative to the terms that it sums
    risk: float = 0.0  # what it is worth, if the solution is no farther from x than 0 is
    is_modelled: bool = False  # f was replaced by a quadratic


class DualBounds:
    """`curvature` sets the prox steps by which functions without a conjugate are probed."""

    def __init__(self, problem: Problem, curvature: float) -> None:
        self._problem, self._curvature = problem, curvature
        self._lifting: Lifting | None = None
        if Lifting.applies(problem) and not self._has_plain_curvature:
            self._lifting = Lifting(problem)
            self._problem = self._lifting.problem
        self._n_iter = 0
        self._hessian: Operator | None = None
        self.cost = 0  # multiplications in the last call, beyond its few products

    def __call__(self, x: Vector, y: Vector, z: Vector, goal: float, n_iter: int) -> Finding:
        """f is linearised at z. x tells which constraints are active, which an average blurs.

        Dear means are used only if they might raise the bound to `goal`.
        """
        problem = self._problem
        if hasattr(problem, "dual_bound"):  # a compiled twin with a closed form
            return Finding(Bound(problem.dual_bound(y, z)))
        x, y, z = floats(x), floats(y), floats(z)
        if self._lifting:
            y = self._lifting.multiplier(x, y, z, self._curvature)
        h = [self._below_h(x, y)] if problem.has_h else []
        if self._has_plain_curvature:
            return Finding(by_curvature_of_f(problem, z, h))
        if not problem.g.has_conjugate and problem.mu_g > 0:
            return Finding(by_curvature_of_g(problem, z, h, self._curvature))
        self.cost = self._repair.projector.cost = 0
        terms, self._n_iter = [self._below_f(z), *h], n_iter
        finding = self._search(terms, x, z, goal)
        if not finding.is_proof and self._may_model and self._optimistic(finding, x) >= goal:
            finding = self._modelled(terms, x, z, goal) or finding
        self.cost += self._repair.projector.cost
        return finding

    def _search(self, terms: list[Minorant], x: Vector, z: Vector, goal: float) -> Finding:
        """Shrink; failing that, repair the entries that g's conjugate refuses; then all of them."""
        g, w, best = self._problem.g, demanded(terms), Finding(NO_BOUND, False)
        if g.has_conjugate:
            best = self._finding(Repaired(terms, w, 0 * z, True), x, z)
            is_found = best.bound.level > -math.inf
            if is_found and best.bound.at(x) >= goal:
                return best
            demand = self._demand(w, x, z, is_found)
            if demand.pinned.any():
                best = self._better(best, self._repaired(terms, demand, x, z, goal), x)
            if best.bound.level > -math.inf:
                return best
        below = prox_tangent(g, x, w, self._curvature)
        demand = Demand(np.ones(x.size, bool), below.slope, below.slope, below.slope)
        return self._repaired(terms, demand, x, z, goal, below)

    def _repaired(
        self,
        terms: list[Minorant],
        demand: Demand,
        x: Vector,
        z: Vector,
        goal: float,
        g: Tangent | None = None,
    ) -> Finding:
        repair, best = self._repair, Finding(NO_BOUND, False)
        is_small = fits_dense(terms, int(demand.pinned.sum()))
        if self._can_integrate and isinstance(terms[1], Conjugate):
            best = self._finding(repair.by_integration(terms, demand), x, z, g)
            if best.is_proof and (not is_small or demand.pinned.all() or best.bound.at(x) >= goal):
                return best
        iterations = 0
        if not is_small:
            w = np.where(demand.pinned, demand.target, demanded(terms))
            if (
                self._optimistic(self._finding(Repaired(terms, w, 0 * z, False), x, z, g), x)
                >= goal
            ):
                iterations = min(int(SHARE * self._n_iter), MOST_ITERATIONS)
        repaired = repair.by_projection(terms, demand, iterations, self._n_iter)
        return self._better(best, self._finding(repaired, x, z, g), x)

    def _modelled(self, terms: list[Minorant], x: Vector, z: Vector, goal: float) -> Finding | None:
        """With f replaced by its second-order model. An old Hessian may only say: far from it."""
        f, problem = terms[0], self._problem
        assert isinstance(f, Tangent)
        for is_fresh in (False, True):
            if is_fresh:
                self._hessian = local_model.local_hessian(problem.f, z, problem.units.columns)
                self.cost += 4 * x.size * (100_000 + x.size**2)
            if self._hessian is not None:
                model = Parabola(f, z, self._hessian, 0 * z, is_true=False)
                finding = self._search([model, *terms[1:]], x, z, goal)
                if is_fresh or finding.bound.level < goal - 100 * (problem.value(x) - goal):
                    return finding
        return None

    def _finding(self, point: Repaired, x: Vector, z: Vector, g: Tangent | None = None) -> Finding:
        problem, (terms, w, dx, is_exact) = self._problem, point
        below_g = g or Conjugate(problem.g, Identity(x.size), w, None)
        bound, slope = summed([*terms, below_g], z + dx, self._may_shrink, self._second_factor(w))
        is_modelled = not terms[0].is_true
        if bound.noise is None:
            return Finding(bound, False)
        if is_exact:
            bound = bound._replace(noise=bound.noise + np.abs(slope))
            return Finding(bound, not is_modelled, is_modelled=is_modelled)
        units = problem.units
        left, size = length(slope / units.columns), length(units.columns * x)
        slopes = *(term.slope for term in terms), w, self._first_gradient
        scale = max(length(v / units.columns) for v in slopes)
        size = max(size, length(units.columns * (z + dx)))
        if units.curvatures.any():
            scale, size = max(scale, VANISHED * size), max(size, left)
        return Finding(bound, False, slope, left and left / scale, left * size, is_modelled)

    def _optimistic(self, finding: Finding, x: Vector) -> float:
        """About the most that a repair could prove."""
        if finding.slope is None:
            return math.inf
        units = self._problem.units
        left = length(finding.slope / units.columns * (units.curvatures > 0))
        return finding.bound.level + float(finding.slope @ x) - left**2 / 8

    @staticmethod
    def _better(a: Finding, b: Finding, x: Vector) -> Finding:
        """A proof before an estimate; of two estimates, the later, which has looked further."""
        if a.bound.level == -math.inf or b.bound.level == -math.inf:
            return a if b.bound.level == -math.inf else b
        if a.slope is None:
            return b if b.slope is None and b.bound.at(x) > a.bound.at(x) else a
        return b

    def _below_f(self, z: Vector) -> Minorant:
        f = self._problem.f
        if loss := f.composition():
            outer, r = loss.outer, loss.outer.grad(loss.A(z))
            return Conjugate(outer, loss.A, r, lambda: np.sqrt(outer.curvature_at_slope(r)))
        grad = f.grad(z)
        below = tangent(f, z, grad, EPSILON * np.abs(grad))
        hessian = f.hessian()
        return below if hessian is None else Parabola(below, z, hessian, 0 * z)

    def _below_h(self, x: Vector, y: Vector) -> Minorant:
        h, K = self._problem.h, self._problem.K
        if h.has_conjugate:
            below = Conjugate(h, K, y, lambda: self._freedom(y))
            if below.reach > WHOLE:
                return below
            inside = into_domain(h, y)
            if not h.is_opaque or length(inside - y) <= 1e-3 * length(y):
                return Conjugate(h, K, inside, lambda: self._freedom(inside))
        return prox_tangent(h, K(x), y, self._curvature / (K.norm**2 or 1.0)).through(K)

    def _freedom(self, y: Vector) -> Vector:
        """How readily each entry of y moves. It stays at an edge that shrinking cannot mend."""
        h = self._problem.h
        low, high = h.slope_range()
        stays = ((y <= low) | (y >= high)) & ((y == 0) | (not self._may_shrink))
        if h.has_constraints and h.equality() is None:
            stays = stays | (y == 0)  # the multiplier of a bound that is not reached
        if h.smoothness < math.inf:
            return ~stays * np.sqrt(h.curvature_at_slope(y))
        return ~stays / self._problem.units.rows

    def _demand(self, w: Vector, x: Vector, z: Vector, is_found: bool) -> Demand:
        """Pin what is outside the conjugate's domain, or at its edge at the solution."""
        g, (low, high, is_tight) = self._problem.g, self._limits
        pinned, target = np.zeros(x.size, bool), w
        if is_tight:
            slope = g.prox_conjugate(w + self._curvature * x, self._curvature)
            target = np.where((slope <= low) | (slope >= high), slope, w)
            pinned, target = (target <= low) | (target >= high), np.clip(target, low, high)
        if is_found and self._problem.has_f:
            # Under a huge bound or a tiny weight, even round-off in w spoils the plain bound.
            sizes = np.sqrt(self._problem.units.curvatures)
            is_noise = (np.abs(w) <= NOISE * length(sizes * z) * sizes) & ~pinned
            is_noise &= (low <= 0) & (high >= 0)
            if (is_noise & (w != 0)).any():
                return Demand(pinned | is_noise, np.where(is_noise, 0.0, target), low, high)
            pinned = pinned & is_tight
        return Demand(pinned, target, low, high)

    @cached_property
    def _limits(self) -> tuple[Vector, Vector, bool]:
        """The range of g's slopes, without the ends that shrinking takes care of."""
        low, high = (np.full(self._problem.dim, end) for end in self._problem.g.slope_range())
        if self._may_shrink:
            low, high = np.where(low < 0, -np.inf, low), np.where(high > 0, np.inf, high)
        return low, high, bool(np.isfinite(low).any() or np.isfinite(high).any())

    def _second_factor(self, w: Vector) -> float:
        """An elastic net is better treated as ℓ1 while its ridge is too weak to matter."""
        form = self._problem.g.elementwise()
        if form is None or not (np.all(form.l1) and np.any(form.l2)):
            return 1.0
        return 1 / max(float(np.max(np.abs(w) / form.l1)), 1.0)

    @cached_property
    def _repair(self) -> Repair:
        return Repair(self._may_shrink)

    @cached_property
    def _may_shrink(self) -> bool:
        """Whether every term can have the slope zero, and with it any slope between."""
        problem, loss = self._problem, self._problem.f.composition()
        f = loss.outer if loss else problem.f
        sizes = loss.A.shape[0] if loss else problem.dim, problem.dim, problem.dual_dim
        return all(map(_allows_zero, (f, problem.g, problem.h), sizes, (bool(loss), True, True)))

    @cached_property
    def _can_integrate(self) -> bool:
        problem = self._problem
        if not (problem.has_h and self._may_shrink and problem.K.null_space is not None):
            return False
        low, high = problem.h.slope_range()
        return bool(np.all(low < 0) and np.all(high > 0))

    @cached_property
    def _has_plain_curvature(self) -> bool:
        """Whether f is strongly convex, unless it would take a decomposition to find out."""
        f, loss = self._problem.f, self._problem.f.composition()
        is_plain = loss.A.is_identity if loss else f.hessian() is None
        return is_plain and f.strong_convexity > 0

    @cached_property
    def _may_model(self) -> bool:
        problem, f = self._problem, self._problem.f
        is_known = f.composition() or f.hessian() or f.smoothness == 0
        return not is_known and problem.dim <= local_model.MOST_ENTRIES

    @cached_property
    def _first_gradient(self) -> Vector:
        return self._problem.f.grad(np.zeros(self._problem.dim))


def _allows_zero(function: Function, size: int, by_conjugate: bool) -> bool:
    if function.lower_bound > -math.inf:
        return True
    has_conjugate = by_conjugate and function.has_conjugate
    return has_conjugate and bool(np.min(function.conjugate_reach(np.zeros(size))) == 1)
