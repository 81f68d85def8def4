"""A method: an iteration, its problem class and its step rules."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from benchmark_accel.methods.control.chebyshev import precondition
from benchmark_accel.methods.control.families import StepFamily
from benchmark_accel.methods.control.rules import GRID
from benchmark_accel.methods.control.scaling import equilibrate
from benchmark_accel.methods.rewriting import (
    GENERAL,
    WITHOUT_H,
    OutsideClass,
    ProblemClass,
    Rewriting,
    drop_idle_h,
    fold_ridge,
    followed_by,
    transfer_strong_convexity,
)
from benchmark_accel.methods.state import Iteration, Steps
from benchmark_accel.methods.theory_steps import Plan
from benchmark_accel.model.problem import Problem


@dataclass(frozen=True)
class Method:
    """`provenance` of the `theory` steps: published, secondary, derived or reconstructed."""

    name: str
    label: str
    description: str
    source: str
    provenance: str
    iterate: Iteration
    theory: Callable[[Problem], Plan]
    family: StepFamily
    problem_class: ProblemClass = GENERAL
    is_from_paper: bool = False
    has_grid: bool = True
    always_chebyshev: bool = False
    theory_wants_mu_in_g: bool = False

    @property
    def restrictions(self) -> str:
        return self.problem_class.restrictions

    @property
    def has_chebyshev(self) -> bool:
        return self.is_from_paper and self.problem_class is GENERAL

    @property
    def has_compiled(self) -> bool:
        return self.is_from_paper

    def refusal(self, problem: Problem, steps: Any = "auto", chebyshev: bool = False) -> str | None:
        """Why the method cannot be run like this on the problem, or None if it can."""
        try:
            rewritten = self.rewrite(problem, steps, chebyshev).problem
            if steps == "theory":
                self.theory(rewritten)
        except ValueError as error:
            return str(error)
        return None

    def rewrite(self, problem: Problem, steps: Any, chebyshev: bool) -> Rewriting:
        """The problem as the iteration will see it. Explicit steps get it as given, if they can."""
        self._check_options(steps, chebyshev)
        rewriting = drop_idle_h(problem)
        try:
            if isinstance(steps, str) and steps != "theory":
                rewriting = self._tuned_form(rewriting)
            rewriting = followed_by(rewriting, self.problem_class.enter)
            posed = rewriting.problem
            if chebyshev or self.always_chebyshev:
                posed = precondition(posed)
        except OutsideClass as reason:
            raise OutsideClass(
                f"{self.name} cannot solve this problem: {reason}. "
                f"acv-1 can{', without chebyshev' if chebyshev else ''}"
            ) from None
        if steps == "theory" and self.is_from_paper and (failed := posed.failed_assumptions()):
            raise OutsideClass(
                f"the paper has no steps for this problem: {'; '.join(failed)}. "
                f"{self.name} with steps='auto' can solve it"
            )
        if steps == "theory" and (self.is_from_paper or self.theory_wants_mu_in_g):
            posed = transfer_strong_convexity(posed)
        return replace(rewriting, problem=posed)

    def check_explicit(self, problem: Problem, steps: Steps) -> None:
        """Refuse a step that is missing, or that would be ignored."""
        if steps.eta_y is None and problem.has_h:
            raise ValueError(f"{self.name} needs eta_y on a problem with h")
        if steps.eta_y is not None and self.problem_class is WITHOUT_H:
            raise ValueError(f"{self.name} has no dual variable and takes no eta_y")
        if not self.family.has_momentum:
            if steps.eta_z not in (None, 1.0):
                raise ValueError(f"{self.name} has no momentum step and takes no eta_z")
        elif steps.eta_z is None:
            if problem.has_f:
                raise ValueError(f"{self.name} needs eta_z on a problem with f")
        elif steps.eta_z > 1 and not self.is_from_paper:
            raise ValueError(f"for {self.name}, eta_z is an averaging weight and at most 1")

    def _tuned_form(self, rewriting: Rewriting) -> Rewriting:
        if not self.problem_class.takes_gradients:
            return rewriting
        scaled = replace(equilibrate(rewriting.problem), dual_of=rewriting.dual_of)
        if self.problem_class is GENERAL and scaled.problem.has_h:
            return replace(scaled, problem=fold_ridge(scaled.problem))
        return scaled

    def _check_options(self, steps: Any, chebyshev: bool) -> None:
        if not isinstance(steps, Steps | str) or (
            isinstance(steps, str) and steps not in ("auto", "theory", *GRID)
        ):
            raise ValueError(
                f"steps must be 'auto', 'theory', {GRID[0]!r} to {GRID[-1]!r} or a Steps, "
                f"not {steps!r}"
            )
        if steps in GRID and not self.has_grid:
            raise ValueError(f"{self.name} has no free step to take from a grid")
        if chebyshev and not self.has_chebyshev:
            raise ValueError("chebyshev is an option of acv-1, acv-2, apdtr-1 and apdtr-2 only")
