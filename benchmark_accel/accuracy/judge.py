"""Judges a point by the duality gap, or by KKT residuals where there is none."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

from benchmark_accel.accuracy import zero
from benchmark_accel.accuracy.bounds import NO_BOUND
from benchmark_accel.accuracy.duality import DualBounds
from benchmark_accel.accuracy.finding import Finding, fall_along
from benchmark_accel.accuracy.rays import shows_infeasible, shows_unbounded
from benchmark_accel.accuracy.undershoot import Undershoot
from benchmark_accel.model.checks import Vector, length
from benchmark_accel.model.problem import Problem
from benchmark_accel.model.units import typical_curvature

# By this share of their bounds must constraints miss each other. The first is for a point that is
# within `tol`, and far above what rounding b to single precision leaves.
CONTRADICTORY, LEAST_MISS, MOST_MISS = 1e-4, 1e-12, 1e-6
EARLY = 50  # iterations, before which a lower bound of zero means little

Diagnosis = Literal["infeasible", "unbounded"]


class Assessment(NamedTuple):
    value: float
    gap: float | None  # at least F(x) − F*
    error: float  # |F(x) − F*| relative to `scale`, bounded if there is a gap, else estimated
    infeasibility: float
    scale: float
    is_zero: bool = False  # the optimum, as far as can be told
    outlook: float = math.inf  # about the error that a dearer bound would leave. It proves nothing.

    @property
    def worst(self) -> float:
        return max(self.error, self.infeasibility)

    @property
    def expected(self) -> float:
        """What `worst` is likely to be, once the judge has spent more on the bound."""
        return max(min(self.error, self.outlook), self.infeasibility)

    def gap_stalls_since(self, earlier: "Assessment") -> bool:
        """Whether the value has settled while the gap stays open, so that the bound is at fault."""
        if self.gap is None or earlier.gap is None or self.infeasibility > 0:
            return False
        if self.outlook < math.inf:  # the judge will see to the bound
            return False
        return self.gap > max(earlier.gap / 4, 20 * abs(self.value - earlier.value))

    def __str__(self) -> str:
        evidence = "KKT residuals" if self.gap is None else "the duality gap"
        violation = f", relative infeasibility {self.infeasibility:.1e}" * (self.infeasibility > 0)
        return (
            f"relative error {self.error:.1e} by {evidence}{violation}"
            + ", with the optimum taken as zero" * self.is_zero
        )


def closed_form(problem: Problem, x: Vector, y: Vector, tol: float) -> Assessment | None:
    """If the gap has one, and it proves `tol`."""
    if not problem.fusion:
        return None
    from benchmark_accel.accuracy.fusion_gap import value_and_gap  # which imports Numba

    value, gap = value_and_gap(problem.fusion, x, y)
    if 0 <= gap <= tol * (scale := max(value - gap, -value)) < math.inf:
        return Assessment(value, gap, _ratio(gap, scale), 0.0, scale)
    return None


class Judge:
    """Keeps the best lower bound that it has seen.

    A method that `is_fast` may need less time than the general checks, so a closed form goes first.
    A long search for a bound ends once it `is_late`. `ascent_steps` is a compiled twin.
    """

    def __init__(
        self,
        problem: Problem,
        x0: Vector,
        is_fast: bool = False,
        is_late: Callable[[], bool] = bool,
        ascent_steps: Any = None,
    ) -> None:
        self._problem, self._x0, self._is_fast = problem, x0, is_fast
        self._is_late, self._ascent_steps = is_late, ascent_steps
        self._undershoot = Undershoot(problem)
        self._floor = problem.f.lower_bound + problem.g.lower_bound + problem.h.lower_bound
        self._best = NO_BOUND
        self._earlier: tuple[Vector, Vector] | None = None
        self._directions: list[Vector] = []  # in which F may still fall, from the last estimate
        self.has_contradiction = False
        self.lower = self._floor

    @property
    def extra_cost(self) -> int:
        """Multiplications in the last assessment, beyond its few products."""
        return self._bounds.cost

    @property
    def is_flat(self) -> bool:
        """Whether F is zero at the start, as it is when all the data are."""
        return self._height == 0

    def assess(
        self,
        x: Vector,
        y: Vector,
        tol: float,
        z: Vector | None = None,
        n_iter: int = 10_000,
        is_last: bool = True,
        multiplier_of_f: Vector | None = None,
    ) -> Assessment:
        """f is linearised at z, by default x. Dearer tests are made only if `tol` is in sight.

        The work spent on a bound is kept in proportion to the `n_iter` spent on x. With 0,
        a point that is plainly no solution may get no bound at all. If more checks will follow, it
        may get an earlier one. A `multiplier_of_f` stands in for the slope of f's loss at z, and
        says that the multipliers have had their dual ascent.
        """
        problem = self._problem
        if self._is_fast and (now := closed_form(problem, x, y, tol)):
            self.lower = max(self.lower, now.value - (now.gap or 0.0))
            return now
        value = problem.value(x)
        if not (math.isfinite(value) and math.isfinite(length(y))):
            return Assessment(value, None, math.inf, math.inf, 1.0)
        infeasibility = problem.infeasibility(x, length(self._x0))
        goal = value - tol * abs(value) if infeasibility <= tol else math.inf
        z = x if z is None else z
        finding = self._bounds(x, y, z, goal, n_iter, value, is_last, multiplier_of_f)
        bound, kept = finding.bound.at(x), self._best.at(x)
        if finding.is_proof and bound >= kept:
            self._best, kept = finding.bound, bound
        self.lower = max(self._floor, kept)
        gap = max(value - self.lower, 0.0)
        scale = max(self.lower, -value, 0.0)  # F* lies between `lower` and about `value`
        has_gap = finding.is_proof or gap <= tol * scale
        stationarity, excess, undershoot = 0.0, gap, 0.0
        if not has_gap:
            stationarity, scale = finding.stationarity, abs(value)
            excess = self._estimate(finding, x, value, tol, infeasibility)
        if infeasibility > 0:
            undershoot = self._undershoot.estimate(x, y, value, infeasibility)
            if excess <= tol * scale and infeasibility <= tol:
                undershoot = self._undershoot.measured(x, value, undershoot)
                self._look_for_contradiction(x)
            undershoot = max(undershoot, self.lower - value)
        error = max(stationarity, _ratio(max(excess, undershoot), scale))
        if error > tol >= infeasibility and n_iter >= EARLY and self.lower <= 0:
            allowance = 4 * (finding.bound.level - bound) if finding.is_found else 0.0
            doubt = max(undershoot * (value != 0), excess - finding.risk - allowance)
            if self._floor == 0:  # F(x) itself bounds the error
                doubt, stationarity = undershoot * (value != 0), 0.0
            if stationarity <= tol and self._is_zero(finding, x, value, doubt, tol):
                known = gap if has_gap or self._floor == 0 else None
                error = min(error, max(tol, zero.ROUND_OFF))
                return Assessment(value, known, error, infeasibility, self._height or 1.0, True)
        hope = self._bounds.outlook
        outlook = math.inf if hope is None else _ratio(max(hope, undershoot), abs(value))
        known = gap if has_gap else None
        return Assessment(value, known, error, infeasibility, scale, outlook=outlook)

    def diagnose(self, x: Vector, y: Vector, now: Assessment, tol: float) -> Diagnosis | None:
        """Why there is no solution, if the drift since the last call is a certificate of that."""
        problem, earlier, self._earlier = self._problem, self._earlier, (x, y)
        if self.has_contradiction:
            return "infeasible"
        if not math.isfinite(now.infeasibility):
            return None
        if earlier and now.infeasibility > tol and problem.h.has_constraints:
            inside = problem.g.nearest(x)
            image = problem.K(inside)
            drifts = [(image - problem.h.nearest(image)) / problem.units.rows**2]
            drifts.append(y - earlier[1])
            margin = min(max(tol, LEAST_MISS), MOST_MISS)
            if any(shows_infeasible(problem, inside, d, margin) for d in drifts):
                return "infeasible"
        if now.infeasibility <= max(tol, LEAST_MISS) and self.lower == -math.inf:
            drifts = self._directions + ([x - earlier[0]] if earlier else [])
            if any(shows_unbounded(problem, x, y, d) for d in drifts if d.any()):
                return "unbounded"
        return None

    def _look_for_contradiction(self, x: Vector) -> None:
        if (d := self._undershoot.beyond_repair(x)) is not None:
            self.has_contradiction |= shows_infeasible(self._problem, x, d, CONTRADICTORY)

    def _estimate(
        self, finding: Finding, x: Vector, value: float, tol: float, infeasibility: float
    ) -> float:
        """F(x) − F* without a proof. Before it may count, we look for a point that refutes it."""
        self._directions, excess = finding.directions(self._problem, x), finding.excess(x, value)
        if max(_ratio(excess, abs(value)), finding.stationarity, infeasibility) > tol:
            return excess
        directions = self._directions + ([x - self._earlier[0]] if self._earlier else [])
        return max(
            excess, *(fall_along(self._problem, x, d, value, infeasibility) for d in directions)
        )

    def _is_zero(self, finding: Finding, x: Vector, value: float, doubt: float, tol: float) -> bool:
        problem = self._problem
        if self._height and abs(value) > 100 * zero.MOST_SHARE * self._height:
            return False

        def witness() -> Vector:
            best = finding
            if problem.has_h and problem.h.has_grad:  # with this y, the repair is Newton's step
                best = self._bounds(x, problem.h.grad(problem.K(x)), x, math.inf, 1)
            return problem.g.nearest(best.bound.guess + 0 * x)

        return zero.is_at_zero(problem, x, self._x0, tol, doubt, witness)

    @cached_property
    def _bounds(self) -> DualBounds:
        curvature = partial(typical_curvature, self._problem, self._x0)
        return DualBounds(self._problem, curvature, self._is_late, self._ascent_steps)

    @cached_property
    def _height(self) -> float:
        values = (abs(self._problem.value(x)) for x in (0 * self._x0, self._x0))
        return next((value for value in values if 0 < value < math.inf), 0.0)


def _ratio(part: float, whole: float) -> float:
    return part and (part / whole if whole else math.inf)
