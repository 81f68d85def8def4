"""The Lyapunov functions Ψ and Φ of Sadiev, Condat and Richtárik (arXiv 2605.26985).

Φ, for APGD and APGE, is Ψ without the terms in y.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from benchmark_accel.methods.state import State, Steps
from benchmark_accel.model.problem import Problem


class Signs(NamedTuple):
    """The signs of ⟨y − y*, K(x − x*)⟩ and ⟨∇f(z) − ∇f(x*), x − x*⟩; 0 where there is no y."""

    coupling: int
    gradient: int


SIGNS = {
    "apgd": Signs(0, -1),
    "apge": Signs(0, +1),
    "acv-1": Signs(-1, -1),
    "acv-2": Signs(+1, -1),
    "apdtr-1": Signs(-1, +1),
    "apdtr-2": Signs(+1, +1),
}

# Below this fraction of f's value, the definition of D_f has lost six of its sixteen digits.
_CANCELLATION = 1e-6
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)


def lyapunov_formula(
    signs: Signs,
    steps: Steps,
    K: Callable[[Any], Any],
    errors: State,
    bregman: Any,
    dot: Callable[[Any, Any], Any] = np.dot,
) -> Any:
    """Ψ from a state's differences to the solution. `dot` lets the vectors be symbolic."""
    dx, dy = errors.x, errors.y
    value = dot(dx, dx) / (2 * steps.eta_x) + bregman / steps.eta_z
    value = value + signs.gradient * dot(errors.grad, dx)
    if signs.coupling:
        value = value + dot(dy, dy) / (2 * steps.eta_y) + signs.coupling * dot(dy, K(dx))
    return value


def lyapunov(problem: Problem, steps: Steps, signs: Signs, state: State, solution: State) -> float:
    """Ψ at `state`; `solution` holds x*, y*, z* = x* and ∇f(x*)."""
    errors = State(
        x=state.x - solution.x,
        y=state.y - solution.y,
        z=state.z - solution.z,
        grad=state.grad - solution.grad,
    )
    bregman = bregman_divergence(problem.f, state.z, solution.z, solution.grad)
    return float(lyapunov_formula(signs, steps, problem.K, errors, bregman))


def bregman_divergence(f: Any, z: np.ndarray, base: np.ndarray, base_grad: np.ndarray) -> float:
    """D_f(z; base), accurate also when z is so near `base` that f(z) − f(base) cancels."""
    move = z - base
    at_z, at_base, linear = f.value(z), f.value(base), base_grad @ move
    direct = at_z - at_base - linear
    if direct > _CANCELLATION * (abs(at_z) + abs(at_base) + abs(linear)):
        return float(direct)
    # D_f is the integral of ⟨∇f(base + t·move) − ∇f(base), move⟩ over 0 ≤ t ≤ 1.
    slopes = [(f.grad(base + t * move) - base_grad) @ move for t in (_NODES + 1) / 2]
    return float(_WEIGHTS @ slopes / 2)
