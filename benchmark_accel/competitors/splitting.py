"""Ways to write f + g + h∘K as p(x) + Σ qᵢ(Mᵢx), the two-term form of primal–dual libraries."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmark_accel.competitors.base import GRID_CENTRE, step_multiplier
from benchmark_accel.competitors.data_prox import Prox
from benchmark_accel.model import Problem

Map = Callable[[np.ndarray], np.ndarray]
SAFETY = 0.99  # of the step budget, as for our own methods


@dataclass(frozen=True)
class DualTerm:
    """q(Mx), by the prox of q* and the products with M. Named as PyLops and SciPy expect."""

    prox_conjugate: Prox
    matvec: Map
    rmatvec: Map
    shape: tuple[int, int]
    norm: float


def h_term(problem: Problem) -> DualTerm:
    K = problem.K
    return DualTerm(problem.h.prox_conjugate, K, K.adjoint, K.shape, problem.K_norm)


def g_term(problem: Problem) -> DualTerm:
    return DualTerm(problem.g.prox_conjugate, np.copy, np.copy, (problem.dim, problem.dim), 1.0)


def data_term(problem: Problem) -> DualTerm:
    """Least squares as ½‖· − b‖² of Ax."""
    f: Any = problem.f
    A, b = f.least_squares()

    def prox_conjugate(v: np.ndarray, step: float) -> np.ndarray:
        return (v - step * b) / (1 + step)

    return DualTerm(prox_conjugate, A, A.adjoint, A.shape, problem.L_f**0.5)


def penalty_terms(problem: Problem) -> DualTerm:
    """g and h together, for the forms whose primal term is f."""
    if problem.has_g and problem.has_h:
        return stacked(g_term(problem), h_term(problem), relative_norm=0.5)
    return h_term(problem) if problem.has_h else g_term(problem)


def stacked(first: DualTerm, second: DualTerm, relative_norm: float) -> DualTerm:
    """Both as one term, with the first operator rescaled to `relative_norm` times the second.

    The libraries have one dual step, so without this the larger block would dictate it.
    """
    c = relative_norm * second.norm / first.norm
    cut = first.shape[0]

    def prox_conjugate(v: np.ndarray, step: float) -> np.ndarray:
        head = first.prox_conjugate(c * v[:cut], c * c * step) / c
        return np.concatenate((head, second.prox_conjugate(v[cut:], step)))

    return DualTerm(
        prox_conjugate,
        lambda x: np.concatenate((c * first.matvec(x), second.matvec(x))),
        lambda y: c * first.rmatvec(y[:cut]) + second.rmatvec(y[cut:]),
        (cut + second.shape[0], second.shape[1]),
        second.norm * float(np.hypot(1, relative_norm)),
    )


def primal_step(problem: Problem, dual: DualTerm, position: float | None) -> float:
    """τ at a grid position. The untuned centre balances guesses at the sizes of x and y.

    This is our heuristic: the libraries have no default that follows the problem's units.
    """
    multiplier = step_multiplier(GRID_CENTRE if position is None else position)
    if problem.L_f == 0:
        return multiplier / dual.norm
    multiplier *= _correction(problem)
    slope = problem.f.grad(np.zeros(problem.dim))
    image = dual.matvec(-slope / problem.L_f)  # of the first gradient step
    # A long dual step from zero lands near a subgradient of q there, if q has one.
    long_step = 1e3 * problem.L_f / dual.norm**2
    subgradient = dual.prox_conjugate(long_step * image, long_step)
    x_size = np.linalg.norm(image) / dual.norm
    y_size = min(float(np.linalg.norm(subgradient)), float(np.linalg.norm(slope)) / dual.norm)
    if x_size == 0 or y_size == 0:
        return multiplier / problem.L_f
    return float(multiplier * x_size / (y_size * dual.norm))


def _correction(problem: Problem) -> float:
    """Brings the best step of the default instances near the centre of the grid.

    One gradient step underestimates x where f is ill conditioned. In denoising it finds nearly
    all of x, and what remains to travel is much less.
    """
    loss = problem.f.composition()
    if loss and loss.A.is_identity:
        return 0.1
    if loss and loss.A.blur:
        return 1.0
    if problem.h.equality() is not None:
        return 0.2 * problem.L_f / problem.mu_g if problem.mu_g else 100.0
    return 10.0


def dual_step(tau: float, dual: DualTerm) -> float:
    return SAFETY / (tau * dual.norm**2)
