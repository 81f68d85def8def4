"""The six methods of Sadiev, Condat and Richtárik, "A Unified Primal–Dual Recipe for Accelerating
Three-Operator Splitting Methods", arXiv:2605.26985, in the paper's symbols. `grad` is ∇f(z).
"""

import math
from functools import partial

from benchmark_accel.methods.control.additions import Additions
from benchmark_accel.methods.control.families import (
    SAFETY,
    StepFamily,
    Weights,
    dual_step,
    least_eigenvalue,
    usable_smoothness,
)
from benchmark_accel.methods.method import method
from benchmark_accel.methods.rewriting import WITHOUT_H
from benchmark_accel.methods.state import Schedule, State, States, Steps
from benchmark_accel.model.problem import Problem


def corollary(problem: Problem) -> Steps:
    """The steps of the paper's corollary for the problem's regime. It must have μ_g > 0."""
    regime, mu_g = problem.regime, problem.mu_g
    if regime is None or mu_g == 0:
        raise ValueError(
            f"no corollary applies: {'; '.join(problem.failed_assumptions()) or 'μ_g = 0'}"
        )
    L_f = usable_smoothness(problem)
    eta_x = 1 / math.sqrt(L_f * mu_g)
    if regime == "two-operator":
        return Steps(eta_x, eta_z=math.sqrt(mu_g / L_f))
    K, mu_h = problem.K_norm, problem.mu_h_conj
    if regime == "smooth":
        eta_x = min(eta_x, math.sqrt(mu_h / mu_g) / K)
        return Steps(eta_x, math.sqrt(mu_g / mu_h) / (2 * K), math.sqrt(mu_g / L_f) / 2)
    eta_x = min(eta_x, math.sqrt(least_eigenvalue(problem) / ((problem.L_g + L_f) * mu_g)) / K)
    return Steps(eta_x, 1 / (8 * K**2 * eta_x), 1 / (8 * L_f * eta_x))


def theta(problem: Problem, steps: Steps) -> float:
    """The contraction that the regime's theorem promises, if the steps meet its condition."""
    (eta_x, eta_y, eta_z), mu_g = steps, problem.mu_g
    momentum = 2 / (2 + eta_z)
    if not problem.has_h:
        return max(1 / (1 + mu_g * eta_x), momentum)
    if problem.mu_h_conj > 0:
        return max(1 / (1 + mu_g * eta_x), 1 / (1 + problem.mu_h_conj * eta_y), momentum)
    lam, L = least_eigenvalue(problem), problem.L_g + problem.L_f
    dual = max(40 / (40 + lam * eta_x * eta_y), 20 / (20 + lam * eta_y / L))
    return max(2 / (2 + mu_g * eta_x), dual, momentum)


def shared_budget(problem: Problem, weights: Weights) -> Steps:
    eta_z = weights.momentum / problem.L_f if weights.momentum else 1.0
    return Steps(SAFETY / sum(weights), dual_step(problem, weights.dual), eta_z)


ACCELERATED = StepFamily(
    shared_budget, "‖K‖²·eta_x·eta_y + L_f·eta_x·eta_z ≤ 1", lambda f, k, z: k + f * z, True
)
_method = partial(
    method,
    source="Sadiev, Condat and Richtárik (2026), arXiv:2605.26985",
    provenance="published",
    theory=corollary,
    family=ACCELERATED,
    is_from_paper=True,
    without_smoothness="backtracks",
    theory_wants_mu_in_g=True,
    additions=Additions(),
)


@_method("apgd", "APGD", problem_class=WITHOUT_H)
def apgd(problem: Problem, start: State, steps: Schedule) -> States:
    """Accelerated proximal gradient descent."""
    f, g = problem.f, problem.g
    x, y, z, grad, _ = start
    for eta_x, _, eta_z in steps:
        x_next = g.prox(x - eta_x * grad, eta_x)
        z = (z + eta_z * (2 * x_next - x)) / (1 + eta_z)
        x, grad = x_next, f.grad(z)
        yield State(x, y, z, grad)


@_method("apge", "APGE", problem_class=WITHOUT_H)
def apge(problem: Problem, start: State, steps: Schedule) -> States:
    """Accelerated proximal gradient extrapolation."""
    f, g = problem.f, problem.g
    x, y, z, grad, _ = start
    for eta_x, _, eta_z in steps:
        z = (z + eta_z * x) / (1 + eta_z)
        grad_next = f.grad(z)
        x = g.prox(x - eta_x * (2 * grad_next - grad), eta_x)
        grad = grad_next
        yield State(x, y, z, grad)


@_method("acv-1", "ACV-I", without_h=apgd)
def acv_1(problem: Problem, start: State, steps: Schedule) -> States:
    """Accelerated Condat–Vũ, form I."""
    f, g, h, K = problem.f, problem.g, problem.h, problem.K
    x, y, z, grad, _ = start
    for eta_x, eta_y, eta_z in steps:
        x_next = g.prox(x - eta_x * (K.adjoint(y) + grad), eta_x)
        x_bar = 2 * x_next - x
        y = h.prox_conjugate(y + eta_y * K(x_bar), eta_y)
        z = (z + eta_z * x_bar) / (1 + eta_z)
        x, grad = x_next, f.grad(z)
        yield State(x, y, z, grad)


@_method("acv-2", "ACV-II", without_h=apgd)
def acv_2(problem: Problem, start: State, steps: Schedule) -> States:
    """Accelerated Condat–Vũ, form II."""
    f, g, h, K = problem.f, problem.g, problem.h, problem.K
    x, y, z, grad, _ = start
    for eta_x, eta_y, eta_z in steps:
        y_next = h.prox_conjugate(y + eta_y * K(x), eta_y)
        x_next = g.prox(x - eta_x * (K.adjoint(2 * y_next - y) + grad), eta_x)
        z = (z + eta_z * (2 * x_next - x)) / (1 + eta_z)
        x, y, grad = x_next, y_next, f.grad(z)
        yield State(x, y, z, grad)


@_method("apdtr-1", "APDTR-I", without_h=apge)
def apdtr_1(problem: Problem, start: State, steps: Schedule) -> States:
    """Accelerated PDTR, form I."""
    f, g, h, K = problem.f, problem.g, problem.h, problem.K
    x, y, z, grad, _ = start
    for eta_x, eta_y, eta_z in steps:
        z = (z + eta_z * x) / (1 + eta_z)
        grad_next = f.grad(z)
        x_next = g.prox(x - eta_x * (K.adjoint(y) + 2 * grad_next - grad), eta_x)
        y = h.prox_conjugate(y + eta_y * K(2 * x_next - x), eta_y)
        x, grad = x_next, grad_next
        yield State(x, y, z, grad)


@_method("apdtr-2", "APDTR-II", without_h=apge)
def apdtr_2(problem: Problem, start: State, steps: Schedule) -> States:
    """Accelerated PDTR, form II."""
    f, g, h, K = problem.f, problem.g, problem.h, problem.K
    x, y, z, grad, _ = start
    for eta_x, eta_y, eta_z in steps:
        y_next = h.prox_conjugate(y + eta_y * K(x), eta_y)
        z = (z + eta_z * x) / (1 + eta_z)
        grad_next = f.grad(z)
        x = g.prox(x - eta_x * (K.adjoint(2 * y_next - y) + 2 * grad_next - grad), eta_x)
        y, grad = y_next, grad_next
        yield State(x, y, z, grad)
