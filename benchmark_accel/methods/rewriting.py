"""Problem classes, and the exact rewritings that bring a problem into them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from benchmark_accel.model.checks import Parameter, Vector
from benchmark_accel.model.functions.base import Function
from benchmark_accel.model.functions.combined import PlusRidge, SmoothSum
from benchmark_accel.model.functions.penalties import SquaredL2
from benchmark_accel.model.functions.sets import Equality
from benchmark_accel.model.operators import Identity
from benchmark_accel.model.problem import Problem


class OutsideClass(ValueError):
    """No exact rewriting makes the problem one that the method takes."""


@dataclass(frozen=True)
class Rewriting:
    """The same problem in the variables x/x_scale and y/y_scale.

    If h has moved, y is no longer iterated, and `dual_of` finds it from x.
    """

    problem: Problem
    x_scale: Parameter = None
    y_scale: Parameter = None
    dual_of: Callable[[Vector], Vector] | None = None


@dataclass(frozen=True)
class ProblemClass:
    restrictions: str
    enter: Callable[[Problem], Rewriting]
    takes_gradients: bool = True


def transfer_strong_convexity(problem: Problem) -> Problem:
    """Move μ_f into g."""
    if (mu := problem.mu_f) == 0:
        return problem
    return problem.with_terms(f=PlusRidge(problem.f, -mu), g=PlusRidge(problem.g, mu))


def fold_ridge(problem: Problem) -> Problem:
    """If f is a multiple of ‖x − c‖², move all of it into g."""
    if problem.has_f and (ridge := as_ridge(problem.f)):
        return problem.with_terms(f=None, g=PlusRidge(problem.g, *ridge))
    return problem


def as_ridge(function: Function) -> tuple[float, Parameter] | None:
    """(μ, c) if the function is (μ/2)‖v − c‖² up to a constant."""
    form = function.elementwise()
    if form is None or np.ndim(form.l2) or np.any(form.l1) or function.has_constraints:
        return None
    return form.l2, form.slope / (form.l2 or 1.0)


def drop_idle_h(problem: Problem) -> Rewriting:
    """Without h, or with h(Kx) constant, K plays no part."""
    if problem.has_h:
        if problem.h.smoothness > 0 and problem.K_norm > 0:
            return Rewriting(problem)
    elif isinstance(problem.K, Identity):
        return Rewriting(problem)
    reduced = problem.with_terms(h=None, K=Identity(problem.dim))
    return Rewriting(reduced, dual_of=lambda x: np.zeros(problem.dual_dim))


def _smooth_g_into_f(problem: Problem) -> Problem:
    if not problem.has_g:
        return problem
    return problem.with_terms(f=SmoothSum(problem.f, problem.g, Identity(problem.dim)), g=None)


def _without_h(problem: Problem) -> Rewriting:
    h, K = problem.h, problem.K
    if not problem.has_h:
        return Rewriting(problem)
    if isinstance(K, Identity) and problem.L_g < math.inf:
        moved = _smooth_g_into_f(problem).with_terms(g=h, h=None)
        s = moved.L_f or 1.0
        return Rewriting(moved, dual_of=lambda x: h.prox_conjugate(s * x - moved.f.grad(x), s))
    if h.smoothness < math.inf:
        moved = Problem(f=SmoothSum(problem.f, h, K), g=problem.g, dim=problem.dim)
        return Rewriting(moved, dual_of=lambda x: h.grad(K(x)))
    raise OutsideClass("it needs h = 0, and this nonsmooth h(Kx) cannot move into f or g")


def _without_f(problem: Problem) -> Rewriting:
    problem = fold_ridge(problem)
    if not problem.has_f:
        return Rewriting(problem)
    if problem.f.has_prox and not problem.f.is_opaque and (ridge := as_ridge(problem.g)):
        return Rewriting(problem.with_terms(f=None, g=PlusRidge(problem.f, *ridge)))
    raise OutsideClass("it needs f = 0, and f + g has no prox in closed form")


def _strongly_convex_without_f(problem: Problem) -> Rewriting:
    problem = _without_f(problem).problem
    if problem.mu_g == 0:
        raise OutsideClass("it needs f + g to be strongly convex")
    if problem.mu_h_conj == 0 and math.isinf(problem.L_g):
        raise OutsideClass("it needs g or h to be smooth")
    _require_regular_coupling(problem)
    return Rewriting(problem)


def _smooth_and_constrained(problem: Problem) -> Rewriting:
    if not isinstance(problem.h, Equality):
        raise OutsideClass("it needs h to be the constraint Kx = b")
    if math.isinf(problem.L_g):
        raise OutsideClass("it needs g = 0, and this nonsmooth g cannot move into f")
    if problem.mu_g == 0 and problem.mu_f == 0:
        raise OutsideClass("it needs f + g to be strongly convex")
    return Rewriting(_smooth_g_into_f(problem))


def _ridge_as_g(problem: Problem) -> Rewriting:
    if math.isinf(problem.L_g):
        if problem.has_h:
            raise OutsideClass("it needs g to be a ridge, and this nonsmooth g cannot move")
        moved = problem.with_terms(g=None, h=problem.g)
        return Rewriting(moved, dual_of=np.zeros_like)
    _require_regular_coupling(problem)
    ridge = as_ridge(problem.g)
    if ridge is None or np.any(ridge[1]):
        mu, smooth = problem.mu_g, _smooth_g_into_f(problem).f
        problem = problem.with_terms(f=PlusRidge(smooth, -mu), g=SquaredL2(mu))
    return Rewriting(problem)


def _require_regular_coupling(problem: Problem) -> None:
    if problem.mu_h_conj == 0 and not isinstance(problem.h, Equality) and problem.lambda_min == 0:
        raise OutsideClass("it needs a smooth h, the constraint Kx = b, or λ_min(KK*) > 0")


def followed_by(first: Rewriting, step: Callable[[Problem], Rewriting]) -> Rewriting:
    """`first`, and then a step that moves terms but keeps the variables."""
    second = step(first.problem)
    return replace(first, problem=second.problem, dual_of=first.dual_of or second.dual_of)


GENERAL = ProblemClass("none", Rewriting)
WITHOUT_H = ProblemClass("h = 0", _without_h)
WITHOUT_F = ProblemClass("f = 0", _without_f, takes_gradients=False)
STRONGLY_CONVEX_WITHOUT_F = ProblemClass("f = 0", _strongly_convex_without_f, takes_gradients=False)
SMOOTH_AND_CONSTRAINED = ProblemClass("g = 0, Kx = b", _smooth_and_constrained)
RIDGE_AS_G = ProblemClass("g = (μ_g/2)‖x‖²", _ridge_as_g)
