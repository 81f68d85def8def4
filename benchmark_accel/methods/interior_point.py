"""A primal–dual interior-point method. `interior/` has its parts, docs/second-order.md the idea."""

import copy
import math
from typing import Any

import numpy as np

from benchmark_accel.methods.interior.equations import Equations
from benchmark_accel.methods.interior.form import Form
from benchmark_accel.methods.interior.progress import EXACT, Progress
from benchmark_accel.methods.interior.terms import Layout
from benchmark_accel.methods.method import method
from benchmark_accel.methods.rewriting import OutsideClass, ProblemClass, Rewriting
from benchmark_accel.methods.state import Schedule, State, States
from benchmark_accel.model.counting import pass_size
from benchmark_accel.model.problem import Problem
from benchmark_accel.model.saddle import cheapest_saddle

MOST_ITERATIONS, USUAL_ITERATIONS = 300, 15
NEAR = 1e-3  # an error below which the estimates are good enough to pick the best state by
# In sparse multiplications, beside the factorisation: an iteration, each of its places, and a call.
PER_ITERATION, PER_PLACE, PER_GRADIENT = 300_000, 100, 10_000


def expected_work(problem: Problem) -> float:
    """In multiplications of a sparse factorisation; those of a dense one count for less."""
    try:
        layout = Layout(problem.split(), is_pattern=True)
    except OutsideClass:
        return math.inf
    M, saddle = layout.M, cheapest_saddle(layout.hessian_pattern, layout.M, may_guess=True)
    products = 3 * M.size + 3 * saddle.cost.entries
    iteration = saddle.time + products + PER_PLACE * sum(M.shape) + PER_ITERATION
    if layout.has_smooth_term:  # its Hessian takes up to four gradients for each unknown
        iteration += 4 * layout.n * (PER_GRADIENT + pass_size(problem)) + 2 * layout.n**3
    return USUAL_ITERATIONS * iteration if saddle.cost.fits else math.inf


def _prepare(problem: Problem) -> Rewriting:
    """Only the plan of the factor can tell whether it fits, so that plan is made here, and kept."""
    prepared: Any = copy.copy(problem)
    form = Form(problem)
    prepared._newton = form, Equations(form.H, form.M)
    return Rewriting(prepared)


@method(
    "interior-point",
    "Interior-point",
    source="Mehrotra (1992), On the implementation of a primal-dual interior point method",
    provenance="derived",
    problem_class=ProblemClass("separable g and h, and a factor that fits", _prepare),
    is_scaled=False,
    takes_few_products=True,
    calls="solves",
    expected_work=expected_work,
)
def interior_point(problem: Problem, start: State, steps: Schedule, tol: float = 0.0) -> States:
    """Mehrotra's predictor–corrector method, with one factorisation in each iteration.

    It makes a start of its own, and its last state is its best.
    """
    from benchmark_accel.methods.interior.path import Path  # Numba is slow to import

    form, equations = vars(problem)["_newton"]
    with np.errstate(all="ignore"):
        path = Path(form, equations)
    progress, slope_range = Progress(path.residuals, path.sizes), problem.h.slope_range()
    best, last, value, must_hold, goal = start, start, math.inf, False, max(tol, EXACT)
    for _ in range(MOST_ITERATIONS):
        with np.errstate(all="ignore"):
            path.advance(must_hold)
        if not math.isfinite(sum(path.residuals)):
            break
        x = problem.g.nearest(path.x / form.scale[: form.n])
        y = np.clip(form.multiplier(path.slopes), *slope_range)
        last, excess = State(x, y, x, problem.f.grad(x)), path.residuals.gap + path.residuals.cost
        if not 0 < excess < value / 10 < math.inf:  # else F is known well enough for a ratio
            value = abs(problem.value(x))
        error = max(excess / value if 0 < value < math.inf else 1.0, path.relative_residual)
        # The judge takes each row on its own scale, and has to mend a y that g cannot answer.
        is_close = error <= goal
        error = max(error, problem.infeasibility(x)) if is_close else error
        must_hold = is_close and not must_hold and (error > goal or _is_astray(problem, last))
        progress.note(path.residuals, path.sizes, error, value)
        best = last if error <= progress.least_error else best
        if progress.is_drifting:  # an estimate of 0 calls the judge, who may find a certificate
            yield last.estimating(0.0)
        else:
            yield last.estimating(max(error, 2 * goal) if must_hold else error)
        if progress.has_ended:
            break
    if best is not last and progress.least_error <= NEAR:
        yield best


def _is_astray(problem: Problem, state: State) -> bool:
    """Whether x is asked for a slope that a one-sided bound of g cannot give it."""
    low, high = problem.g.slope_range()
    if not (is_one_sided := np.isinf(low) != np.isinf(high)).any():
        return False
    slope = -state.grad - problem.K.adjoint(state.y)
    return bool((((slope < low) | (slope > high)) & is_one_sided).any())
