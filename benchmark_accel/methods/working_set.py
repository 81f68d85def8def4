"""A proximal Newton method on working sets, for a loss of a stored matrix with a sparse penalty."""

import math
from itertools import count
from typing import Any

import numpy as np

from benchmark_accel.methods.method import method
from benchmark_accel.methods.rewriting import OutsideClass, ProblemClass, Rewriting
from benchmark_accel.methods.state import Schedule, State, States
from benchmark_accel.model.checks import Parameter, Vector, extremes
from benchmark_accel.model.counting import pass_size
from benchmark_accel.model.functions.base import Function
from benchmark_accel.model.problem import Problem

FIRST_SIZE = 100
ROUGH, FINE = 0.2, 1e-3  # the most and the least that is left of the steps on one model
FLATTEST = 1e-10  # the least curvature of a sample, relative to the largest
ARMIJO, SHARES = 1e-3, [0.5**halvings for halvings in range(60)]
ROUND_OFF, PATIENCE = 1e-14, 20  # a relative error, and the steps that may bring nothing
TYPICAL_PASSES = 100


def _applies(problem: Problem) -> bool:
    loss, form = problem.f.composition(), problem.g.elementwise()
    if problem.has_h or not (loss and form and loss.outer.is_separable) or np.any(form.delta):
        return False
    return all(part.is_stored or part.is_identity for part in loss.A.stacked)


def _enter(problem: Problem) -> Rewriting:
    if not _applies(problem):
        raise OutsideClass(
            "it needs a separable loss of a stored matrix as f, no h, and a g made of an ℓ1 norm, "
            "a ridge, a linear term and a box"
        )
    return Rewriting(problem)


@method(
    "working-set",
    "Working-set",
    source="this project: proximal Newton on working sets, by coordinate descent",
    provenance="derived",
    problem_class=ProblemClass("a loss of a stored matrix, a separable g, and h = 0", _enter),
    is_scaled=False,
    calls="anything",
    expected_work=lambda p: TYPICAL_PASSES * pass_size(p) if _applies(p) else math.inf,
)
def working_set(problem: Problem, start: State, steps: Schedule, tol: float) -> States:
    """Newton steps on the entries that no kink holds, and those that their kink holds least."""
    from benchmark_accel.methods.loops.newton_model import Design
    from benchmark_accel.methods.loops.optimality import estimate_gap, survey

    (loss, A), g = problem.f.composition(), problem.g  # type: ignore[misc]
    design, terms, scores = Design(A.matrix()), _terms(g, problem.dim), np.empty(problem.dim)
    x = g.nearest(start.x)
    image = A(x) if x.any() else np.zeros(A.shape[0])
    slopes, fit = loss.grad(image), loss.value(image)
    grad = start.grad if (x == start.z).all() else design.adjoint(slopes)
    least, fall, idle = math.inf, math.inf, 0
    lost = ROUND_OFF**2 * abs(loss.value(0 * image))  # an F this small is the round-off of a zero
    caution: Parameter = 0.0  # curvatures that the last step met, if it was too long
    for n_iter in count():
        curvature = loss.curvature_at_slope(slopes)
        largest = extremes(curvature)[1] or 1.0
        roots = np.sqrt(np.maximum(np.maximum(curvature, caution), FLATTEST * largest))
        survey(x, grad, terms, design.sizes, scores)
        unsettled = np.flatnonzero(scores > 0)
        scale = abs(fit + g.value(x)) or math.ulp(0)
        sizes = design.sizes * largest**0.5
        error = estimate_gap(x, grad, terms, sizes, unsettled, scale) / scale
        if n_iter or error <= max(tol, ROUND_OFF):
            yield State(x, start.y, x, grad).estimating(error)
        # Where F has no minimum, the error stays above 1 and F falls by an ever smaller share.
        worthwhile = 1e-3 * error + ROUND_OFF if error <= 1 else 0.1
        has_gained = error < least / 2 or (fall > worthwhile * scale and scale > lost)
        least, idle = min(least, error), 0 if has_gained else idle + 1
        if not error > ROUND_OFF or idle > PATIENCE * (scale > lost):
            return

        chosen, left_out = _choose(unsettled, scores[unsettled])
        reduction = ROUGH if left_out else min(max(error**0.5, 0.3 * tol / error, FINE), ROUGH)
        own, old = terms[chosen], x[chosen]
        new, change = design.minimise(chosen, roots, own, grad[chosen], old, reduction)
        change /= roots
        promise = grad[chosen] @ (new - old) + _rise(own, old, new)
        for share in SHARES:
            trial = new if share == 1 else old + share * (new - old)
            new_fit = loss.value(moved := image + share * change)
            fall = fit - new_fit - _rise(own, old, trial)
            if fall >= -ARMIJO * share * promise - ROUND_OFF * (abs(fit) + scale):
                break
        else:
            return
        caution = 0.0 if share == 1 else _secants(loss, image, slopes, 2 * share * change)
        x, image, fit = x.copy(), moved, new_fit
        x[chosen], grad = trial, design.adjoint(slopes := loss.grad(image))


def _terms(g: Function, size: int) -> Vector:
    form: Any = g.elementwise()
    terms = np.empty((size, 5))
    for place, each in enumerate((form.l1, form.l2, form.slope, form.lower, form.upper)):
        terms[:, place] = each
    return terms


def _rise(terms: Vector, old: Vector, new: Vector) -> float:
    """g(new) − g(old)."""
    l1, l2, slope = terms.T[:3]
    return float(l1 @ (np.abs(new) - np.abs(old)) + (new - old) @ (l2 * (new + old) / 2 - slope))


def _secants(loss: Function, image: Vector, slopes: Vector, change: Vector) -> Vector:
    """Each sample's mean curvature along the change, or 0 where round-off hides it."""
    bend = loss.grad(image + change) - slopes
    is_clear = np.isfinite(bend) & (np.abs(bend) > 1e-8 * np.abs(slopes))
    return np.divide(bend, change, out=np.zeros(image.size), where=is_clear)


def _choose(unsettled: Any, scores: Vector) -> tuple[Any, int]:
    """The free entries and at most as many others, and how many that leaves out."""
    free = np.count_nonzero(scores == math.inf)
    left_out = max(unsettled.size - free - max(free, FIRST_SIZE), 0)
    if not left_out:
        return unsettled, 0
    return unsettled[np.sort(np.argpartition(scores, left_out)[left_out:])], int(left_out)
