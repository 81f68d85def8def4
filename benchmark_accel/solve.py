"""`solve`: runs the methods that were named or chosen, in turn, and reports the best point."""

import math
from collections.abc import Callable, Iterable
from numbers import Real
from time import perf_counter
from typing import Any

from benchmark_accel.accuracy.judge import closed_form
from benchmark_accel.auto import Stage, stages
from benchmark_accel.kernels.serial_blas import (
    blas_for_iterations,
    blas_for_set_up,
    is_small_for_threads,
)
from benchmark_accel.loop import Course, Ending, Loop, Point, converged
from benchmark_accel.methods import METHODS
from benchmark_accel.methods.rewriting import OutsideClass
from benchmark_accel.methods.state import Steps
from benchmark_accel.model.checks import integer, real_vector
from benchmark_accel.model.counting import Counts, passes
from benchmark_accel.model.problem import Problem
from benchmark_accel.result import Iterate, Result
from benchmark_accel.run import Run

WORTH_KEEPING = 1e-2  # the error below which one method's point is a good start for the next


def solve(
    problem: Problem,
    method: str = "auto",
    steps: str | Steps = "auto",
    tol: float = 1e-6,
    max_iter: int = 100_000,
    x0: Any = None,
    y0: Any = None,
    callback: Callable[[Iterate], Any] | None = None,
    *,
    chebyshev: bool = False,
    scaling: str = "auto",
    backend: str = "auto",
    polish: bool = True,
    time_limit: float | None = None,
    verbose: bool = False,
    **options: Any,
) -> Result:
    """Minimise f(x) + g(x) + h(Kx) until the relative error and infeasibility are within `tol`.

    `method` is a key of `METHODS`, and `options` are its own. `steps` is "auto" (our heuristic),
    "theory" (the method's analysis) or a `Steps`. `chebyshev` preconditions a constraint Kx = b.
    `scaling` is "auto" (the method's own), "none", "norms" (our heuristic) or "pdlp".
    `backend` is "numpy", "compiled", or "auto" for the compiled one where it applies.

    `method="auto"` chooses by the problem's structure, and may hand over from one method to
    another. With any other `steps`, with `chebyshev` or with `tol=0` it means "acv-1".

    With `polish`, a small LASSO or fused LASSO may be finished by an active-set method and TV
    deblurring by ADMM, and TV denoising may start in single precision. Turn it off to watch or
    compare the methods themselves. `verbose` prints these choices and a table of the progress.

    `x0` and `y0` are the starts of x and of the dual variable y, by default zero. `callback` is
    called after each iteration, with an object that has `x`, `y` and `n_iter`.

    The run also ends after `max_iter` iterations, after `time_limit` seconds, or when `callback`
    returns True. With `tol=0` nothing else ends it, unless it blows up.
    """
    started = perf_counter()
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a Problem, not {type(problem).__name__}")
    if not (isinstance(tol, Real) and 0 <= float(tol) < math.inf):
        raise ValueError(f"tol must be a finite number of at least 0, not {tol!r}")
    if callback is not None and not callable(callback):
        raise ValueError(f"callback must be callable, not {callback!r}")
    if not (time_limit is None or (isinstance(time_limit, Real) and float(time_limit) >= 0)):
        raise ValueError(f"time_limit must be None or at least 0 seconds, not {time_limit!r}")
    max_iter = integer("max_iter", max_iter, 0)
    if x0 is not None and not problem.is_sized:
        problem = Problem(problem.f, problem.g, problem.h, dim=real_vector("x0", x0).size)
    deadline = math.inf if time_limit is None else started + float(time_limit)
    course = Course(max_iter, started, deadline, callback, verbose)
    turns: Iterable[Stage] = [Stage(method)]
    if isinstance(method, str) and method == "auto":
        is_open = isinstance(steps, str) and steps == "auto" and tol > 0 and not chebyshev
        turns = stages(problem, float(tol), backend, polish) if is_open else [Stage("acv-1")]
        if options and is_open:
            raise TypeError(f"{min(options)!r} is no argument of solve, and no option of auto")
    choices = {"chebyshev": chebyshev, "backend": backend, "tol": float(tol), "polish": polish}
    choices["scaling"] = scaling
    try:
        return in_turn(problem, turns, course, x0=x0, y0=y0, steps=steps, **choices, **options)
    finally:
        course.loops.clear()  # they refer to it, and would hold their arrays until a collection


def in_turn(problem: Problem, turns: Iterable[Stage], course: Course, **choices: Any) -> Result:
    best: Loop | None = None
    ending = None
    for stage in turns:
        if not best and (result := _at_once(problem, stage, course, choices)):
            return result
        is_small = is_small_for_threads(problem)
        with blas_for_set_up(problem, is_small):
            if not (loop := _loop_for(problem, stage, course, choices, best)):
                continue
        in_kernel = bool(loop.run.plan.kernel) and not course.callback
        with blas_for_iterations(problem, is_small, in_kernel):
            ending = loop.proceed(stage.worth(loop.run))
        status = ending[0] if ending else None
        is_verdict = status in ("converged", "infeasible", "unbounded", "stopped")
        if not best or is_verdict or loop.point.assessment.worst < best.point.assessment.worst:
            best = loop
        elif status and status != "diverged":
            ending = best.cut_short(status)
        if status and (status != "diverged" or loop.run.plan.method.is_scaled):
            break
    assert best
    name = best.run.plan.method.name
    now = best.point.assessment
    ending = ending or ("max_iter", f"max_iter: {name} can do no more, with a {now}")
    x, y = best.as_given(*best.point[:2])
    point = best.point._replace(x=x, y=y)
    return _result(point, name, best.run.backend, ending, course, course.counts, course.n_pass)


def _loop_for(
    problem: Problem, stage: Stage, course: Course, choices: Any, best: Loop | None
) -> Loop | None:
    """A method takes over a good point of another's. Otherwise it goes on from where it was."""
    own = [loop for loop in course.loops if loop.run.plan.method.name == stage.method]
    are_alike = best and best.run.plan.method.family and METHODS[stage.method].family
    most = math.inf if are_alike else WORTH_KEEPING  # one splitting goes on from any other's point
    if best and best not in own and best.point.assessment.worst < most:
        choices = choices | dict(zip(("x0", "y0"), best.as_given(*best.point[:2]), strict=True))
    elif own:
        return own[-1]
    if course.verbose and stage.reason:
        print("\n" * bool(best) + f"auto        {stage.reason}")
    try:
        return Loop(Run(problem, stage.method, **choices), course)
    except OutsideClass:  # only a full plan shows that a factor would not fit
        if stage.method != "interior-point" or not stage.reason:
            raise
        return None


def _at_once(problem: Problem, stage: Stage, course: Course, choices: Any) -> Result | None:
    """The proved answer of a direct method, if nobody watches. A loop would take longer than it."""
    solution = stage.reason and METHODS[stage.method].solution
    is_watched = course.callback or course.verbose or course.watch
    is_plain = choices.get("x0") is choices.get("y0") is None and choices.get("scaling") == "auto"
    if not (solution and is_plain and course.max_iter) or is_watched or course.is_late():
        return None
    if problem.split() is not problem:
        return None
    with (counts := Counts()):
        x, y = solution(problem)
    started = perf_counter()
    if not (now := closed_form(problem, x, y, choices["tol"])):
        return None
    course.n_iter, course.seconds_checking = 1, perf_counter() - started
    point, ending = Point(x.reshape(problem.shape), y, now, stage.method), converged(now)
    n_pass = passes(problem, counts.n_grad, counts.n_matvec, counts.work)
    return _result(point, stage.method, "numpy", ending, course, counts, n_pass)


def _result(
    point: Point,
    method: str,
    backend: str,
    ending: Ending,
    course: Course,
    counts: Counts,
    n_pass: float,
) -> Result:
    (status, message), (x, y, assessment, source) = ending, point
    if course.verbose:
        print(message)
    return Result(
        x,
        y,
        n_iter=course.n_iter,
        converged=status == "converged",
        message=message,
        gap=assessment.gap,
        polished=source != method,
        backend=backend,
        n_grad=counts.n_grad,
        n_matvec=counts.n_matvec,
        seconds=perf_counter() - course.started,
        seconds_checking=course.seconds_checking,
        status=status,
        method=method,
        finished_by=source,
        value=assessment.value,
        n_prox=counts.n_prox,
        n_solve=counts.n_solve,
        n_pass=n_pass,
    )
