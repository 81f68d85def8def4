"""The accelerated Condat–Vũ of Driggs et al. t, s and the averaging weight a are η_x, η_y, η_z."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

from benchmark_accel.methods.accelerated import ACCELERATED, shared_budget
from benchmark_accel.methods.control.families import (
    Weights,
    coupling_norm,
)
from benchmark_accel.methods.method import Theory, method
from benchmark_accel.methods.state import ExtendedSteps, Schedule, State, States, Steps
from benchmark_accel.model.problem import Problem


def _theory(problem: Problem) -> Theory:
    """The warm-up of the rule for μ_g > 0 alone is left out."""
    L, K, mu_g, mu_h = problem.L_f, coupling_norm(problem), problem.mu_g, problem.mu_h_conj
    if mu_g > 0 and mu_h > 0:
        a = math.sqrt(mu_g / max(L + K**2 / mu_h, mu_g))
        return ExtendedSteps(a / mu_g, a / mu_h or None, a, theta=1 / (1 + a))

    def strongly_convex() -> Iterator[Steps]:
        for n in count(4 * math.sqrt(max(L, mu_g) / mu_g)):
            yield ExtendedSteps(4 / (mu_g * n), mu_g * n / (8 * K**2), 2 / n, theta=(n - 1) / n)

    def convex() -> Iterator[Steps]:
        s_old = 0.0
        for k in count():
            s = (k + 1) / (math.sqrt(2) * K * (k + 1) + 4 * L)
            yield ExtendedSteps(s, s, 2 / (k + 2), theta=s_old / s)
            s_old = s

    return strongly_convex() if mu_g > 0 else convex()


def _weighted(problem: Problem, weights: Weights) -> Steps:
    return shared_budget(problem, weights._replace(momentum=min(weights.momentum, problem.L_f)))


@method(
    "acv-driggs",
    "ACV-Driggs",
    source="Driggs, Ehrhardt, Schönlieb and Tang (2024)",
    provenance="reconstructed",
    theory=_theory,
    family=replace(ACCELERATED, build=_weighted),
    theory_wants_mu_in_g=True,
)
def acv_driggs(problem: Problem, start: State, steps: Schedule) -> States:
    """Condat–Vũ with Nesterov's averaging. Reconstructed, not checked against the authors' text."""
    f, g, h, K = problem.f, problem.g, problem.h, problem.K
    x = x_old = v = start.x
    y = w = start.y
    for step in steps:
        t, s, a = step
        u = a * x + (1 - a) * v
        grad = f.grad(u)
        y = h.prox_conjugate(y + s * K(x + step.theta * (x - x_old)), s)
        x_old, x = x, g.prox(x - t * (grad + K.adjoint(y)), t)
        v, w = a * x + (1 - a) * v, a * y + (1 - a) * w
        yield State(x, y, u, grad, (v, w))
