"""The accelerated methods that the paper's Table 1 cites; `catalogue` has their sources.

t and s are η_x and η_y, and the averaging weight a is η_z.
"""

from typing import NamedTuple

from benchmark_accel.methods.state import State, States, Steps, extended
from benchmark_accel.model.checks import Vector
from benchmark_accel.model.problem import Problem


class Averages(NamedTuple):
    """The memory of a method whose analysis is about the running averages v and w of x and y."""

    v: Vector
    w: Vector
    other: Vector


def acv_driggs(problem: Problem, state: State, steps: Steps) -> States:
    """Reconstructed, not checked against the authors' text."""
    f, g, h, K = problem.f, problem.g, problem.h, problem.K
    t, s, a, theta = steps.eta_x, steps.eta_y, steps.eta_z, extended(steps).theta
    x, y, _, _, memory = state
    v, w, x_old = memory or (x, y, x)
    while True:
        u = a * x + (1 - a) * v
        grad = f.grad(u)
        y = h.prox_conjugate(y + s * K(x + theta * (x - x_old)), s)
        x_old, x = x, g.prox(x - t * (grad + K.adjoint(y)), t)
        v, w = a * x + (1 - a) * v, a * y + (1 - a) * w
        yield State(x, y, u, grad, Averages(v, w, x_old))


def apapc_kovalev(problem: Problem, state: State, steps: Steps) -> States:
    """With a Chebyshev polynomial in place of K, this is OPAPC."""
    f, h, K, mu = problem.f, problem.h, problem.K, problem.mu_f
    t, s, a = steps.eta_x, steps.eta_y, steps.eta_z
    x, y, _, _, memory = state
    v, pull = memory or (x, K.adjoint(y))
    while True:
        u = a * x + (1 - a) * v
        grad = f.grad(u)
        x_half = (x - t * (grad - mu * u + pull)) / (1 + t * mu)
        y = h.prox_conjugate(y + s * K(x_half), s)  # y + s(K x_half − b)
        pull_next = K.adjoint(y)
        x_next = x_half - t * (pull_next - pull) / (1 + t * mu)
        v = u + 2 * a / (2 - a) * (x_next - x)
        x, pull = x_next, pull_next
        yield State(x, y, u, grad, (v, pull))


def apapc_condat(problem: Problem, state: State, steps: Steps) -> States:
    """Reconstructed, not checked against the authors' text. g is (μ_g/2)‖x‖²."""
    f, h, K, mu = problem.f, problem.h, problem.K, problem.mu_g
    t, s, a = steps.eta_x, steps.eta_y, steps.eta_z
    x, y, _, _, memory = state
    v, w, pull = memory or (x, y, K.adjoint(y))
    while True:
        u = v + a * (x - v)
        grad = f.grad(u)
        c = x - t * grad
        y = h.prox_conjugate(y + s * K((c - t * pull) / (1 + t * mu)), s)
        pull = K.adjoint(y)
        x = (c - t * pull) / (1 + t * mu)
        v, w = v + a * (x - v), w + a * (y - w)
        yield State(x, y, u, grad, Averages(v, w, pull))


def apda(problem: Problem, state: State, steps: Steps) -> States:
    g, h, K = problem.g, problem.h, problem.K
    t, s, theta, beta = steps.eta_x, steps.eta_y, extended(steps).theta, extended(steps).beta
    x, y, _, grad, memory = state
    pull, pull_bar = memory or (K.adjoint(y),) * 2
    while True:
        x_next = g.prox(x - t * pull_bar, t)
        grad_g = (x - x_next) / t - pull_bar
        y = h.prox_conjugate(y + s * K(x_next - beta * (pull + grad_g)), s)
        pull_next = K.adjoint(y)
        x, pull, pull_bar = x_next, pull_next, pull_next + theta * (pull_next - pull)
        yield State(x, y, x, grad, (pull, pull_bar))
