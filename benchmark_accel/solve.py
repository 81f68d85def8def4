"""The one loop that owns stopping, status and callbacks."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from benchmark_accel.kernels import polisher_for, with_compiled_parts
from benchmark_accel.methods.state import Steps
from benchmark_accel.model.checks import Vector, floats, integer, real_vector
from benchmark_accel.model.problem import Problem
from benchmark_accel.monitor import Monitor
from benchmark_accel.run import Run

LEAST_ITERATIONS_TO_POLISH = 1000  # a caller who allows fewer wants to see the iteration itself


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
    status: str
    message: str
    gap: float | None
    polished: bool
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
    polish: bool = True,
) -> Result:
    """Minimise f(x) + g(x) + h(Kx) until the relative error and infeasibility are within `tol`.

    `method` is a key of `METHODS`. `steps` is "auto" (our heuristic), "theory" (the method's
    analysis) or a `Steps`. With `tol=0` exactly `max_iter` iterations run, unless they blow up.
    A `callback` that returns True ends the run. `chebyshev` preconditions a constraint Kx = b.
    `backend` is "numpy", "compiled", or "auto" for the compiled one where it applies.
    With `polish`, the compiled back end and "auto" steps may finish a small LASSO or fused LASSO
    by an active-set method, and TV deblurring by ADMM. That work is in none of the counts, so turn
    it off to compare methods by `n_iter`. It also lets TV denoising iterate in single precision
    where `tol` allows.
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
    may_polish = polish and steps == "auto" and tol > 0 and max_iter >= LEAST_ITERATIONS_TO_POLISH
    slack = float(tol) if may_polish and callback is None else 0.0
    run = Run(problem, method, steps, x0=x0, y0=y0, chebyshev=chebyshev, backend=backend, tol=slack)
    polisher = None
    if run.backend == "compiled":
        problem = with_compiled_parts(problem)
        if may_polish:
            polisher = polisher_for(problem, float(tol), max_iter, callback is not None)
    monitor = Monitor(problem, run, float(tol), max_iter, isinstance(steps, Steps), polisher)
    message = monitor.check()
    while message is None:
        with np.errstate(over="ignore", invalid="ignore"):  # reported once, as divergence
            run.advance(1 if callback else monitor.due - run.n_iter)
        wish = callback and callback(Iterate(run.x.copy(), run.y.copy(), run.n_iter))
        message = monitor.check(is_last=isinstance(wish, bool | np.bool_) and bool(wish))
    return Result(
        x=floats(monitor.x),
        y=floats(monitor.y),
        n_iter=run.n_iter,
        converged=monitor.converged,
        status=message.split()[0].rstrip(":"),
        message=message,
        gap=monitor.assessment.gap,
        polished=monitor.polished,
        backend=run.backend,
        n_grad=run.n_grad,
        n_matvec=run.n_matvec,
        seconds=perf_counter() - started,
        seconds_checking=monitor.seconds,
    )
