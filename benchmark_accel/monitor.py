"""Decides when a run ends, and says why."""

import math
from time import perf_counter
from typing import Any

import numpy as np

from benchmark_accel.accuracy.judge import Assessment, Judge
from benchmark_accel.model.checks import Vector, length
from benchmark_accel.model.functions.sets import Equality
from benchmark_accel.model.problem import Problem
from benchmark_accel.run import Run
from benchmark_accel.schedule import CheckSchedule

# Steps that break the method's condition may still converge, so they are watched, not refused.
BLOW_UP = 1e10  # times the length of the first iterates
WATCH_EVERY, PATIENCE = 5, 200  # iterations


class Monitor:
    """Looks at a run when it is due, and keeps the last finite point with its assessment."""

    def __init__(
        self,
        problem: Problem,
        run: Run,
        tol: float,
        max_iter: int,
        is_explicit: bool,
        polisher: Any,
    ) -> None:
        self._problem, self._run, self._tol, self._max_iter = problem, run, tol, max_iter
        self._judge = Judge(problem, run.x)
        self._schedule = CheckSchedule(problem, run, tol)
        self._violation = is_explicit and run.method.family.violation(run.problem, run.steps)
        self._first_length, self._best, self._best_at = length(run.x), math.inf, 0
        self.x, self.y = run.x, run.y
        self.assessment = Assessment(math.nan, None, math.inf, math.inf, 1.0)
        self._polisher, self.polished = polisher, False
        self._near_miss: tuple[Vector, Vector, Assessment] | None = None
        self._next_release = 0
        self.seconds = 0.0
        self.due = 0

    @property
    def converged(self) -> bool:
        return self.assessment.worst <= self._tol and not self._judge.has_contradiction

    def check(self, is_last: bool = False) -> str | None:
        """Why the run ends here, or None."""
        n_iter = self._run.n_iter
        if n_iter < self.due and not is_last:
            return None
        candidate = None
        if self._polisher and n_iter == self._polisher.due:
            with np.errstate(all="ignore"):
                candidate = self._polisher.attempt(self._run.x, n_iter)
        started = perf_counter()
        with np.errstate(all="ignore"):
            message = candidate and self._accept(*candidate)
            message = message or self._verdict(is_last or n_iter == self._max_iter)
        self.seconds += perf_counter() - started
        self.due = min(self._max_iter, self._schedule.due if self._tol else self._max_iter)
        if self._polisher:
            self.due = min(self.due, self._polisher.due)
        if self._violation:
            self.due = min(self.due, n_iter + max(WATCH_EVERY, n_iter // 10))
        return message

    def _accept(self, x: Vector, y: Vector, z: Vector | None = None) -> str | None:
        assessment = self._judge.assess(x, y, self._tol, z)
        if not assessment.worst <= self._tol:
            if assessment.worst < (self._near_miss[2].worst if self._near_miss else math.inf):
                self._near_miss = x, y, assessment
            return None
        self.x, self.y, self.assessment, self.polished = x, y, assessment, True
        return f"converged after {self._polisher.name}: {assessment}"

    def _verdict(self, is_last: bool) -> str | None:
        run, tol = self._run, self._tol
        if self._has_blown_up():
            return self._diverged("the iterates blew up")
        self.x, self.y = run.x, run.y
        if not is_last and (tol == 0 or not self._is_worth_assessing()):
            return None
        earlier = self.assessment
        self.assessment = now = self._judge.assess(self.x, self.y, tol, run.z, run.n_iter < 50)
        if self.converged:
            return f"converged: {now}"
        if self._judge.finds_infeasible(run, now, tol):
            return "infeasible: no x of reasonable size meets the constraints"
        if run.n_iter == self._max_iter:
            if self._near_miss and self._near_miss[2].worst < now.worst:
                self.x, self.y, now = self._near_miss
                self.assessment, self.polished = now, True
            advice = "raise max_iter"
            if self._violation:
                advice = f"the steps violate {self._violation}"
            elif now.infeasibility > tol and isinstance(self._problem.h, Equality):
                advice += ", or if K is ill conditioned try acv-1 with chebyshev=True"
            return f"max_iter reached: {now}" + (f"; {advice}" if tol else "")
        if is_last:
            return f"stopped by the callback: {now}"
        if run.n_iter:
            self._schedule.record(run.n_iter, now.worst, self._judge.extra_cost)
        if (
            self._problem.has_h
            and now.gap_stalls_since(earlier)
            and run.n_iter >= self._next_release
        ):
            until = run.lengthen_primal_step()
            self._schedule.due = max(min(self._schedule.due, until), run.n_iter + 1)
            self._next_release = 2 * until - run.n_iter  # the rule gets as long to itself
        if now.worst < 0.99 * self._best:
            self._best, self._best_at = now.worst, run.n_iter
        elif self._violation and run.n_iter > 2 * self._best_at + PATIENCE:
            return self._diverged("the iterates oscillate without progress")
        return None

    def _is_worth_assessing(self) -> bool:
        """The start of a large problem is, only if nothing pulls x away from it."""
        run, problem = self._run, self._problem
        return bool(run.n_iter or problem.dim <= 100 or self.x.any() or self._judge.is_flat)

    def _has_blown_up(self) -> bool:
        size = length(self._run.x)
        if not size + length(self._run.y) < math.inf:
            return True
        if not self._violation:
            return False
        self._first_length = self._first_length or size
        return size > BLOW_UP * self._first_length

    def _diverged(self, symptom: str) -> str:
        self.assessment = self._judge.assess(self.x, self.y, self._tol)._replace(error=math.inf)
        if self._violation:
            return f"diverged: {symptom}. The steps violate {self._violation}; use shorter ones"
        return (
            f"diverged: {symptom}. The problem may be unbounded, or a function of your own may "
            "understate its smoothness or return NaN"
        )
