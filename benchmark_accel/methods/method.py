"""A method: an iteration, where it comes from, the problems that it takes and its steps."""

import inspect
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from benchmark_accel.methods.control.additions import Additions
from benchmark_accel.methods.control.blocks import balance_blocks
from benchmark_accel.methods.control.chebyshev import precondition
from benchmark_accel.methods.control.families import StepFamily
from benchmark_accel.methods.control.rules import GRID
from benchmark_accel.methods.control.scaling import (
    SCALINGS,
    equilibrate,
    is_nearly_linear_program,
    ruiz_pock_chambolle,
)
from benchmark_accel.methods.rewriting import (
    GENERAL,
    WITHOUT_H,
    OutsideClass,
    ProblemClass,
    Rewriting,
    drop_idle_h,
    fold_ridge,
    lacks_smoothness,
    separable_f_into_g,
    transfer_strong_convexity,
    whole_f_into_g,
)
from benchmark_accel.methods.state import State, States, Steps
from benchmark_accel.model.checks import Vector
from benchmark_accel.model.problem import Problem

Theory = Steps | Iterator[Steps]  # constant steps, or new ones for each iteration
NO_ADDITIONS = Additions()


def own_steps(problem: Problem) -> Theory:
    """For a method that sets its steps itself, and ignores those that it is given."""
    return Steps(1.0)


@dataclass(frozen=True)
class Method:
    """`iterate(problem, start, steps)` yields the state after each iteration.

    It is called once for a run, so its local variables last: a line search, a restart, a factor
    or a random generator is kept there. Its keyword-only arguments are options of `solve`, and a
    fourth argument `tol` gets the accuracy that is asked for, or 0. A fifth gets the compiled twin
    of its moves, if the plan has one. It ends if it can do no more.
    """

    name: str
    label: str
    iterate: Callable[..., States]
    source: str
    provenance: str  # of the `theory` steps: published, secondary, derived or reconstructed
    theory: Callable[[Problem], Theory] = own_steps
    family: StepFamily | None = None  # without one, `auto` steps are the `theory` steps
    problem_class: ProblemClass = GENERAL
    is_from_paper: bool = False
    extends_paper: bool = False  # with additions to one of its iterations
    # Without a global L_f: "refuses", "backtracks" (see `Backtracking`), or "copes" by itself.
    without_smoothness: str = "refuses"
    always_chebyshev: bool = False
    theory_wants_mu_in_g: bool = False
    additions: Additions | None = None  # their defaults, if its state is all that it remembers
    is_scaled: bool = True  # if not, it needs neither our scaling nor L_f and ‖K‖
    scaling: str = "norms"  # what scaling="auto" means for it, with tuned steps
    takes_few_products: bool = False  # too few to repay compiled twins of A and K
    calls: str = "oracles"  # its league; also "solves", of linear systems, or "anything"
    # Roughly the multiplications in a whole solve, by which `auto` chooses.
    expected_work: Callable[[Problem], float] = lambda problem: math.inf
    solution: Callable[[Problem], tuple[Vector, Vector]] | None = None  # x and y, if it is direct
    without_h: Callable[..., States] | None = None  # the same iteration, less the idle lines of y

    def states(
        self,
        problem: Problem,
        start: State,
        steps: Any,
        tol: float,
        twin: Any = None,
        **options: Any,
    ) -> States:
        further = [tol, twin][: self.iterate.__code__.co_argcount - 3]
        own = {name: options[name] for name in options if name in self._own_options}
        iterate = self.without_h if self.without_h and not problem.has_h else self.iterate
        return iterate(problem, start, steps, *further, **own)

    def added(self, options: dict[str, Any]) -> Additions:
        """The additions among these options, with the method's defaults for the rest."""
        if not self.additions:
            return NO_ADDITIONS
        given = {name: options[name] for name in vars(self.additions) if name in options}
        return replace(self.additions, **given) if given else self.additions

    @property
    def description(self) -> str:
        return (inspect.getdoc(self.iterate) or self.label).splitlines()[0]

    @property
    def options(self) -> dict[str, Any]:
        return self._own_options | (vars(self.additions) if self.additions else {})

    @property
    def _own_options(self) -> dict[str, Any]:
        return self.iterate.__kwdefaults__ or {}

    @property
    def restrictions(self) -> str:
        return self.problem_class.restrictions

    @property
    def has_grid(self) -> bool:
        return self.family is not None and self.family.grid_start > 0

    @property
    def runs_paper_iteration(self) -> bool:
        return self.is_from_paper or self.extends_paper

    @property
    def has_chebyshev(self) -> bool:
        return self.runs_paper_iteration and self.problem_class is GENERAL

    @property
    def has_compiled(self) -> bool:
        return self.runs_paper_iteration

    def refusal(
        self, problem: Problem, steps: Any = "auto", chebyshev: bool = False, scaling: str = "auto"
    ) -> str | None:
        """Why the method cannot be run like this on the problem, or None if it can."""
        try:
            rewritten = self.rewrite(problem, steps, chebyshev, scaling).problem
            if steps == "theory":
                self.theory(rewritten)
        except ValueError as error:
            return str(error)
        return None

    def rewrite(
        self, problem: Problem, steps: Any, chebyshev: bool, scaling: str = "auto"
    ) -> Rewriting:
        """The problem as the iteration will see it. Explicit steps get it as given, if they can."""
        self._check_options(steps, chebyshev)
        if not isinstance(scaling, str) or scaling not in SCALINGS:
            raise ValueError(f"scaling must be one of {', '.join(SCALINGS)}, not {scaling!r}")
        problem = problem.split()
        if not self.is_scaled and problem.h.smoothness > 0:
            rewriting = Rewriting(problem)
        else:
            rewriting = drop_idle_h(problem)
        self._check_smoothness(problem, steps)
        try:
            is_tuned = self.is_scaled and isinstance(steps, str) and steps != "theory"
            if scaling == "auto":
                scaling = self._own_scaling(rewriting.problem) if is_tuned else "none"
            try:
                rewriting = self._entered(rewriting, scaling, is_tuned)
            except OutsideClass:  # it may be the scaling that took the problem out of the class
                rewriting = self._entered(rewriting, "none", is_tuned)
            rewriting = rewriting.with_moved_curvature()
            if chebyshev or self.always_chebyshev:
                rewriting = rewriting.then(precondition)
        except OutsideClass as reason:
            raise OutsideClass(
                f"{self.name} cannot solve this problem: {reason}. "
                f"acv-1 can{', without chebyshev' if chebyshev else ''}"
            ) from None
        if isinstance(steps, Steps):
            self._check_explicit(rewriting.problem, steps)
        elif steps == "theory" and self.theory_wants_mu_in_g:
            if self.runs_paper_iteration and (failed := rewriting.problem.failed_assumptions()):
                raise OutsideClass(
                    f"the paper has no steps for this problem: {'; '.join(failed)}. "
                    f"{self.name} with steps='auto' can solve it"
                )
            rewriting = rewriting.then(transfer_strong_convexity)
        return rewriting

    def _own_scaling(self, problem: Problem) -> str:
        """A stack gets ours, which suits it best. "blocks" only gives K's blocks equal norms."""
        if self.scaling == "pdlp-if-linear":
            return "pdlp" if is_nearly_linear_program(problem) else "norms"
        if self.problem_class.takes_gradients or not separable_f_into_g(problem).problem.has_f:
            return self.scaling
        return "blocks" if self.scaling == "blocks" and whole_f_into_g(problem) else "norms"

    def _entered(self, rewriting: Rewriting, scaling: str, is_tuned: bool) -> Rewriting:
        """PDLP's scaling comes after any stacking. Where it cannot be made, ours stands in."""
        kind = self.problem_class
        if scaling == "pdlp":
            before = rewriting if kind.takes_gradients else rewriting.then(kind.enter)
            if (scaled := before.then(ruiz_pock_chambolle)).problem is not before.problem:
                if not kind.takes_gradients:
                    return scaled
                rewriting, scaling = scaled, "none"
        if scaling != "none":
            rewriting = rewriting.then(balance_blocks)
        if scaling in ("norms", "pdlp"):  # noqa: SIM102
            if (scaled := rewriting.then(equilibrate)).problem is not rewriting.problem:
                rewriting = scaled.then(balance_blocks)
        if is_tuned and kind is GENERAL and rewriting.problem.has_h:
            rewriting = rewriting.then(fold_ridge)
        return rewriting.then(kind.enter)

    def _check_smoothness(self, problem: Problem, steps: Any) -> None:
        """Explicit steps are the caller's affair, and a method without gradients needs no L_f."""
        if isinstance(steps, Steps) or self.without_smoothness == "copes" or not self.is_scaled:
            return
        if steps == "auto" and self.without_smoothness == "backtracks":
            return
        if lacks_smoothness(problem) and self.problem_class.takes_gradients:
            raise OutsideClass(
                f"{self.name} with steps={steps!r} needs L_f, and f has no global smoothness "
                "constant. acv-1 with steps='auto' can solve this problem"
            )

    def _check_explicit(self, problem: Problem, steps: Steps) -> None:
        """Refuse a step that is missing, or that would be ignored."""
        if steps.eta_y is None and problem.has_h:
            raise ValueError(f"{self.name} needs eta_y on a problem with h")
        if steps.eta_y is not None and self.problem_class is WITHOUT_H:
            raise ValueError(f"{self.name} has no dual variable and takes no eta_y")
        if not (self.family and self.family.has_momentum):
            if steps.eta_z not in (None, 1.0):
                raise ValueError(f"{self.name} has no momentum step and takes no eta_z")
        elif steps.eta_z is None:
            if problem.has_f:
                raise ValueError(f"{self.name} needs eta_z on a problem with f")
        elif steps.eta_z > 1 and not self.runs_paper_iteration:
            raise ValueError(f"for {self.name}, eta_z is an averaging weight and at most 1")

    def _check_options(self, steps: Any, chebyshev: bool) -> None:
        if not isinstance(steps, Steps | str) or (
            isinstance(steps, str) and steps not in ("auto", "theory", *GRID)
        ):
            raise ValueError(
                f"steps must be 'auto', 'theory', {GRID[0]!r} to {GRID[-1]!r} or a Steps, "
                f"not {steps!r}"
            )
        if steps != "auto" and self.theory is own_steps and self.family is None:
            raise ValueError(f"{self.name} sets its own steps, so steps must be 'auto'")
        if steps in GRID and not self.has_grid:
            raise ValueError(f"{self.name} has no free step to take from a grid")
        if chebyshev and not self.has_chebyshev:
            raise ValueError(
                "chebyshev is an option of acv-1, acv-2, apdtr-1, apdtr-2 and acv-plus only"
            )


METHODS: dict[str, Method] = {}


def method(name: str, label: str, **fields: Any) -> Callable[[Any], Any]:
    """Enters an iteration in `METHODS`. The first line of its docstring describes it."""

    def enter(iterate: Any) -> Any:
        METHODS[name] = Method(name, label, iterate, **fields)
        return iterate

    return enter
