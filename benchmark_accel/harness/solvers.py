"""Base classes for the benchmark's solvers. Each gives timing, sampling, stopping and a status.

A subclass sets `name`, and may set benchopt's `parameters`, `requires` (names of modules that
must import), `refusal(problem)` and `compile()`. It starts from x = 0. Everything it does in
`iterate` or `solve` is timed, and the problem it gets there has no constant computed yet.
"""

import inspect
import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np

from benchmark_accel.harness.benchopt_private import objective_of
from benchmark_accel.harness.recorder import Point, Recorder
from benchmark_accel.harness.restarts import Attempt, chosen_budgets, restart_points
from benchmark_accel.harness.runs import FairSolver
from benchmark_accel.kernels import compile_kernels
from benchmark_accel.methods import METHODS
from benchmark_accel.model.counting import counted
from benchmark_accel.model.problem import Problem
from benchmark_accel.plan import BACKENDS
from benchmark_accel.run import Run

__all__ = ["CallbackSolver", "IterationSolver", "MethodSolver", "RestartSolver"]

THEORY_STEPS = {
    "published": "are the published rule",
    "secondary": "come from a restatement of the method, not from its authors' text",
    "derived": "are derived by us, and are not the authors' rule",
    "reconstructed": "are reconstructed, not checked against the authors' text",
}


class MethodSolver(FairSolver):
    """One of the library's methods, named by `method`."""

    method: ClassVar[str]
    steps: str
    backend: str

    untimed_limit = 300  # the first run on a machine compiles the kernels
    _counts_oracles = True

    def __init_subclass__(cls) -> None:
        method = METHODS[cls.method]
        chebyshev = {"chebyshev": [False]} if method.has_chebyshev else {}
        cls.parameters = {"steps": ["auto"], "backend": ["numpy"], **chebyshev, **cls.parameters}
        cls.__doc__ = (
            f"{inspect.cleandoc(cls.__doc__ or method.description)}\n\nSource: {method.source}\n\n"
            f"Restrictions: {method.restrictions}\n\n"
            f"The steps of steps=theory {THEORY_STEPS[method.provenance]}. "
            "steps=auto is this project's own heuristic."
        )

    def refusal(self, problem: Problem) -> str | None:
        method = METHODS[self.method]
        self._backend = "compiled" if self.backend == "compiled" else "numpy"
        if self.backend not in BACKENDS:
            return f"backend must be one of {', '.join(BACKENDS)}, not {self.backend!r}"
        if self.backend == "compiled" and not method.has_compiled:
            return f"{method.label} has no compiled back end"
        return method.refusal(problem, **self._options())

    def compile(self) -> None:
        if self.backend in ("auto", "compiled"):
            compile_kernels()
        # Else the first method of a process would pay for the imports and first calls of all.
        self._new_run(self._fresh_problem()).advance(2)

    def _options(self) -> dict[str, Any]:
        return {"steps": self.steps, "chebyshev": getattr(self, "chebyshev", False)}

    def _new_run(self, problem: Problem) -> Run:
        return Run(problem, self.method, backend=self.backend, **self._options())

    def _trace(self, recorder: Recorder) -> None:
        problem = self._fresh_problem()
        recorder.start_clock()
        run = self._new_run(problem)
        self._backend = run.backend
        recorder.oracle_calls = lambda: (run.n_grad, run.n_matvec)
        while True:
            n = recorder.iterations_to_next_point()
            run.advance(n)
            if recorder.count(n):
                recorder.sample(run.x)


class IterationSolver(FairSolver):
    """An iteration written against the problem's oracles, whose calls are counted for it."""

    _backend = "numpy"
    _counts_oracles = True

    @abstractmethod
    def iterate(self, problem: Problem) -> Iterator[np.ndarray]:
        """Yield x after each iteration."""

    def _trace(self, recorder: Recorder) -> None:
        problem, counts = counted(self._fresh_problem())
        has_f, has_h = problem.has_f, problem.has_h
        # A solver that reaches f or K by another road must not win with a count of zero.
        recorder.oracle_calls = lambda: (
            counts.n_grad or (math.nan if has_f else 0),
            counts.n_matvec or (math.nan if has_h else 0),
        )
        recorder.start_clock()
        for x in self.iterate(problem):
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
            return Point(np.array(x), effort, seconds)

        def attempt(effort: int) -> Attempt:
            point = solved(1 / effort if by_tolerance else effort, effort)
            return Attempt(point, objective_of(self).evaluate_result(point.x)["error"])

        if recorder.get_next:
            for budget in chosen_budgets(recorder.get_next, by_tolerance):
                recorder.record(solved(budget, 1 / budget if by_tolerance else budget))
        else:
            for point in restart_points(attempt, by_tolerance, recorder.time_limit):
                recorder.record(point)
