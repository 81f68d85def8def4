"""The ancestors and usual rivals; `catalogue` has their sources. t and s are η_x and η_y."""

import math

from benchmark_accel.methods.state import State, States, Steps, extended
from benchmark_accel.model.problem import Problem


def pgd(problem: Problem, state: State, steps: Steps) -> States:
    f, g, t = problem.f, problem.g, steps.eta_x
    x, y, _, grad, _ = state
    while True:
        x = g.prox(x - t * grad, t)
        grad = f.grad(x)
        yield State(x, y, x, grad)


def fista(problem: Problem, state: State, steps: Steps) -> States:
    """The momentum restarts whenever it points uphill."""
    f, g, t = problem.f, problem.g, steps.eta_x
    x, y, z, grad, a = state
    a = a or 1.0
    while True:
        x_next = g.prox(z - t * grad, t)
        move = x_next - x
        if (z - x_next) @ move > 0:
            a = 1.0
        a_next = (1 + math.sqrt(1 + 4 * a * a)) / 2
        z = x_next + (a - 1) / a_next * move
        x, a, grad = x_next, a_next, f.grad(z)
        yield State(x, y, z, grad, a)


def frb(problem: Problem, state: State, steps: Steps) -> States:
    """Forward–reflected–backward on the saddle operator: both updates read the old iterates."""
    f, g, h, K = problem.f, problem.g, problem.h, problem.K
    t, s = steps.eta_x, steps.eta_y
    x, y, _, grad, memory = state
    x_old, field_old = memory or (x, None)
    while True:
        field = grad + K.adjoint(y)
        reflected = field if field_old is None else 2 * field - field_old
        x_next = g.prox(x - t * reflected, t)
        y = h.prox_conjugate(y + s * K(2 * x - x_old), s)
        x_old, field_old, x, grad = x, field, x_next, f.grad(x_next)
        yield State(x, y, x, grad, (x_old, field_old))


def chambolle_pock(problem: Problem, state: State, steps: Steps) -> States:
    g, h, K = problem.g, problem.h, problem.K
    t, s, theta = steps.eta_x, steps.eta_y, extended(steps).theta
    x, y, x_bar, grad, _ = state
    while True:
        y = h.prox_conjugate(y + s * K(x_bar), s)
        x_next = g.prox(x - t * K.adjoint(y), t)
        x, x_bar = x_next, x_next + theta * (x_next - x)
        yield State(x, y, x_bar, grad)


def condat_vu_1(problem: Problem, state: State, steps: Steps) -> States:
    f, g, h, K = problem.f, problem.g, problem.h, problem.K
    t, s = steps.eta_x, steps.eta_y
    x, y, _, grad, _ = state
    while True:
        x_next = g.prox(x - t * (grad + K.adjoint(y)), t)
        y = h.prox_conjugate(y + s * K(2 * x_next - x), s)
        x, grad = x_next, f.grad(x_next)
        yield State(x, y, x, grad)


def condat_vu_2(problem: Problem, state: State, steps: Steps) -> States:
    f, g, h, K = problem.f, problem.g, problem.h, problem.K
    t, s = steps.eta_x, steps.eta_y
    x, y, _, grad, _ = state
    while True:
        y_next = h.prox_conjugate(y + s * K(x), s)
        x = g.prox(x - t * (grad + K.adjoint(2 * y_next - y)), t)
        y, grad = y_next, f.grad(x)
        yield State(x, y, x, grad)


def pdtr_1(problem: Problem, state: State, steps: Steps) -> States:
    f, g, h, K = problem.f, problem.g, problem.h, problem.K
    t, s = steps.eta_x, steps.eta_y
    x, y, _, grad_old, _ = state
    while True:
        grad = f.grad(x)
        x_next = g.prox(x - t * (2 * grad - grad_old + K.adjoint(y)), t)
        y = h.prox_conjugate(y + s * K(2 * x_next - x), s)
        x_old, grad_old, x = x, grad, x_next
        yield State(x, y, x_old, grad_old)


def pdtr_2(problem: Problem, state: State, steps: Steps) -> States:
    f, g, h, K = problem.f, problem.g, problem.h, problem.K
    t, s = steps.eta_x, steps.eta_y
    x, y, _, grad_old, _ = state
    while True:
        grad = f.grad(x)
        y_next = h.prox_conjugate(y + s * K(x), s)
        x_next = g.prox(x - t * (2 * grad - grad_old + K.adjoint(2 * y_next - y)), t)
        x_old, grad_old, x, y = x, grad, x_next, y_next
        yield State(x, y, x_old, grad_old)


def pddy(problem: Problem, state: State, steps: Steps) -> States:
    """Reports x_half, because x itself can leave the domain of g."""
    f, g, h, K = problem.f, problem.g, problem.h, problem.K
    t, s = steps.eta_x, steps.eta_y
    _, y, x, grad, memory = state
    pull = K.adjoint(y) if memory is None else memory
    while True:
        x_half = g.prox(x - t * (grad + pull), t)
        y = h.prox_conjugate(y + s * K(x_half), s)
        pull_next = K.adjoint(y)
        x = x_half - t * (pull_next - pull)
        pull, grad = pull_next, f.grad(x)
        yield State(x_half, y, x, grad, pull)


def pd3o(problem: Problem, state: State, steps: Steps) -> States:
    f, g, h, K = problem.f, problem.g, problem.h, problem.K
    t, s = steps.eta_x, steps.eta_y
    x, y, _, grad, _ = state
    while True:
        x_next = g.prox(x - t * (grad + K.adjoint(y)), t)
        grad_next = f.grad(x_next)
        y = h.prox_conjugate(y + s * K(2 * x_next - x - t * (grad_next - grad)), s)
        x, grad = x_next, grad_next
        yield State(x, y, x, grad)
