"""Base classes that put the libraries of `benchmark_accel.competitors` under the fair rules."""

from collections.abc import Callable
from typing import Any

import numpy as np

from benchmark_accel.competitors.base import Competitor, Iterating, Restarting, grid_position
from benchmark_accel.harness.runs import FairSolver
from benchmark_accel.harness.solvers import CallbackSolver, RestartSolver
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
        form = self.library.choose_form(problem, self.form)
        if grid_position(self.steps) is not None and not self.library.has_free_step(form):
            return f"the form {form} has no free step"
        return None

    def solve(self, problem: Problem, report: Callable[[np.ndarray], None]) -> None:
        self.library.run(problem, report, self.form, grid_position(self.steps))


class RestartingLibrarySolver(_LibrarySolver, RestartSolver):
    """A library that shows only its answer."""

    library: Restarting

    def compile(self) -> None:
        self.library = type(self.library)(min(self.time_limit, LONGEST_SOLVE))
        form = self.library.choose_form(self._fresh_problem(), self.form)
        self.budget_kind = self.library.budget_kinds(form)[0]
        super().compile()

    def solve(self, problem: Problem, budget: Any) -> np.ndarray:
        return self.library.solve(problem, self.budget_kind, budget, self.form).x
