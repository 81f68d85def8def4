"""Problem classes, and the exact rewritings that bring a problem into them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from benchmark_accel.model import Linear
from benchmark_accel.model.checks import Parameter, Vector
from benchmark_accel.model.counting import counted_operator
from benchmark_accel.model.functions.base import Function
from benchmark_accel.model.functions.combined import PlusRidge, SmoothSum
from benchmark_accel.model.functions.sums import add
from benchmark_accel.model.operators import Identity
from benchmark_accel.model.problem import Problem


class OutsideClass(ValueError):
    """No exact rewriting makes the problem one that the method takes."""


class Rewriting(NamedTuple):
    """The same problem in the variables x/x_scale and y/y_scale. `notes` say which terms moved.

    If h has moved, y is no longer iterated, and `dual_of` finds it from x.
    """

    problem: Problem
    x_scale: Parameter = None
    y_scale: Parameter = None
    dual_of: Callable[[Vector], Vector] | None = None
    notes: tuple[str, ...] = ()

    def then(self, step: Callable[[Problem], "Rewriting"]) -> "Rewriting":
        second = step(self.problem)
        return Rewriting(
            second.problem,
            scaled(self.x_scale, second.x_scale),
            scaled(self.y_scale, second.y_scale),
            self.dual_of or second.dual_of,
            self.notes + second.notes,
        )


@dataclass(frozen=True)
class ProblemClass:
    restrictions: str
    enter: Callable[[Problem], Rewriting]
    takes_gradients: bool = True


def scaled(v: Parameter, scale: Parameter) -> Parameter:
    """The product, with None for 1."""
    return v if scale is None else scale if v is None else v * scale


def lacks_smoothness(problem: Problem) -> bool:
    """Whether L_f is infinite. For a loss of Ax, that is known without the norm of A."""
    loss = problem.f.composition()
    return math.isinf((loss.outer if loss else problem.f).smoothness)


def as_ridge(function: Function) -> tuple[float, Parameter] | None:
    """(μ, c) if the function is (μ/2)‖v − c‖² up to a constant."""
    form = function.elementwise()
    if form is None or np.ndim(form.l2) or np.any(form.l1) or function.has_constraints:
        return None
    if form.l2 == 0 and np.any(form.slope):
        return None
    return form.l2, form.slope / (form.l2 or 1.0)


def transfer_strong_convexity(problem: Problem) -> Rewriting:
    if (mu := problem.mu_f) == 0:
        return Rewriting(problem)
    moved = problem.with_terms(f=PlusRidge(problem.f, -mu), g=PlusRidge(problem.g, mu))
    return Rewriting(moved, notes=("μ_f moves into g",))


def fold_ridge(problem: Problem) -> Rewriting:
    if not (problem.has_f and (ridge := as_ridge(problem.f))):
        return Rewriting(problem)
    moved = problem.with_terms(f=None, g=PlusRidge(problem.g, *ridge))
    return Rewriting(moved, notes=("f, a multiple of ‖x − c‖², moves into g",))


def drop_idle_h(problem: Problem) -> Rewriting:
    """Without h, or with h(Kx) affine, K plays no part and y is known."""
    h, K = problem.h, problem.K
    if (h.smoothness > 0 and problem.K_norm > 0) if problem.has_h else K.is_identity:
        return Rewriting(problem)
    y, g = np.zeros(problem.dual_dim), problem.g
    if h.smoothness == 0 and (y := h.grad(y)).any():
        g = add([g, Linear(K.adjoint(y))])
    reduced = problem.with_terms(g=g, h=None, K=Identity(problem.dim))
    return Rewriting(reduced, dual_of=lambda _: y, notes=("h(Kx) is affine, and joins g",))


def smooth_g_into_f(problem: Problem) -> Rewriting:
    if not problem.has_g:
        return Rewriting(problem)
    moved = problem.with_terms(f=SmoothSum(problem.f, problem.g, Identity(problem.dim)), g=None)
    return Rewriting(moved, notes=("g moves into f",))


def require_regular_coupling(problem: Problem) -> None:
    if problem.mu_h_conj == 0 and problem.h.equality() is None and problem.lambda_min == 0:
        raise OutsideClass("it needs a smooth h, the constraint Kx = b, or λ_min(KK*) > 0")


def _without_h(problem: Problem) -> Rewriting:
    h, K = problem.h, problem.K
    if not problem.has_h:
        return Rewriting(problem)
    if K.is_identity and problem.L_g < math.inf:
        return smooth_g_into_f(problem).then(_h_as_g)
    if h.smoothness < math.inf:
        f = SmoothSum(problem.f, h, counted_operator(K))
        moved = Problem(f, problem.g, dim=problem.dim)
        return Rewriting(moved, dual_of=lambda x: h.grad(K(x)), notes=("h(Kx) moves into f",))
    raise OutsideClass("it needs h = 0, and this nonsmooth h(Kx) cannot move into f or g")


def _h_as_g(problem: Problem) -> Rewriting:
    f, h, s = problem.f, problem.h, problem.L_f or 1.0
    return Rewriting(
        problem.with_terms(g=h, h=None),
        dual_of=lambda x: h.prox_conjugate(s * x - f.grad(x), s),
        notes=("h takes the place of g",),
    )


def _without_f(problem: Problem) -> Rewriting:
    if not (folded := fold_ridge(problem)).problem.has_f:
        return folded
    if problem.f.has_prox and not problem.f.is_opaque and (ridge := as_ridge(problem.g)):
        moved = problem.with_terms(f=None, g=PlusRidge(problem.f, *ridge))
        return Rewriting(moved, notes=("f moves into g, and is used by its prox",))
    raise OutsideClass("it needs f = 0, and f + g has no prox in closed form")


GENERAL = ProblemClass("none", Rewriting)
WITHOUT_H = ProblemClass("h = 0", _without_h)
WITHOUT_F = ProblemClass("f = 0", _without_f, takes_gradients=False)
