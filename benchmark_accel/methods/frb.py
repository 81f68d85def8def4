"""Forward–reflected–backward. Both updates read the old iterates. t and s are η_x and η_y."""

import math

from benchmark_accel.methods.control.families import StepFamily, Weights, dual_step
from benchmark_accel.methods.method import method
from benchmark_accel.methods.state import Schedule, State, States, Steps
from benchmark_accel.model.problem import Problem


def _theory(problem: Problem) -> Steps:
    t = 0.49 / (problem.L_f + problem.has_h * problem.K_norm or 1.0)
    return Steps(t, t)


def _weighted(problem: Problem, weights: Weights) -> Steps:
    root = 0.98 / (math.sqrt(weights.dual) + math.sqrt(weights.dual + 1.96 * problem.L_f))
    return Steps(root**2, dual_step(problem, weights.dual))


FRB = StepFamily(
    _weighted,
    "2·‖K‖·sqrt(eta_x·eta_y) + 2·L_f·eta_x < 1",
    lambda f, k, z: 2 * math.sqrt(k) + 2 * f,
    least_dual=0.001,
    grid_start=64.0,
)


@method(
    "frb", "FRB", source="Malitsky and Tam (2020)", provenance="derived", theory=_theory, family=FRB
)
def frb(problem: Problem, start: State, steps: Schedule) -> States:
    """Forward–reflected–backward splitting of the saddle operator."""
    f, g, h, K = problem.f, problem.g, problem.h, problem.K
    x, y, _, grad, _ = start
    x_old, field_old = x, None
    for t, s, _ in steps:
        field = grad + K.adjoint(y)
        reflected = field if field_old is None else 2 * field - field_old
        x_next = g.prox(x - t * reflected, t)
        y = h.prox_conjugate(y + s * K(2 * x - x_old), s)
        x_old, field_old, x, grad = x, field, x_next, f.grad(x_next)
        yield State(x, y, x, grad)
