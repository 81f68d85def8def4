"""The one loop that owns stopping, status and callbacks."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from benchmark_accel.accuracy.judge import Assessment, Judge
from benchmark_accel.accuracy.residuals import looks_infeasible
from benchmark_accel.accuracy.schedule import CheckSchedule
from benchmark_accel.methods.compiled import with_compiled_parts
from benchmark_accel.methods.run import Run
from benchmark_accel.methods.state import Steps
from benchmark_accel.model.checks import Vector, integer, length, real_vector
from benchmark_accel.model.problem import Problem

# Steps that break the method's condition may still converge, so they are watched, not refused.
BLOW_UP = 1e10  # times the length of the first iterates
WATCH_EVERY, PATIENCE = 5, 200  # iterations


class Iterate(NamedTuple):
    """What a callback is given after each iteration. The arrays are its own to keep."""

    x: Vector
    y: Vector
    n_iter: int


@dataclass(frozen=True)
class Result:
    """`gap` is a true upper bound on F(x) − F*, or None where none was found."""

    x: Vector
    y: Vector
    n_iter: int
    converged: bool
    message: str
    gap: float | None
    backend: str
    n_grad: int
    n_matvec: int
    seconds: float
    seconds_checking: float


def solve(
    problem: Problem,
    method: str = "acv-1",
    steps: str | Steps = "auto",
    tol: float = 1e-6,
    max_iter: int = 100_000,
    x0: Any = None,
    y0: Any = None,
    callback: Callable[[Iterate], Any] | None = None,
    *,
    chebyshev: bool = False,
    backend: str = "auto",
) -> Result:
    """Minimise f(x) + g(x) + h(Kx) until the relative error and infeasibility are within `tol`.

    `method` is a key of `METHODS`. `steps` is "auto" (our heuristic), "theory" (the method's
    analysis) or a `Steps`. With `tol=0` exactly `max_iter` iterations run, unless they blow up.
    A `callback` that returns True ends the run. `chebyshev` preconditions a constraint Kx = b.
    `backend` is "numpy", "compiled", or "auto" for the compiled one where it applies.
    """
    started = perf_counter()
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a Problem, not {type(problem).__name__}")
    if not (isinstance(tol, Real) and 0 <= float(tol) < math.inf):
        raise ValueError(f"tol must be a finite number of at least 0, not {tol!r}")
    if callback is not None and not callable(callback):
        raise ValueError(f"callback must be callable, not {callback!r}")
    max_iter = integer("max_iter", max_iter, 0)
    if x0 is not None and not problem.is_sized:
        problem = Problem(problem.f, problem.g, problem.h, dim=real_vector("x0", x0).size)
    run = Run(problem, method, steps, x0=x0, y0=y0, chebyshev=chebyshev, backend=backend)
    if run.backend == "compiled":
        problem = with_compiled_parts(problem)
    monitor = _Monitor(problem, run, float(tol), max_iter, isinstance(steps, Steps))
    message = monitor.check()
    while message is None:
        with np.errstate(over="ignore", invalid="ignore"):  # reported once, as divergence
            run.advance(1 if callback else monitor.due - run.n_iter)
        wish = callback and callback(Iterate(run.x.copy(), run.y.copy(), run.n_iter))
        message = monitor.check(is_last=isinstance(wish, bool | np.bool_) and bool(wish))
    return Result(
        x=monitor.x,
        y=monitor.y,
        n_iter=run.n_iter,
        converged=monitor.converged,
        message=message,
        gap=monitor.assessment.gap,
        backend=run.backend,
        n_grad=run.n_grad,
        n_matvec=run.n_matvec,
        seconds=perf_counter() - started,
        seconds_checking=monitor.seconds,
    )


class _Monitor:
    """Looks at a run when it is due, and keeps the last finite point with its assessment."""

    def __init__(
        self, problem: Problem, run: Run, tol: float, max_iter: int, is_explicit: bool
    ) -> None:
        self._problem, self._run, self._tol, self._max_iter = problem, run, tol, max_iter
        self._judge = Judge(problem, run.x)
        self._schedule = CheckSchedule(problem, run, tol)
        self._violation = is_explicit and run.method.family.violation(run.problem, run.steps)
        self._first_length, self._best, self._best_at = length(run.x), math.inf, 0
        self.x, self.y = run.x, run.y
        self.assessment = Assessment(math.nan, None, math.inf, math.inf, 1.0)
        self.seconds = 0.0
        self.due = 0

    @property
    def converged(self) -> bool:
        return self.assessment.worst <= self._tol

    def check(self, is_last: bool = False) -> str | None:
        """Why the run ends here, or None."""
        n_iter = self._run.n_iter
        if n_iter < self.due and not is_last:
            return None
        started = perf_counter()
        with np.errstate(all="ignore"):
            message = self._verdict(is_last or n_iter == self._max_iter)
        self.seconds += perf_counter() - started
        self.due = min(self._max_iter, self._schedule.due if self._tol else self._max_iter)
        if self._violation:
            self.due = min(self.due, n_iter + max(WATCH_EVERY, n_iter // 10))
        return message

    def _verdict(self, is_last: bool) -> str | None:
        run, tol = self._run, self._tol
        if self._has_blown_up():
            return self._diverged("the iterates blew up")
        self.x, self.y = run.x, run.y
        if not is_last and (tol == 0 or not self._is_worth_assessing()):
            return None
        self.assessment = now = self._judge.assess(self.x, self.y, tol, run.z)
        evidence = "the duality gap" if now.gap is not None else "KKT residuals"
        accuracy = f"relative error {now.error:.1e} by {evidence}"
        if now.infeasibility:
            accuracy += f", relative infeasibility {now.infeasibility:.1e}"
        if self.converged:
            return f"converged: {accuracy}"
        if now.infeasibility > tol and looks_infeasible(self._problem, self.x, run.row_weights):
            return f"infeasible: no x meets the constraints (violation {now.infeasibility:.1e})"
        if run.n_iter == self._max_iter:
            advice = f"the steps violate {self._violation}" if self._violation else "raise max_iter"
            return f"max_iter reached: {accuracy}" + (f"; {advice}" if tol else "")
        if is_last:
            return f"stopped by the callback: {accuracy}"
        if run.n_iter:
            self._schedule.record(run.n_iter, now.worst, self._judge.extra_cost)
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
