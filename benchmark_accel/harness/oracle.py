"""The oracle stop, for an objective that has a `target`.

The solver first rehearses. That finds its best setting, and the least effort after which its true
error meets the target. It is then timed for exactly that effort, with no check on the way: checks
as dense as the rehearsal's would push its data out of the processor's caches.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from benchmark_accel.harness.journal import Phase
from benchmark_accel.harness.recorder import Point, Recorder, RunEnded
from benchmark_accel.harness.runs import FairSolver
from benchmark_accel.harness.stopping import (
    HOLD_FACTOR,
    Row,
    Verdict,
    first_to_stay,
    verdict_so_far,
)

GROWTH = 1.005  # of the iteration count, from one check of a rehearsal to the next
FIRST_CAP = 500  # iterations
SHORT = 0.1  # seconds: one hiccup, or one cold cache, would spoil the time of such a run


@dataclass(frozen=True)
class Stop:
    setting: Any = None
    effort: float = math.inf  # infinite if the target was not met
    seconds: float = math.inf


@dataclass
class Oracle:
    solver: FairSolver
    start: Point
    row: Callable[[Point], Row]
    mark: Callable[[Phase], None]
    max_iter: float
    get_next: Callable[[Any], Any] | None
    best = Stop()

    def search(self) -> Stop:
        self.solver._tune(self._best_of)
        return self.best

    def race(self, stop: Stop, keep: Callable[[Point], None]) -> Verdict:
        """The timed run, whose one point goes to `keep`."""
        if stop.effort == math.inf:
            return Verdict("timeout", "given up")
        if stop.seconds < SHORT:
            self._timed(stop)
        if not (point := self._timed(stop)):
            return Verdict("stalled", "it ended before the point that its rehearsal had reached")
        with suppress(RunEnded):
            keep(point)
        if point.seconds > self.solver.time_limit:
            return Verdict("timeout", "given up")
        if not (error := self.row(point)["objective_error"]) <= self.solver.target:
            return Verdict("stalled", f"error {error:.1e} where its rehearsal had met the target")
        effort = f"tol {1 / stop.effort:.1e}" if self._by_tolerance else f"{stop.effort:.0f} iter."
        return Verdict("converged", ", ".join(filter(None, [self.solver._setting_text(), effort])))

    @property
    def _by_tolerance(self) -> bool:
        return getattr(self.solver, "budget_kind", "") == "tolerance"

    def _best_of(self, settings: Sequence[Any]) -> Any:
        """The best of these and all earlier settings. Short caps spare time on the poor ones."""
        cap = FIRST_CAP if self.max_iter < math.inf else math.inf
        while True:
            for setting in settings:
                self._rehearse(setting, min(cap, self.max_iter, self.best.effort))
            if self.best.effort < math.inf or cap >= self.max_iter or self.solver._restarts:
                return self.best.setting
            cap *= 4

    def _rehearse(self, setting: Any, cap: float) -> None:
        solver, curve = self.solver, [self.row(self.start)]
        solver._setting, target = setting, solver.target
        # Iterations of one form all cost the same, and their count has no noise.
        limit = solver.time_limit if solver._restarts or self.best.effort == math.inf else math.inf

        def keep(point: Point) -> None:
            curve.append(self.row(point))
            is_met = curve[-1]["objective_error"] <= target
            # The answer of a restarted solver is final, so it need not stay under the target.
            is_over = is_met if solver._restarts else not is_met and point.effort >= cap
            # A stay that began in time is confirmed in full.
            if is_over or verdict_so_far(curve, math.inf if is_met else limit, math.inf, target):
                raise RunEnded

        if not (solver._restarts or self._is_ever_met(cap, limit)):
            return
        self._trace(keep, limit, self.get_next)
        if not (row := first_to_stay(curve[1:], limit, target)):
            return
        stop = Stop(setting, row["stop_val"], row["time"])
        if solver._restarts:  # its settings count effort in different units
            again = [self._timed(stop) for _ in range(2 * (stop.seconds < SHORT))]
            stop = replace(stop, seconds=min([stop.seconds, *(p.seconds for p in again if p)]))
            self.best = min(self.best, stop, key=lambda stop: stop.seconds)
        elif stop.effort < self.best.effort:
            self.best = stop

    def _is_ever_met(self, cap: float, limit: float) -> bool:
        """Rules out a poor setting with few checks, too close together for a stay to be missed."""
        errors = [math.inf]

        def keep(point: Point) -> None:
            errors.append(error := self.row(point)["objective_error"])
            is_open = self.solver.target < error < math.inf
            if not is_open or point.effort >= cap or point.seconds >= limit:
                raise RunEnded

        self._trace(keep, limit, self.get_next or (lambda n: min(HOLD_FACTOR * n, cap)))
        return errors[-1] <= self.solver.target

    def _timed(self, stop: Stop) -> Point | None:
        self.solver._setting, points = stop.setting, []

        def keep(point: Point) -> None:
            if round(point.effort) >= round(stop.effort):
                points.append(replace(point, x=point.x.copy()))
                raise RunEnded

        def budget(_: Any) -> float:
            return 1 / stop.effort if self._by_tolerance else stop.effort

        with suppress(RunEnded):
            recorder = Recorder(keep, self.start, get_next=budget, mark=self.mark)
            self.solver._trace_to(recorder, stop.effort)
        return points[0] if points else None

    def _trace(self, keep: Callable[[Point], None], time_limit: float, get_next: Any) -> None:
        with suppress(RunEnded):
            self.solver._trace(Recorder(keep, self.start, time_limit, GROWTH, get_next, self.mark))
