"""The six methods of Sadiev, Condat and Richtárik, "A Unified Primal–Dual Recipe for Accelerating
Three-Operator Splitting Methods", arXiv:2605.26985, in the paper's symbols. `grad` is ∇f(z).
"""

from benchmark_accel.methods.state import State, States, Steps
from benchmark_accel.model.problem import Problem


def apgd(problem: Problem, state: State, steps: Steps) -> States:
    f, g = problem.f, problem.g
    eta_x, eta_z = steps.eta_x, steps.eta_z
    x, y, z, grad, _ = state
    while True:
        x_next = g.prox(x - eta_x * grad, eta_x)
        z = (z + eta_z * (2 * x_next - x)) / (1 + eta_z)
        x, grad = x_next, f.grad(z)
        yield State(x, y, z, grad)


def apge(problem: Problem, state: State, steps: Steps) -> States:
    f, g = problem.f, problem.g
    eta_x, eta_z = steps.eta_x, steps.eta_z
    x, y, z, grad, _ = state
    while True:
        z = (z + eta_z * x) / (1 + eta_z)
        grad_next = f.grad(z)
        x = g.prox(x - eta_x * (2 * grad_next - grad), eta_x)
        grad = grad_next
        yield State(x, y, z, grad)


def acv_1(problem: Problem, state: State, steps: Steps) -> States:
    f, g, h, K = problem.f, problem.g, problem.h, problem.K
    eta_x, eta_y, eta_z = steps.eta_x, steps.eta_y, steps.eta_z
    x, y, z, grad, _ = state
    while True:
        x_next = g.prox(x - eta_x * (K.adjoint(y) + grad), eta_x)
        x_bar = 2 * x_next - x
        y = h.prox_conjugate(y + eta_y * K(x_bar), eta_y)
        z = (z + eta_z * x_bar) / (1 + eta_z)
        x, grad = x_next, f.grad(z)
        yield State(x, y, z, grad)


def acv_2(problem: Problem, state: State, steps: Steps) -> States:
    f, g, h, K = problem.f, problem.g, problem.h, problem.K
    eta_x, eta_y, eta_z = steps.eta_x, steps.eta_y, steps.eta_z
    x, y, z, grad, _ = state
    while True:
        y_next = h.prox_conjugate(y + eta_y * K(x), eta_y)
        x_next = g.prox(x - eta_x * (K.adjoint(2 * y_next - y) + grad), eta_x)
        z = (z + eta_z * (2 * x_next - x)) / (1 + eta_z)
        x, y, grad = x_next, y_next, f.grad(z)
        yield State(x, y, z, grad)


def apdtr_1(problem: Problem, state: State, steps: Steps) -> States:
    f, g, h, K = problem.f, problem.g, problem.h, problem.K
    eta_x, eta_y, eta_z = steps.eta_x, steps.eta_y, steps.eta_z
    x, y, z, grad, _ = state
    while True:
        z = (z + eta_z * x) / (1 + eta_z)
        grad_next = f.grad(z)
        x_next = g.prox(x - eta_x * (K.adjoint(y) + 2 * grad_next - grad), eta_x)
        y = h.prox_conjugate(y + eta_y * K(2 * x_next - x), eta_y)
        x, grad = x_next, grad_next
        yield State(x, y, z, grad)


def apdtr_2(problem: Problem, state: State, steps: Steps) -> States:
    f, g, h, K = problem.f, problem.g, problem.h, problem.K
    eta_x, eta_y, eta_z = steps.eta_x, steps.eta_y, steps.eta_z
    x, y, z, grad, _ = state
    while True:
        y_next = h.prox_conjugate(y + eta_y * K(x), eta_y)
        z = (z + eta_z * x) / (1 + eta_z)
        grad_next = f.grad(z)
        x = g.prox(x - eta_x * (K.adjoint(2 * y_next - y) + 2 * grad_next - grad), eta_x)
        y, grad = y_next, grad_next
        yield State(x, y, z, grad)
