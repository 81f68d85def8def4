"""Base classes for the benchmark's solvers. Each gives timing, sampling, stopping and a status.

A subclass sets `name`, and may set benchopt's `parameters`, `requires` (names of modules that
must import), `refusal(problem)` and `compile()`. It starts from x = 0. Everything it does in
`iterate` or `solve` is timed, and the problem it gets there has no constant computed yet.
"""

import inspect
import math
import sys
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from benchmark_accel.auto import stages
from benchmark_accel.harness.benchopt_private import objective_of, parameters_of
from benchmark_accel.harness.recorder import Point, Recorder
from benchmark_accel.harness.restarts import Attempt, chosen_budgets, restart_points
from benchmark_accel.harness.runs import BestOf, FairSolver
from benchmark_accel.harness.stopping import TARGETS
from benchmark_accel.harness.tally import Tally, oracle_calls
from benchmark_accel.kernels import compile_kernels
from benchmark_accel.loop import Course
from benchmark_accel.methods import GRID, METHODS
from benchmark_accel.methods.finishers import FINISHERS
from benchmark_accel.methods.state import Steps
from benchmark_accel.model.problem import Problem
from benchmark_accel.plan import BACKENDS, make_plan
from benchmark_accel.run import Run
from benchmark_accel.solve import in_turn, solve

__all__ = ["CallbackSolver", "FinisherSolver", "IterationSolver", "MethodSolver", "RestartSolver"]

THEORY_STEPS = {
    "published": "are the published rule",
    "secondary": "come from a restatement of the method, not from its authors' text",
    "derived": "are derived by us, and are not the authors' rule",
    "reconstructed": "are reconstructed, not checked against the authors' text",
}
REHEARSAL_SECONDS = 5.0
FINEST_GROWTH = 1.07  # of the work between two points of `auto`; with less it would run out of them
SEARCHED_STEPS = ("best", "best-fine")
NO_TARGET = 'its steps are tuned for a target: give one, as in -o "*[target=1e-6]"'


def trace_run(run: Any, problem: Problem, recorder: Recorder) -> None:
    """Advance a `Run` until it, or the recorder, ends. The clock is running."""
    recorder.oracle_calls = lambda: (
        *oracle_calls(problem, run.n_grad, run.n_matvec, run.counts),
        run.n_pass,
    )
    while not run.is_exhausted:
        run.advance(recorder.iterations_to_next_point())
        is_due = recorder.count(run.n_iter - recorder.n_iter)
        if (is_due or run.is_exhausted) and run.n_iter > recorder.point.effort:
            recorder.sample(run.x)


def _rehearse_default(problem: Problem, tol: float) -> None:
    """Which code `auto` needs shows only as it runs."""
    compile_kernels()
    solve(FINISHERS["active-set"].example(), "interior-point")
    solve(problem, tol=tol, time_limit=REHEARSAL_SECONDS)


def _fine_grid(problem: Problem) -> list[Steps]:
    """ACV's η_x by factors of 2, with up to three shares of the budget for the dual block."""
    L, shares = problem.L_f, (0.5, 0.1, 0.9) if problem.has_h else (0.0,)
    return [
        Steps(eta, 0.99 * s / (eta * problem.K_norm**2) or None, 0.99 * (1 - s) / (eta * L))
        for eta in (2.0**k / L for k in range(-10, 13))
        for s in shares
    ]


class MethodSolver(FairSolver):
    """One of the library's methods, named by `method`."""

    method: ClassVar[str]
    steps: str
    backend: str
    scaling: str

    untimed_limit = 300  # the first run on a machine compiles the kernels
    is_stored = True
    _counts_oracles = True

    def __init_subclass__(cls) -> None:
        method = METHODS[cls.method]
        cls.league = method.calls
        chebyshev = {"chebyshev": [False]} if method.has_chebyshev else {}
        own = chebyshev | {name: [default] for name, default in method.options.items()}
        if own.get("seed") == [None]:
            own["seed"] = [0]
        cls.parameters = {
            "steps": ["auto"],
            "backend": ["numpy"],
            "scaling": ["auto"],
            **own,
            **cls.parameters,
        }
        cls.__doc__ = (
            f"{inspect.cleandoc(cls.__doc__ or method.description)}\n\nSource: {method.source}\n\n"
            f"Restrictions: {method.restrictions}\n\n"
            f"The steps of steps=theory {THEORY_STEPS[method.provenance]}. "
            "steps=auto is this project's own heuristic."
        )

    @property
    def parameter_template(self) -> str:
        """The scaling or an addition is named only where it differs from the method's default."""
        additions = METHODS[self.method].additions
        implied = [("scaling", "auto"), *(asdict(additions).items() if additions else ())]
        shown = [
            name for name, value in parameters_of(self).items() if (name, value) not in implied
        ]
        return ",".join(f"{name}={{{name}}}" for name in sorted(shown))

    @cached_property
    def _backend(self) -> str:  # type: ignore[override]
        """Until a run tells otherwise, so that a skipped one is filed with the others."""
        return "compiled" if self.backend == "compiled" else "numpy"

    def refusal(self, problem: Problem) -> str | None:
        method = METHODS[self.method]
        if self.backend not in BACKENDS:
            return f"backend must be one of {', '.join(BACKENDS)}, not {self.backend!r}"
        if self.backend == "compiled" and not method.has_compiled:
            try:  # it may still call compiled operators
                make_plan(problem, self.method, **self._choices())
            except ValueError as error:
                return str(error)
        if self.steps in SEARCHED_STEPS and not self.target:
            return NO_TARGET
        if self.steps == "best-fine" and not (
            self.method == "acv-1" and 0 < problem.L_f < math.inf
        ):
            return "the fine grid is for ACV-I, and needs a finite, positive L_f"
        try:
            method.added(self._choices())
        except ValueError as error:
            return str(error)
        return method.refusal(problem, **self._options())

    def compile(self) -> None:
        if not self._is_timed:
            return
        if self.backend in ("auto", "compiled"):
            compile_kernels()
        # Else the first method of a process would pay for the imports and first calls of all.
        Run(self._fresh_problem(), self.method, **self._choices()).advance(2)

    def _tune(self, best_of: BestOf) -> None:
        fine = _fine_grid(self._fresh_problem()) if self.steps == "best-fine" else []
        best_of([*GRID, *fine] if self.steps in SEARCHED_STEPS else [None])

    def _options(self) -> dict[str, Any]:
        steps = self._setting or (GRID[0] if self.steps in SEARCHED_STEPS else self.steps)
        return {
            "steps": steps,
            "chebyshev": getattr(self, "chebyshev", False),
            "scaling": self.scaling,
        }

    def _choices(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in METHODS[self.method].options}
        return {"backend": self.backend, **self._options(), **own}

    def _trace_to(self, recorder: Recorder, effort: float) -> None:
        """A rival is timed through its public call, so we pay for ours, with its final check."""
        problem, choices = self._fresh_problem(), self._choices()
        recorder.start_clock()
        result: Any = solve(problem, self.method, tol=0, max_iter=int(effort), **choices)
        seconds, self._backend = recorder.stop_clock(), result.backend
        calls = oracle_calls(problem, result.n_grad, result.n_matvec, result)
        recorder.record(Point(result.x, effort, seconds, *(*calls, result.n_pass)))

    def _trace(self, recorder: Recorder) -> None:
        problem = self._fresh_problem()
        recorder.start_clock()
        run = Run(problem, self.method, **self._choices())
        self._backend = run.backend
        trace_run(run, problem, recorder)


class FinisherSolver(FairSolver):
    """ACV-I and the finisher named by `finisher`, as `solve` joins them, but with no checks."""

    finisher: ClassVar[str]
    parameters = {"tol": [TARGETS[1]]}  # the first aim of the finisher, which then aims lower
    tol: float

    untimed_limit = MethodSolver.untimed_limit
    _backend = "compiled"

    def refusal(self, problem: Problem) -> str | None:
        kind = FINISHERS[self.finisher]
        if not (isinstance(self.tol, float) and 0 < self.tol < 1):
            return f"tol must be a number between 0 and 1, not {self.tol!r}"
        return None if kind.applies(problem) else f"it takes only {kind.restrictions}"

    def compile(self) -> None:
        compile_kernels()
        for tol in (self.tol, TARGETS[-1]):  # which may differ in precision
            solve(FINISHERS[self.finisher].example(), tol=tol)

    def _trace(self, recorder: Recorder) -> None:
        problem = self._fresh_problem()
        recorder.start_clock()
        run = Run(problem, "acv-1", tol=self.tol)
        finisher: Any = run.plan.new_finisher()
        self._backend, counts, x = run.backend, run.counts, run.x
        # A linear solve does the work of many gradients and products, so those rank nothing here.
        recorder.oracle_calls = lambda: (math.nan, math.nan, counts.n_prox, counts.n_solve)
        while finisher.due < math.inf:
            while run.n_iter < finisher.due:
                run.advance(
                    n := min(finisher.due - run.n_iter, recorder.iterations_to_next_point())
                )
                if recorder.count(n):
                    recorder.sample(x if finisher.n_iter else run.x)
            with counts:
                for _ in finisher.attempt(run.x, run.n_iter):
                    if recorder.count():
                        recorder.sample(finisher.x)
                recorder.count()
                recorder.sample(x := finisher.x)


class ProvingSolver(FairSolver):
    """`solve` with its defaults, once for each target. An answer counts only if it is proved."""

    untimed_limit = MethodSolver.untimed_limit
    budget_kind = "tolerance"
    _backend = "compiled"
    _restarts = True

    def compile(self) -> None:
        for tol in [self.target] if self.target else TARGETS:  # which may differ in precision
            _rehearse_default(self._fresh_problem(), tol)

    def _trace(self, recorder: Recorder) -> None:
        for tol in [self.target] if self.target else TARGETS:
            problem = self._fresh_problem()
            recorder.start_clock()
            result = solve(problem, tol=tol, time_limit=self.time_limit)
            seconds = recorder.stop_clock()
            error = objective_of(self).evaluate_result(result.x)["error"]
            self._facts = {"verdict": result.status, "true_error": error}
            if not result.converged:
                if result.status == "time_limit":  # with the last answer that it proved
                    recorder.record(Point(recorder.point.x, 1 / tol, seconds))
                return
            self._backend = result.backend
            self._facts |= {"n_iter": result.n_iter, "checking": result.seconds_checking / seconds}
            recorder.record(Point(result.x, 1 / tol, seconds))


class AutoSolver(FairSolver):
    """`method="auto"` on its way to the last target. Its checks are timed."""

    league, is_stored = "anything", True
    _counts_oracles = True  # so that passes end its runs, and not seconds
    untimed_limit = MethodSolver.untimed_limit
    _backend, _tol = "compiled", TARGETS[-1]

    def compile(self) -> None:
        if self._is_timed:
            _rehearse_default(self._fresh_problem(), self._tol)

    def _trace(self, recorder: Recorder) -> None:
        problem = self._fresh_problem()
        recorder.start_clock()
        course = Course(sys.maxsize, 0.0, math.inf, None, False, spell=1)
        # A linear solve does the work of many gradients and products, so only passes rank it.
        recorder.oracle_calls = lambda: (*[math.nan] * 3, course.counts.n_solve, course.n_pass)

        def watch(x: np.ndarray) -> int:
            is_due = recorder.count(course.n_iter - recorder.n_iter)
            # An iteration of a structured method can cost as much as many before it.
            is_dear = not course.loops[-1].run.plan.method.is_scaled
            is_dear = is_dear and not course.n_pass < FINEST_GROWTH * recorder.point.n_pass
            if (is_due or is_dear) and course.n_iter > recorder.point.effort:
                recorder.sample(x)
            return recorder.iterations_to_next_point()

        course.watch = watch
        result = in_turn(problem, stages(problem, self._tol, "auto", True), course, tol=self._tol)
        recorder.count()
        recorder.sample(result.x.ravel())


class IterationSolver(FairSolver):
    """An iteration written against the problem's oracles, whose calls are counted for it."""

    league = "oracles"
    _backend = "numpy"
    _counts_oracles = True

    @abstractmethod
    def iterate(self, problem: Problem) -> Iterator[np.ndarray]:
        """Yield x after each iteration."""

    def _trace(self, recorder: Recorder) -> None:
        tally = Tally(self._fresh_problem())
        recorder.oracle_calls = lambda: tally.read(recorder.n_iter)
        recorder.start_clock()
        with tally.counts:
            self._iterates = self.iterate(tally.problem)
            for x in self._iterates:
                if recorder.count():
                    recorder.sample(x)
        if recorder.n_iter > recorder.point.effort:
            recorder.sample(x)


class CallbackSolver(FairSolver):
    """A library that calls back once per iteration."""

    @abstractmethod
    def solve(self, problem: Problem, report: Callable[[np.ndarray], None]) -> np.ndarray | None:
        """Call `report(x)` after each iteration; it raises to end the run.

        If the library can stop by itself, return its answer.
        """

    def _trace(self, recorder: Recorder) -> None:
        problem = self._fresh_problem()
        latest = None

        def report(x: np.ndarray) -> None:
            nonlocal latest
            latest = x
            if recorder.count():
                recorder.sample(x)

        recorder.start_clock()
        answer = self.solve(problem, report)
        if answer is not None:
            recorder.count()
            recorder.sample(answer)
        elif latest is not None and recorder.n_iter > recorder.point.effort:
            recorder.sample(latest)


class RestartSolver(FairSolver):
    """A library with no callback, run afresh, set-up included, for each point of the curve."""

    budget_kind = "iteration"

    _restarts = True
    _own_seconds: float | None = None  # of the last solve, to be counted in place of the clock's

    @abstractmethod
    def solve(self, problem: Problem, budget: Any) -> np.ndarray:
        """Return x after `budget` iterations, or at tolerance `budget`, as `budget_kind` says."""

    def _trace(self, recorder: Recorder) -> None:
        if self.budget_kind not in ("iteration", "tolerance"):
            raise ValueError(f"budget_kind is 'iteration' or 'tolerance', not {self.budget_kind!r}")
        by_tolerance = self.budget_kind == "tolerance"

        def solved(budget: Any, effort: float) -> Point:
            problem = self._fresh_problem()
            recorder.start_clock()
            x = self.solve(problem, budget)
            seconds = recorder.stop_clock()
            return Point(np.array(x), effort, self._own_seconds or seconds)

        def attempt(effort: int) -> Attempt:
            point = solved(1 / effort if by_tolerance else effort, effort)
            return Attempt(point, objective_of(self).evaluate_result(point.x)["error"])

        if recorder.get_next:
            for budget in chosen_budgets(recorder.get_next, by_tolerance):
                recorder.record(solved(budget, 1 / budget if by_tolerance else budget))
        else:
            for point in restart_points(attempt, by_tolerance, recorder.time_limit, self.target):
                recorder.record(point)
