"""The one loop that advances a run, has it judged, and says when and why it ends."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from time import perf_counter
from typing import Any, Literal, NamedTuple

import numpy as np

from benchmark_accel.accuracy.judge import EARLY, Assessment, Judge
from benchmark_accel.methods.finishers.finisher import Finisher
from benchmark_accel.methods.state import Steps
from benchmark_accel.model.checks import Vector, floats, is_zero, length
from benchmark_accel.model.counting import Counts, passes
from benchmark_accel.model.split import given_multiplier
from benchmark_accel.result import TABLE_HEAD, Iterate, Status, table_row
from benchmark_accel.run import Run
from benchmark_accel.schedule import CheckSchedule

# Steps that break the method's condition may still converge, so they are watched, not refused.
BLOW_UP = 1e10  # times the length of the first iterates
WATCH_EVERY, PATIENCE = 5, 200  # iterations
# A finisher starts after a few iterations, and a `max_iter` that small must not take it away.
LEAST_FINISHER_ITERATIONS = 1000

# Of what the next method would cost: when a forecast is first trusted, and when it no longer is.
LEAST_SHARE, MOST_SHARE = 0.1, 2.0

APART = 1.05  # times the iterations of the last check; any sooner, every gap would seem to stall
LATE = 2000  # iterations, before which a stalled gap is always blamed on x
_DIAGNOSES = {
    "infeasible": "infeasible: no x meets the constraints",
    "unbounded": "unbounded: F falls without limit along a feasible ray",
}


@dataclass
class Course:
    """What the loops of one call to `solve` share."""

    max_iter: int
    started: float
    deadline: float
    callback: Callable[[Iterate], Any] | None
    verbose: bool
    n_iter: int = 0  # of all methods
    seconds_checking: float = 0.0
    x0: Any = None  # the first run's start, which sets the judge's scales
    speaker: Run | None = None  # whose plan was printed last
    loops: "list[Loop]" = field(default_factory=list)
    # For the benchmark. It gets x after each spell, and returns the most iterations of the next.
    watch: Callable[[Vector], int] | None = None
    spell: float = math.inf

    def is_late(self) -> bool:
        return perf_counter() >= self.deadline

    @property
    def counts(self) -> Counts:
        """In the terms of the given problem."""
        total = Counts()
        for loop in self.loops:
            run, extra = loop.run, loop.finisher_counts
            total.n_grad += run.n_grad + extra.n_grad
            total.n_matvec += run.n_matvec + extra.n_matvec
            total.n_prox_g += run.counts.n_prox_g + extra.n_prox_g
            total.n_prox_h += run.counts.n_prox_h + extra.n_prox_h
            total.n_solve += run.counts.n_solve + extra.n_solve
        return total

    @property
    def n_pass(self) -> float:
        return sum(loop.n_pass for loop in self.loops)


class Point(NamedTuple):
    x: Vector
    y: Vector
    assessment: Assessment
    source: str  # the method or the finisher


Ending = tuple[Status, str]
Cause = Literal["stopped", "at rest"]  # of a check that was not due


def converged(now: Assessment) -> Ending:
    return "converged", f"converged: {now}"


class Loop:
    """Advances a run, lets the finisher try and the judge look when each is due, and ends it."""

    def __init__(self, run: Run, course: Course) -> None:
        self.run, self._plan, self._tol, self._course = run, run.plan, run.plan.tol, course
        plan, x, family = run.plan, run.x, run.plan.method.family
        course.loops.append(self)
        course.x0 = x if course.x0 is None else course.x0
        is_fast = plan.method.calls == "anything"
        self._judge = Judge(plan.problem, course.x0, is_fast, course.is_late, plan.ascent_steps)
        self._next_row, self._is_late = 0, course.is_late
        self._finisher, self.finisher_counts = plan.new_finisher(), Counts()
        self._first_attempt = self._finisher.due if self._finisher else 0
        is_explicit = isinstance(plan.steps, Steps)
        self._violation = is_explicit and family and family.violation(run.problem, run.steps)
        self._first_length = length(x) if self._violation else 0.0
        self._least_error, self._least_error_at, self._judged_at = math.inf, 0, 0
        unjudged = Assessment(math.nan, None, math.inf, math.inf, 1.0)
        self.point = Point(x, run.y, unjudged, plan.method.name)  # the last finite one
        self._printed: Point | None = None
        self._lowest: Point | None = None  # of the feasible ones
        self._near_miss: Point | None = None  # the finisher's best
        self._next_release, self._pace, self._turn_end = 0, math.inf, math.inf

    def proceed(self, worth: float = math.inf) -> Ending | None:
        """None if the method has ended, or should yield to one that is `worth` its iterations."""
        run, self._turn_end = self.run, MOST_SHARE * worth
        if self._course.verbose and self._course.speaker is not run:
            print(f"{self._plan}\n\n{TABLE_HEAD}", flush=True)
            self._course.speaker = run
        ending = None if run.n_iter else self._check(None)
        while not (ending or run.is_exhausted or self._is_slower_than(worth)):
            due, cause = self._due(), None
            while run.n_iter < due and not (cause or run.is_exhausted or self._is_late()):
                cause = self._advance(due - run.n_iter)
            ending = self._check(cause)
        self._print(self.point, is_due=True)
        return ending

    @cached_property
    def _schedule(self) -> CheckSchedule:
        return CheckSchedule(self._plan.problem, self.run, self._tol)

    @property
    def _is_scheduled(self) -> bool:
        """No check comes before a finisher's first attempt."""
        return self._tol > 0 and self.run.n_iter >= self._first_attempt

    def _is_slower_than(self, worth: float) -> bool:
        n_iter, has_forecast = self.run.n_iter, self.run.state.estimate is None
        if has_forecast and LEAST_SHARE * worth <= n_iter < self._turn_end:
            return self._schedule.expected_end - n_iter > worth
        return n_iter >= self._turn_end

    @property
    def n_pass(self) -> float:
        extra = self.finisher_counts
        finishing = passes(self._plan.problem, extra.n_grad, extra.n_matvec, extra.work)
        return self.run.n_pass + finishing

    def as_given(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        given = self._plan.given
        return floats(x).reshape(given.shape), given_multiplier(given, floats(y))

    def _due(self) -> float:
        n_iter = self.run.n_iter
        if self.run.state.estimate is not None or not (n_iter or self._plan.method.is_scaled):
            return n_iter + 1
        return min(
            n_iter + self._course.max_iter - self._course.n_iter,
            self._turn_end,
            self._schedule.due if self._is_scheduled else math.inf,
            self._finisher.due if self._finisher else math.inf,
            n_iter + max(WATCH_EVERY, n_iter // 10) if self._violation else math.inf,
        )

    def _advance(self, most: float) -> Cause | None:
        """Some iterations, which take about half of the time left at most."""
        run, started = self.run, perf_counter()
        if self._course.deadline < math.inf:
            most = min(most, run.n_iter, (self._course.deadline - started) / 2 / self._pace)
        n = 1 if self._course.callback else max(1, int(min(most, self._course.spell)))
        before, may_rest = run.n_iter, self._plan.method.family and self._is_scheduled
        with np.errstate(over="ignore", invalid="ignore"):  # reported once, as divergence
            is_at_rest = run.advance(n, self._schedule.rest if may_rest else 0.0)
        self._course.n_iter += run.n_iter - before
        self._pace = max(perf_counter() - started, 1e-9) / n
        if self._course.watch:
            self._course.spell = self._course.watch(run.x)
        if is_at_rest:
            self._schedule.has_rested = True
            return "at rest"
        if not self._course.callback or run.is_exhausted:
            return None
        x, y = self.as_given(run.x.copy(), run.y.copy())
        wish = self._course.callback(Iterate(x, y, self._course.n_iter))
        return "stopped" if isinstance(wish, bool | np.bool_) and wish else None

    def _check(self, cause: Cause | None) -> Ending | None:
        finisher, n_iter, is_stopped = self._finisher, self.run.n_iter, cause == "stopped"
        with np.errstate(all="ignore"):
            if finisher and n_iter == finisher.due and not (is_stopped or self._is_late()):
                if ending := self._finish(finisher):
                    return ending
                if n_iter < self._due() and not self._is_late():
                    return None  # the judge is not due yet
            limit: Status | None = None
            if self._course.n_iter == self._course.max_iter:
                limit = "max_iter"
            elif is_stopped:
                limit = "stopped"
            elif self._is_late():
                limit = "time_limit"
            started = perf_counter()
            ending = self._verdict(limit)
        self._course.seconds_checking += perf_counter() - started
        return ending

    def _finish(self, finisher: Finisher) -> Ending | None:
        most = max(self._course.max_iter, LEAST_FINISHER_ITERATIONS)
        with self.finisher_counts:
            for _ in finisher.attempt(self.run.x, self.run.n_iter):
                if finisher.n_iter >= most or self._is_late():
                    finisher.due = math.inf
                    break
            if not (offer := finisher.offer()):
                return None
        (x, y, z), started = offer, perf_counter()
        point = Point(x, y, now := self._judge.assess(x, y, self._tol, z), finisher.name)
        self._course.seconds_checking += perf_counter() - started
        if now.worst <= self._tol:
            self.point = point
            return "converged", f"converged after {finisher.title}: {now}"
        self._print(point, is_due=True)
        if now.worst < (self._near_miss.assessment.worst if self._near_miss else math.inf):
            self._near_miss = point
        return None

    def _verdict(self, limit: Status | None) -> Ending | None:
        run, tol, (_, _, earlier, name) = self.run, self._tol, self.point
        x, y, is_last = run.x, run.y, bool(limit) or run.is_exhausted
        if run.state.estimate == math.inf and not (is_last or self._is_worth_assessing(x)):
            return None
        if not self._is_known_finite and self._has_blown_up(x, y):
            return self._diverged("the iterates blew up")
        if not is_last and (tol == 0 or not self._is_worth_assessing(x)):
            self.point = Point(x, y, earlier, name)
            return None
        effort, of_f = max(self._effort(), is_last), run.state.multiplier_of_f
        now = self._judge.assess(x, y, tol, run.z, effort, is_last, of_f)
        self.point = Point(x, y, now, name)
        if now.worst > tol > 0 and (lowest := self._lowest_if_proved()):
            self.point, now = lowest, lowest.assessment
        if now.worst <= tol and not self._judge.has_contradiction:
            return converged(now)
        if diagnosis := self._judge.diagnose(x, y, now, tol):
            return diagnosis, _DIAGNOSES[diagnosis]
        if limit:
            return self.cut_short(limit)
        if run.n_iter:
            self._schedule.record(run.n_iter, now.expected, self._judge.extra_cost)
        is_apart, self._judged_at = run.n_iter >= APART * self._judged_at, run.n_iter
        if self._plan.heeds_gap and is_apart and now.gap_stalls_since(earlier):
            self._lengthen_step()
        if now.worst < 0.99 * self._least_error:
            self._least_error, self._least_error_at = now.worst, run.n_iter
        elif self._violation and run.n_iter > 2 * self._least_error_at + PATIENCE:
            return self._diverged("the iterates oscillate without progress")
        self._print(self.point, is_due=run.n_iter >= self._next_row)
        return None

    def _lowest_if_proved(self) -> Point | None:
        """The value does not always fall, and a new bound may prove an earlier point."""
        point, lowest = self.point, self._lowest
        if not lowest or point.assessment.value < lowest.assessment.value:
            self._lowest = point if point.assessment.infeasibility == 0 else lowest
            return None
        if lowest.assessment.value - self._judge.lower > self._tol * point.assessment.scale:
            return None
        now = self._judge.assess(lowest.x, point.y, self._tol, self.run.z, self._effort())
        return Point(lowest.x, point.y, now, point.source) if now.worst <= self._tol else None

    def _effort(self) -> int:
        """The iterations so far, or as many of a first-order method as the work would pay for."""
        run = self.run
        if self._plan.method.is_scaled:
            return run.n_iter
        return max(run.n_iter, int(run.n_pass / 2), EARLY * run.is_exhausted)  # no later one comes

    def _is_worth_assessing(self, x: Vector) -> bool:
        """A start at zero is, if nothing pulls x away from it."""
        run = self.run
        if (estimate := run.state.estimate) is not None:
            return estimate <= self._tol or run.n_iter >= self._turn_end
        if run.n_iter or not is_zero(x):
            return True
        if not self._plan.method.is_scaled:
            return False
        if x.size > 100:
            return self._judge.is_flat
        return is_zero(run.problem.g.prox(-run.steps.eta_x * run.state.grad, run.steps.eta_x))

    def _lengthen_step(self) -> None:
        if (n_iter := self.run.n_iter) >= self._next_release:
            until = self.run.lengthen_step(n_iter >= LATE and self._is_y_at_fault())
            self._schedule.due = max(min(self._schedule.due, until), n_iter + 1)
            self._next_release = 2 * until - n_iter  # the rule gets as long to itself

    def _is_y_at_fault(self) -> bool:
        """Whether nearly all of the gap is there because y is no slope of h at Kx."""
        (x, y, now, _), h = self.point, self._plan.problem.h
        if not (h.has_conjugate and now.gap):
            return False
        image, y = self._plan.problem.K(floats(x)), floats(y)
        return 0.9 * now.gap < h.value(image) + h.conjugate(y) - float(y @ image) < 1.1 * now.gap

    def cut_short(self, status: Status) -> Ending:
        near_miss, advice = self._near_miss, f"raise {status}"
        if status == "stopped":
            return status, f"stopped by the callback: {self.point.assessment}"
        if near_miss and near_miss.assessment.worst < self.point.assessment.worst:
            self.point = near_miss
        now = self.point.assessment
        if self._violation:
            advice = f"the steps violate {self._violation}"
        elif now.infeasibility > self._tol and self._plan.problem.h.equality() is not None:
            advice += ", or if K is ill conditioned try acv-1 with chebyshev=True"
        return status, f"{status} reached: {now}" + (f"; {advice}" if self._tol else "")

    @property
    def _is_known_finite(self) -> bool:
        """The start was checked on the way in."""
        estimate = self.run.state.estimate
        return not self.run.n_iter or (estimate is not None and estimate < math.inf)

    def _has_blown_up(self, x: Vector, y: Vector) -> bool:
        if not (size := length(x)) + length(y) < math.inf:
            return True
        self._first_length = self._first_length or size
        return bool(self._violation) and size > BLOW_UP * self._first_length

    def _diverged(self, symptom: str) -> Ending:
        x, y, _, name = self.point
        now = self._judge.assess(x, y, self._tol)._replace(error=math.inf)
        self.point = Point(x, y, now, name)
        cause = (
            "The problem may be unbounded, or a function of your own may understate its "
            "smoothness or return NaN"
        )
        if self._violation:
            cause = f"The steps violate {self._violation}; use shorter ones"
        return "diverged", f"diverged: {symptom}. {cause}"

    def _print(self, point: Point, is_due: bool) -> None:
        if self._course.verbose and is_due and point is not self._printed:
            n_iter, seconds = self._course.n_iter, perf_counter() - self._course.started
            print(table_row(n_iter, point.source, point.assessment, seconds), flush=True)
            self._printed, self._next_row = point, 2 * self.run.n_iter
