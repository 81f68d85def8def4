"""Searches for a lower bound on F*, from the cheapest means to the dearest."""

import math
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np

from benchmark_accel.accuracy import local_model
from benchmark_accel.accuracy.ascent import ascend, can_ascend, lagrangian
from benchmark_accel.accuracy.bounds import (
    Bound,
    by_curvature_of_f,
    by_curvature_of_g,
    summed,
)
from benchmark_accel.accuracy.dual_space import DualSpace
from benchmark_accel.accuracy.finding import Finding, estimated
from benchmark_accel.accuracy.lifting import Lifting
from benchmark_accel.accuracy.minorants import (
    Conjugate,
    Minorant,
    Parabola,
    Tangent,
    prox_tangent,
)
from benchmark_accel.accuracy.projection import MOST_COLUMNS, fits_dense
from benchmark_accel.accuracy.repair import Demand, Repair, Repaired, demanded
from benchmark_accel.accuracy.row_shrinking import shrunk_by_rows
from benchmark_accel.model.checks import Vector, floats, length
from benchmark_accel.model.operators import Identity, Operator
from benchmark_accel.model.problem import Problem

PRIMAL_SHARE = 0.4  # of the tolerance, which x may use up when the first ascent begins
PLATEAU = 100  # steps, in which slow modes may show no progress
NEAR = 4  # tolerances; after missing by more, an ascent is not relied on
LAGGING = 10  # tolerances; a bound that far off is renewed only when the iterations have doubled
STALLED = 0.6  # an ascent ends if two looks leave more than this share of what was missing

FAR = 100  # tolerances; that far from the goal, a Hessian of any age may say so
FEW_STRAYS = 0.1  # for each entry of w that belongs on the edge of its range, and is inside


class DualBounds:
    def __init__(
        self,
        problem: Problem,
        curvature: Callable[[], float],
        is_late: Callable[[], bool] = bool,
        ascent_steps: Any = None,
    ) -> None:
        self._problem = problem
        self._is_late, self._ascent_steps = is_late, ascent_steps
        self._lifting: Lifting | None = None
        if Lifting.applies(problem) and not self._has_plain_curvature:
            self._lifting = Lifting(problem)
            self._problem = self._lifting.problem
        self._space, self._n_iter = DualSpace(self._problem, curvature), 0
        self._hessian: Operator | None = None
        self._hessian_at = 0
        self._next_ascent, self._primal_share, self._has_ascent_failed = 0, PRIMAL_SHARE, False
        self._kept, self._kept_at = Finding(), 0  # the last search's result, and its iteration
        self.outlook: float | None = None  # about the error that an ascent or a model would leave
        self.cost = 0  # multiplications in the last call, beyond its few products

    def __call__(
        self,
        x: Vector,
        y: Vector,
        z: Vector,
        goal: float,
        n_iter: int,
        value: float | None = None,
        is_last: bool = True,
        multiplier_of_f: Vector | None = None,
    ) -> Finding:
        """f is linearised at z. x tells which constraints are active, which an average blurs.

        Dear means are used only if they might raise the bound to `goal`. `value` is F(x). Unless
        the check `is_last`, a recent bound may stand in for a new one that would fall short too.
        """
        problem = self._problem
        if hasattr(problem, "dual_bound"):  # a compiled twin with a closed form
            return Finding(Bound(problem.dual_bound(y, z)))
        x, y, z = floats(x), floats(y), floats(z)
        if self._lifting:
            y = self._lifting.multiplier(x, y, z, self._space.curvature)
        h = [self._space.below_h(x, y)] if problem.has_h else []
        if self._has_plain_curvature:
            return Finding(by_curvature_of_f(problem, z, h))
        if not problem.g.has_conjugate and problem.mu_g > 0:
            return Finding(by_curvature_of_g(problem, z, h, self._space.curvature))
        self.cost = self._repair.projector.cost = 0
        terms, self._n_iter = [self._space.below_f(z, multiplier_of_f), *h], n_iter
        if multiplier_of_f is not None:
            finding = self._search(terms, x, z, goal, has_ascended=True)
        elif value is not None and self._may_lag and can_ascend(terms):
            finding = self._search_or_ascend(terms, x, z, goal, value, is_last)
        else:
            finding = self._search(terms, x, z, goal)
        if self._hides_curvature:
            slope, self.outlook = finding.slope, None
            may_model = x.size <= local_model.MOST_ENTRIES and goal < math.inf
            if may_model and not finding.is_proof and value is not None:
                finding = self._search_or_model(finding, terms, x, z, goal, value, is_last)
            if h and slope is not None and self._unseen.size:
                finding = finding._replace(unseen=-self._unseen @ (slope @ self._unseen))
        self.cost += self._repair.projector.cost
        return finding

    def _search(
        self, terms: list[Minorant], x: Vector, z: Vector, goal: float, has_ascended: bool = False
    ) -> Finding:
        """Shrink; failing that, repair the entries that g's conjugate refuses; then all of them."""
        g, w, best = self._problem.g, demanded(terms), Finding()
        if not math.isfinite(length(w)):
            return best
        if g.has_conjugate:
            best = self._finding(Repaired(terms, w, 0 * z, True), x, z)
            if best.bound.at(x) >= goal:
                return best
            # An interior y is best left there: a repair of the few entries outside may be enough.
            outside = (few := self._space.least_demand(w)).pinned
            if has_ascended and outside.any():  # it has weighed what the other entries cost
                return best.or_better(self._repaired(terms, few, x, z, goal), x)
            if has_ascended and best.is_found:
                return best
            demand = self._space.demand(w, x, z, best.is_found)
            strays = np.count_nonzero(outside & (demand.low < demand.high))
            inside = np.count_nonzero(demand.pinned & ~outside)
            if goal < math.inf and outside.any() and strays < FEW_STRAYS * inside:
                finding = self._repaired(terms, few, x, z, goal)
                if finding.is_proof and finding.bound.at(x) >= goal:
                    return finding
            if demand.pinned.any():
                best = best.or_better(self._repaired(terms, demand, x, z, goal), x)
            if best.is_found:
                return best
        below = prox_tangent(g, x, w, self._space.curvature)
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
        repair, best = self._repair, Finding()

        @cache
        def is_promising() -> bool:
            w = np.where(demand.pinned, demand.target, demanded(terms))
            unrepaired = self._finding(Repaired(terms, w, 0 * z, False), x, z, g)
            return goal < math.inf and unrepaired.most(self._problem, x) >= goal

        if not (self._n_iter or is_promising()):
            return best
        is_small = fits_dense(terms, int(demand.pinned.sum()))
        f, is_alone = terms[0], len(terms) == 1 and g is None and self._space.may_shrink
        if is_alone and not is_small and isinstance(f, Conjugate) and is_promising():  # noqa: SIM102
            if shrunk := shrunk_by_rows(f, demand):
                found = self._finding(Repaired([shrunk], -shrunk.slope, 0 * z, True), x, z)
                if found.bound.at(x) >= goal:
                    return found
        if self._space.can_integrate and isinstance(terms[1], Conjugate):
            best = self._finding(repair.by_integration(terms, demand), x, z, g)
            if best.is_proof and (not is_small or demand.pinned.all() or best.bound.at(x) >= goal):
                return best

        repaired = repair.by_projection(terms, demand, self._n_iter, is_promising)
        return best.or_better(self._finding(repaired, x, z, g), x)

    def _search_or_ascend(
        self, terms: list[Minorant], x: Vector, z: Vector, goal: float, value: float, is_last: bool
    ) -> Finding:
        """An ascent is made only once x seems good enough."""
        needed = abs(value - lagrangian(terms, self._problem.g, x)) / self._primal_share
        self.outlook, allowed = None if self._has_ascent_failed else needed, value - goal
        is_ready = needed <= allowed and self._n_iter >= self._next_ascent
        may_wait = not (is_last or is_ready or self._has_ascent_failed) and allowed > 0
        if may_wait and self._kept.is_proof and self._n_iter < 2 * self._kept_at:  # noqa: SIM102
            if max(needed, value - self._kept.bound.at(x)) > LAGGING * allowed:
                return self._kept
        best = self._search(terms, x, z, goal)
        if is_ready and best.bound.at(x) < goal:
            best = self._ascended(best, terms, x, z, goal, allowed)
            self.outlook = None if self._has_ascent_failed else 2 * needed
        self._kept, self._kept_at = best, self._n_iter
        return best

    def _ascended(
        self,
        best: Finding,
        terms: list[Minorant],
        x: Vector,
        z: Vector,
        goal: float,
        allowed: float,
    ) -> Finding:
        """For a number of steps in proportion to the run's."""
        problem, n_iter, k, shortfalls = self._problem, self._n_iter, 0, [math.inf] * 2
        for k, moved in ascend(terms, problem.g, x, self._space.curvature, self._ascent_steps):
            best = best.or_better(self._search(moved, x, z, goal, has_ascended=True), x)
            shortfalls.append(goal - best.bound.at(x) if best.is_proof else math.inf)
            is_stalled = k >= PLATEAU and not shortfalls[-1] < STALLED * shortfalls[-3]
            is_spent = k >= max(2 * n_iter, 3 * PLATEAU) or self._is_late()
            if is_stalled or is_spent or shortfalls[-1] <= 0:
                break
        self._has_ascent_failed = not shortfalls[-1] < NEAR * allowed
        self._primal_share, self._next_ascent = self._primal_share / 2, n_iter + k // 4 + 1
        return best

    def _search_or_model(
        self,
        plain: Finding,
        terms: list[Minorant],
        x: Vector,
        z: Vector,
        goal: float,
        value: float,
        is_last: bool,
    ) -> Finding:
        """f is replaced by its second-order model once that is likely to reach the goal."""
        f, problem, allowed = terms[0], self._problem, value - goal
        assert isinstance(f, Tangent)
        if (hope := plain.second_order_excess(problem, x, value)) > allowed:
            self.outlook = hope
            return plain

        def search() -> Finding:
            if self._hessian is None:
                return plain
            model = Parabola(f, z, self._hessian, 0 * z, is_true=False)
            return self._search([model, *terms[1:]], x, z, goal)

        if (old := search()).is_modelled:  # an old Hessian may only say: not yet
            is_recent = not is_last and self._n_iter < 1.5 * self._hessian_at
            is_far = old.bound.level < goal - FAR * allowed
            if is_far or (is_recent and old.excess(x, value) > allowed):
                return old
        # Only the pinned entries are tilted, unless that sends others astray.
        pinned = self._space.demand(demanded(terms), x, z, False).pinned
        few, every = np.flatnonzero(pinned), np.arange(x.size)
        for chosen in (few, every) if 0 < few.size < 0.75 * x.size else (every,):
            self._hessian = local_model.local_hessian(problem.f, z, problem.units.columns, chosen)
            self._hessian_at = self._n_iter
            self.cost += 4 * chosen.size * (100_000 + x.size**2)
            if (finding := search()).is_modelled and finding.slope is None:
                break
        return finding

    def _finding(self, point: Repaired, x: Vector, z: Vector, g: Tangent | None = None) -> Finding:
        space, below_g = (
            self._space,
            g or Conjugate(self._problem.g, Identity(x.size), point.w, None),
        )
        terms, guess = [*point.terms, below_g], z + point.dx
        bound, slope = summed(terms, guess, space.may_shrink, space.second_factor(point.w))
        if bound.noise is None:
            return Finding()
        if not point.is_exact:
            return estimated(self._problem, x, point, bound, slope)
        return Finding(bound._replace(noise=bound.noise + np.abs(slope)), not terms[0].is_true)

    @cached_property
    def _repair(self) -> Repair:
        return Repair(self._space.may_shrink)

    @cached_property
    def _has_plain_curvature(self) -> bool:
        """Whether f is strongly convex, unless it would take a decomposition to find out."""
        f, loss = self._problem.f, self._problem.f.composition()
        is_plain = loss.A.is_identity if loss else f.hessian() is None
        return is_plain and f.strong_convexity > 0

    @cached_property
    def _may_lag(self) -> bool:
        """Without h, a slope of f that need only be shrunk gains as much from the run's steps."""
        problem = self._problem
        return problem.dim > MOST_COLUMNS and (problem.has_h or self._space.has_fixed_limits)

    @cached_property
    def _unseen(self) -> Vector:
        """Columns that K maps to zero. Along any other direction, h's kinks hide a slow fall."""
        K, constant = self._problem.K, np.ones((self._problem.dim, 1))
        if (basis := K.null_space) is not None:
            return basis
        return constant[:, :0] if K(constant[:, 0]).any() else constant

    @cached_property
    def _hides_curvature(self) -> bool:
        f = self._problem.f
        return not (f.composition() or f.hessian() or f.smoothness == 0)
