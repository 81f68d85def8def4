"""PAPC with Nesterov's averaging. t, s and the averaging weight a are η_x, η_y and η_z."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmark_accel.methods.control.families import (
    SAFETY,
    StepFamily,
    Weights,
    coupling_condition,
    coupling_norm,
    dual_step,
)
from benchmark_accel.methods.method import Theory, method
from benchmark_accel.methods.rewriting import (
    OutsideClass,
    ProblemClass,
    Rewriting,
    as_ridge,
    require_regular_coupling,
    smooth_g_into_f,
)
from benchmark_accel.methods.state import Schedule, State, States, Steps
from benchmark_accel.model import SquaredL2
from benchmark_accel.model.functions.combined import PlusRidge
from benchmark_accel.model.problem import Problem


def _weighted(problem: Problem, weights: Weights, momentum_cost: float = 1.0) -> Steps:
    t = SAFETY / max(weights)
    a = SAFETY / max(SAFETY, momentum_cost * t * problem.L_f)
    return Steps(t, dual_step(problem, problem.has_h * SAFETY / t), a)


def _smooth_and_constrained(problem: Problem) -> Rewriting:
    if problem.h.equality() is None:
        raise OutsideClass("it needs h to be the constraint Kx = b")
    if math.isinf(problem.L_g):
        raise OutsideClass("it needs g = 0, and this nonsmooth g cannot move into f")
    if problem.mu_g == 0 and problem.mu_f == 0:
        raise OutsideClass("it needs f + g to be strongly convex")
    return smooth_g_into_f(problem)


def _kovalev_steps(problem: Problem, chi: float, K_squared: float) -> Steps:
    a = min(1.0, math.sqrt(chi * problem.mu_f / problem.L_f) / 2)
    t = 1 / (4 * a * problem.L_f)
    return Steps(t, 1 / (t * K_squared), a)


_kovalev = partial(
    method,
    source="Kovalev, Salim and Richtárik (2020), "
    "in the form of Salim, Condat, Kovalev and Richtárik (AISTATS 2022)",
    provenance="published",
    family=StepFamily(
        partial(_weighted, momentum_cost=2.0),
        "max(‖K‖²·eta_x·eta_y, 2·L_f·eta_x·eta_z) ≤ 1",
        lambda f, k, z: max(k, 2 * f * z),
        has_momentum=True,
    ),
    problem_class=ProblemClass("g = 0, Kx = b", _smooth_and_constrained),
)


@_kovalev(
    "apapc-kovalev",
    "APAPC-Kovalev",
    theory=lambda problem: _kovalev_steps(problem, coupling_condition(problem), problem.K_norm**2),
)
def apapc_kovalev(problem: Problem, start: State, steps: Schedule) -> States:
    """Accelerated PAPC for Kx = b."""
    f, h, K, mu = problem.f, problem.h, problem.K, problem.mu_f
    x, y, v, pull = start.x, start.y, start.x, K.adjoint(start.y)
    for t, s, a in steps:
        u = a * x + (1 - a) * v
        grad = f.grad(u)
        x_half = (x - t * (grad - mu * u + pull)) / (1 + t * mu)
        y = h.prox_conjugate(y + s * K(x_half), s)  # y + s(K x_half − b)
        pull_next = K.adjoint(y)
        x_next = x_half - t * (pull_next - pull) / (1 + t * mu)
        v = u + 2 * a / (2 - a) * (x_next - x)
        x, pull = x_next, pull_next
        yield State(x, y, u, grad)


# The rule of the 2022 paper, in which 19/15 bounds the Chebyshev polynomial.
@_kovalev(
    "opapc",
    "OPAPC",
    theory=lambda problem: _kovalev_steps(problem, 19 / 15, 19 / 15),
    always_chebyshev=True,
)
def opapc(problem: Problem, start: State, steps: Schedule) -> States:
    """Accelerated PAPC for Kx = b with a Chebyshev inner loop."""
    return apapc_kovalev(problem, start, steps)


def _ridge_as_g(problem: Problem) -> Rewriting:
    if math.isinf(problem.L_g):
        if problem.has_h:
            raise OutsideClass("it needs g to be a ridge, and this nonsmooth g cannot move")
        moved = problem.with_terms(g=None, h=problem.g)
        return Rewriting(moved, dual_of=np.zeros_like, notes=("g takes the place of h",))
    require_regular_coupling(problem)
    if (ridge := as_ridge(problem.g)) and not np.any(ridge[1]):
        return Rewriting(problem)
    mu, smooth = problem.mu_g, smooth_g_into_f(problem).problem.f
    moved = problem.with_terms(f=PlusRidge(smooth, -mu), g=SquaredL2(mu))
    return Rewriting(moved, notes=("all of g but a ridge moves into f",))


def _condat_steps(problem: Problem) -> Theory:
    """The authors' constants may differ."""
    K, mu, is_smooth = coupling_norm(problem), problem.mu_g, problem.mu_h_conj > 0
    L = max(problem.L_f, mu)
    gamma = 1 / ((max(L, K**2 / problem.mu_h_conj) if is_smooth else 2 * L) or K)
    chi = 1.0 if is_smooth else coupling_condition(problem)

    def steps(A: float) -> Steps:
        return Steps(A * gamma, 1 / (A * gamma * K**2), 1 / A)

    def growing(A: float = 1.0) -> Iterator[Steps]:
        while True:
            yield steps(A)
            if is_smooth:
                A = math.sqrt(A * A + A)
            else:
                A = min(A * math.sqrt(1 + 2 / (chi * (4 + A))), (1 + math.sqrt(1 + 4 * A * A)) / 2)

    if mu == 0:
        return growing()
    if is_smooth:
        return steps(max(1.0, 1 / math.sqrt(gamma * mu)))
    return steps(max(1.0, 2 * math.sqrt(problem.L_f / mu / chi)))


@method(
    "apapc-condat",
    "APAPC-Condat",
    source="Condat, Sadiev and Richtárik (2026)",
    provenance="reconstructed",
    theory=_condat_steps,
    family=StepFamily(
        _weighted, "max(‖K‖²·eta_x·eta_y, L_f·eta_x·eta_z) ≤ 1", lambda f, k, z: max(k, f * z), True
    ),
    problem_class=ProblemClass("g = (μ_g/2)‖x‖²", _ridge_as_g),
    theory_wants_mu_in_g=True,
)
def apapc_condat(problem: Problem, start: State, steps: Schedule) -> States:
    """PAPC with Nesterov's averaging. Reconstructed, not checked against the authors' text."""
    f, h, K, mu = problem.f, problem.h, problem.K, problem.mu_g
    x, y, v, w, pull = start.x, start.y, start.x, start.y, K.adjoint(start.y)
    for t, s, a in steps:
        u = v + a * (x - v)
        grad = f.grad(u)
        c = x - t * grad
        y = h.prox_conjugate(y + s * K((c - t * pull) / (1 + t * mu)), s)
        pull = K.adjoint(y)
        x = (c - t * pull) / (1 + t * mu)
        v, w = v + a * (x - v), w + a * (y - w)
        yield State(x, y, u, grad, (v, w))
