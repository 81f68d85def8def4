"""One run of one solver under the fair rules, from the common start to its status."""

import importlib
import math
import traceback
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from benchopt import BaseSolver
from benchopt.config import RAISE_ON_ERROR
from benchopt.utils.terminal_output import RED, STATUS, YELLOW, print_normalize

from benchmark_accel.harness.environment import (
    describe_environment,
    package_versions,
    timing_conditions,
)
from benchmark_accel.harness.recorder import Point, Recorder, RunEnded
from benchmark_accel.harness.retries import retry_next_time
from benchmark_accel.harness.stopping import AccuracyCriterion, Verdict, verdict_on_return
from benchmark_accel.methods import GRID
from benchmark_accel.model.problem import Problem

# benchopt throws away the curve of a run that it knows as "error" or "diverged". Under other
# names its terminal shows the same and the curve is kept.
TERMINAL_STATUS = {"converged": "done", "diverged": "diverged, curve kept"}
STATUS.update(
    {
        "diverged, curve kept": ("diverged", RED),
        "crashed": ("crashed", RED),
        "stalled": ("stalled", YELLOW),
        "skipped": ("skipped", YELLOW),
    }
)
RETRIED = ("crashed", "not installed")
EXPLAINED = (*RETRIED, "diverged", "skipped")


class FairSolver(BaseSolver):
    """What the base classes in `harness.solvers` share."""

    sampling_strategy = "callback"
    stopping_criterion = AccuracyCriterion()

    requires: ClassVar[Sequence[str]] = ()
    # For a library that takes these as options. Both are set before `compile` is called.
    threads = 1
    time_limit = math.inf

    _backend = "external"
    _counts_oracles = False

    def refusal(self, problem: Problem) -> str | None:
        """Why this solver cannot take the problem, or None. Not timed."""
        return None

    def compile(self) -> None:
        """Trigger just-in-time compilation, on made-up data. Not timed."""

    @abstractmethod
    def _trace(self, recorder: Recorder) -> None:
        """Solve a fresh problem, giving the recorder the points of the curve."""

    @classmethod
    def get_all_parameter_values(cls, name: str) -> list[str] | None:
        """Lets `steps=all` stand for the untuned steps and the whole grid."""
        return ["auto", *GRID] if name == "steps" else None

    @classmethod
    def missing_module(cls) -> str | None:
        """Why one of `requires` cannot be imported, or None."""
        try:
            for module in cls.requires:
                importlib.import_module(module)
        except ImportError as error:
            return str(error)
        return None

    def skip(self, problem: Problem) -> tuple[bool, str | None]:
        # A run that benchopt skips leaves no row, so a benchmark records a refusal in `run`.
        # `benchopt test`, which has no output, needs it here to move on to another dataset.
        context = self._run_context
        reason = None
        if context.run_output_base is None:
            reason = self.missing_module() or self.refusal(problem)
        elif context.repetition and not self._objective.repeat_grid and self._is_grid_point():
            reason = "grid points run in the first repetition only (repeat_grid=False)"
        return reason is not None, reason

    def set_objective(self, problem: Problem) -> None:
        """Keeps nothing: every timed solve asks the objective for a problem of its own."""

    def run(self, callback: Any) -> None:
        recorder = self._recorder = Recorder(callback, self._objective.get_one_result()["x"])
        self.threads, self.time_limit = self._objective.threads, recorder.time_limit
        is_benchmark = isinstance(callback.stopping_criterion, AccuracyCriterion)
        calls = 0 if self._counts_oracles else math.nan
        try:
            recorder.record(Point(recorder.point.x, 0, 0.0, calls, calls))
            verdict = self._attempt(recorder)
        except RunEnded as end:
            verdict = end.verdict
        except (Exception, SystemExit) as error:
            if not is_benchmark or not callback.curve or RAISE_ON_ERROR or self._run_context.pdb:
                raise
            traceback.print_exc()
            verdict = Verdict("crashed", f"{type(error).__name__}: {error}")
        if is_benchmark:
            self._close(callback, verdict or verdict_on_return(callback.curve, self.time_limit))

    def get_result(self) -> dict[str, np.ndarray]:
        return {"x": self._recorder.point.x}

    def _fresh_problem(self) -> Problem:
        return self._objective.get_objective()["problem"]

    def _is_grid_point(self) -> bool:
        return str(getattr(self, "steps", "")).startswith("grid-")

    def _attempt(self, recorder: Recorder) -> Verdict | None:
        if reason := self.missing_module():
            return Verdict("not installed", reason)
        if reason := self.refusal(self._fresh_problem()):
            return Verdict("skipped", reason)
        self.compile()
        # Overflow on the way to divergence is reported once, as the status.
        with timing_conditions(self.threads), np.errstate(over="ignore", invalid="ignore"):
            self._trace(recorder)
        return None

    def _close(self, callback: Any, verdict: Verdict) -> None:
        for row in callback.curve:
            row["objective_backend"] = self._backend
        last = callback.curve[-1]
        last["objective_status"], last["objective_note"] = verdict.status, verdict.note
        last["objective_environment"] = describe_environment(
            self.requires,
            threads=self.threads,
            seed=last["base_seed"],
            timeout=self.time_limit if math.isfinite(self.time_limit) else None,
        )
        callback.status = TERMINAL_STATUS.get(verdict.status, verdict.status)
        if verdict.status in RETRIED:
            retry_next_time(self._run_context)
        if verdict.status in EXPLAINED:
            where = f"{last['solver_name']} on {last['dataset_name']}"
            print_normalize(f"    {where} {verdict.status}: {verdict.note}")

    def _get_state(self) -> dict[str, Any]:
        # Hashed into benchopt's cache key, so that upgrading a library reruns its solver.
        return package_versions(self.requires)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The state only serves as a cache key."""
