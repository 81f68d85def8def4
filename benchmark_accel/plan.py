"""Turns a problem and options into a plan. Every choice of how to solve it is made here.

`max_iter`, `time_limit` and a callback are not options of a plan: they can only end a run.
"""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

from benchmark_accel import kernels
from benchmark_accel.methods import METHODS
from benchmark_accel.methods.control.additions import Additions
from benchmark_accel.methods.control.arithmetic import PLAIN, Arithmetic
from benchmark_accel.methods.finishers import FINISHERS
from benchmark_accel.methods.finishers.finisher import Finisher
from benchmark_accel.methods.method import Method
from benchmark_accel.methods.rewriting import Rewriting, lacks_smoothness
from benchmark_accel.methods.state import Steps
from benchmark_accel.model.counting import product_cost
from benchmark_accel.model.problem import Problem

BACKENDS = ("auto", "numpy", "compiled")
QUICK_PRODUCTS = 30_000  # as `Operator.cost`; a few take less time than laying out a kernel


@dataclass(frozen=True)
class Plan:
    """`problem` is the `given` one, with any sum that has no prox split.

    The judge and the finisher get that, and the method iterates on `rewriting.problem`.
    """

    given: Problem
    problem: Problem
    method: Method
    options: dict[str, Any]
    additions: Additions
    rewriting: Rewriting
    steps: str | Steps
    backtracks: bool  # with a local estimate of L_f
    kernel: Callable[[], Any] | None  # makes the compiled stepper
    numpy_until: float  # iterations before the kernel takes over
    single_until: int  # iterations of the method in single precision
    finisher: type[Finisher] | None
    finisher_single_until: int
    tol: float
    has_twins: bool = False  # a NumPy iteration calls compiled operators
    ascent_steps: Callable[..., Any] | None = None  # compiled, for the judge
    moves: Any = None  # compiled, for a method that takes them

    @property
    def backend(self) -> str:
        return "compiled" if self.kernel or self.has_twins or self.moves else "numpy"

    @property
    def arithmetic(self) -> Arithmetic:
        return kernels.arithmetic() if self.kernel else PLAIN

    @property
    def is_split(self) -> bool:
        return not (self.given.g.has_prox and self.given.h.has_prox)

    @property
    def reports_average(self) -> bool:
        """Whether the answer is the mean that the method's analysis is about, if it keeps one."""
        return self.steps == "theory" or isinstance(self.steps, Steps)

    @property
    def heeds_gap(self) -> bool:
        """Whether `solve` lengthens η_x for a while when the value settles and the gap does not."""
        return self.steps == "auto" and self.tol > 0 and self.rewriting.problem.has_h

    def new_finisher(self) -> Finisher | None:
        kind = self.finisher
        return kind(self.problem, self.tol, self.finisher_single_until) if kind else None

    def __str__(self) -> str:
        rewriting, steps = self.rewriting, str(self.steps)
        scales = {"x": rewriting.x_scale, "y": rewriting.y_scale}
        notes = ["a sum with no prox is split"] * self.is_split
        notes += [f"{name} is rescaled" for name, scale in scales.items() if scale is not None]
        if self.steps == "auto" and self.method.family:
            steps += " (our heuristic)" + ", with a local L_f by backtracking" * self.backtracks
            steps += ", longer in x when the gap stalls" * self.heeds_gap
        idle = asdict(Additions()).items()
        options = "".join(f", {k}={v!r}" for k, v in self.options.items() if (k, v) not in idle)
        options += " (additions of our own, with no proof)" * self.additions.is_active
        delay = f", after {self.numpy_until} iterations in NumPy"
        rows = {
            "method": f"{self.method.name} ({self.method.label}){options}",
            "steps": steps,
            "rewritings": "; ".join(dict.fromkeys([*notes, *rewriting.notes])) or "none",
            "back end": self.backend + delay * (0 < self.numpy_until < math.inf),
            "precision": _precision(self.single_until),
            "finisher": "none",
        }
        if self.finisher:
            start = f"{self.finisher.name}, from iteration {self.finisher.due}"
            rows["finisher"] = f"{start}, precision {_precision(self.finisher_single_until)}"
        return "\n".join(f"{name:<12}{text}" for name, text in rows.items())


def make_plan(
    problem: Problem,
    method: str,
    steps: Any = "auto",
    *,
    chebyshev: bool = False,
    scaling: str = "auto",
    backend: str = "auto",
    tol: float = 0.0,
    polish: bool = True,
    starts_at_zero: bool = True,
    **options: Any,
) -> Plan:
    """Only a positive `tol` allows a finisher or single precision. `options` are the method's."""
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    if backend not in BACKENDS:
        raise ValueError(f"backend must be one of {', '.join(BACKENDS)}, not {backend!r}")
    chosen = METHODS[method]
    if unknown := options.keys() - chosen.options.keys():
        raise TypeError(f"{min(unknown)!r} is no argument of solve, and no option of {method}")
    additions = chosen.added(options)
    given, problem = problem, (plain := problem.split())
    if backend != "numpy" and chosen.calls != "anything" and not chosen.takes_few_products:
        problem = kernels.with_compiled_products(problem)
    has_twins = False
    if backend == "compiled" and chosen.is_scaled and not chosen.has_compiled:
        has_twins, problem = _with_twins(plain, problem)
    rewriting = chosen.rewrite(problem, steps, chebyshev, scaling)
    is_open = backend != "numpy" and not problem.is_opaque
    may_compile = is_open and chosen.has_compiled
    backtracks = chosen.without_smoothness == "backtracks" and steps == "auto"
    backtracks = backtracks and lacks_smoothness(problem)
    kernel, twin = None, problem
    if may_compile and not backtracks and kernels.is_available():
        twin, posed = kernels.with_compiled_parts(problem), rewriting.problem
        kernel = kernels.stepper_for(
            method, twin if posed is problem else posed, additions.is_active
        )
    moves = kernels.compiled_moves(method, problem) if is_open else None
    if backend == "compiled" and not (kernel or has_twins or moves):
        cause = "for this problem" if kernels.is_available() else "under NUMBA_DISABLE_JIT"
        raise ValueError(f"{method} has no compiled back end {cause}")
    finisher, single_until, finisher_single_until = None, 0, 0
    numpy_until = 0 if kernel else math.inf
    if may_compile and polish and steps == "auto" and tol > 0:
        finisher = next((kind for kind in FINISHERS.values() if kind.applies(problem)), None)
        if kernel and finisher:
            finisher, finisher_single_until = kernels.compiled_finisher(finisher, tol)
            if finisher.due > 1 and product_cost(problem) <= QUICK_PRODUCTS:
                numpy_until = finisher.due  # whose first attempt usually ends the run
        elif kernel and starts_at_zero and not additions.is_active:
            single_until = kernels.single_precision_iterations(problem, tol)
    return Plan(
        given=given,
        problem=twin if kernel else problem,
        method=chosen,
        options=chosen.options | options,
        additions=additions,
        rewriting=rewriting,
        steps=steps,
        backtracks=backtracks,
        kernel=kernel,
        numpy_until=numpy_until,
        single_until=single_until,
        finisher=finisher,
        finisher_single_until=finisher_single_until,
        tol=tol,
        has_twins=has_twins,
        ascent_steps=kernels.ascent_steps if kernel or problem is not plain else None,
        moves=moves,
    )


def _with_twins(plain: Problem, problem: Problem) -> tuple[bool, Problem]:
    """For a method with no kernel: whether it now has any compiled part, and the problem."""
    if kernels.is_available() and not problem.is_opaque:
        problem = kernels.with_compiled_parts(problem)
    return problem is not plain, problem


def _precision(single_until: int) -> str:
    return f"single for up to {single_until} iterations, then double" if single_until else "double"
