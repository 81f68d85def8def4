"""Base classes that put the libraries of `benchmark_accel.competitors` under the fair rules."""

from collections.abc import Callable
from typing import Any

import numpy as np

from benchmark_accel.competitors.base import (
    GRID_CENTRE,
    Competitor,
    Iterating,
    Restarting,
    grid_position,
)
from benchmark_accel.harness.runs import BestOf, FairSolver
from benchmark_accel.harness.solvers import NO_TARGET, CallbackSolver, RestartSolver
from benchmark_accel.methods import GRID
from benchmark_accel.model import Problem

LONGEST_SOLVE = 1e9  # seconds; the conic solvers do not take an infinite limit


class _LibrarySolver(FairSolver):
    library: Competitor
    form: str

    untimed_limit = 300  # some compile in every process

    @classmethod
    def missing_module(cls, load: bool = True) -> str | None:
        reason = super().missing_module(load)
        return reason and f"{reason}; the extra 'competitors' installs it"

    def refusal(self, problem: Problem) -> str | None:
        return self.library.form_refusal(problem, self.form)

    def compile(self) -> None:
        # The libraries compile for the types they meet, so made-up data would not do.
        self.library.warm_up(self._fresh_problem(), self.form)


class IteratingLibrarySolver(_LibrarySolver, CallbackSolver):
    """A library that shows each iterate, and has a step that the grid can tune."""

    library: Iterating
    steps: str

    def refusal(self, problem: Problem) -> str | None:
        if reason := super().refusal(problem):
            return reason
        if self.steps == "best":
            return None if self.target else NO_TARGET
        form = self.library.choose_form(problem, self.form)
        if grid_position(self.steps) is not None and not self.library.has_free_step(form):
            return f"the form {form} has no free step"
        return None

    def solve(self, problem: Problem, report: Callable[[np.ndarray], None]) -> None:
        position = self._setting if self.steps == "best" else grid_position(self.steps)
        self.library.run(problem, report, self.form, position)

    def _tune(self, best_of: BestOf) -> None:
        form = self.library.choose_form(self._fresh_problem(), self.form)
        if not (self.steps == "best" and self.library.has_free_step(form)):
            return super()._tune(best_of)
        best = best_of(sorted(range(len(GRID)), key=lambda position: abs(position - GRID_CENTRE)))
        # Go past an end of the grid for as long as that helps, and then between its points.
        for end, stride in ((0, -1), (len(GRID) - 1, 1)):
            while best == end:
                best = best_of([end := end + stride])
        for offset in (0.5, 0.25) if best is not None else ():
            best = best_of([best - offset, best + offset])

    def _setting_text(self) -> str:
        return "" if self._setting is None else f"grid {self._setting:g}"


class RestartingLibrarySolver(_LibrarySolver, RestartSolver):
    """A library that shows only its answer."""

    library: Restarting

    def compile(self) -> None:
        self.library = type(self.library)(min(self.time_limit, LONGEST_SOLVE))
        form = self.library.choose_form(self._fresh_problem(), self.form)
        self._kinds = self.library.budget_kinds(form)
        super().compile()

    @property
    def budget_kind(self) -> str:  # type: ignore[override]
        return self._setting or self._kinds[0]

    def solve(self, problem: Problem, budget: Any) -> np.ndarray:
        answer = self.library.solve(problem, self.budget_kind, budget, self.form)
        self._own_seconds = answer.own_seconds if self.target else None
        return answer.x

    def _tune(self, best_of: BestOf) -> None:
        best_of(self._kinds)

    def _setting_text(self) -> str:
        return ""  # the stop, in iterations or as a tolerance, tells the kind
