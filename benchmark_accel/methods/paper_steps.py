"""The step sizes of the paper's four corollaries, and the rates of its three theorems."""

import math

from benchmark_accel.methods.state import Steps
from benchmark_accel.model.problem import Problem


def corollary(problem: Problem) -> tuple[Steps, float]:
    """The steps for the problem's regime, and their rate θ. The problem must have μ_g > 0."""
    regime, mu_g = problem.regime, problem.mu_g
    if regime is None or mu_g == 0:
        raise ValueError(
            f"no corollary applies: {'; '.join(problem.failed_assumptions()) or 'μ_g = 0'}"
        )
    L_f = usable_smoothness(problem)
    eta_x = 1 / math.sqrt(L_f * mu_g)
    if regime == "two-operator":
        steps = Steps(eta_x, eta_z=math.sqrt(mu_g / L_f))
    elif regime == "smooth":
        K, mu_h = problem.K_norm, problem.mu_h_conj
        eta_x = min(eta_x, math.sqrt(mu_h / mu_g) / K)
        steps = Steps(eta_x, math.sqrt(mu_g / mu_h) / (2 * K), math.sqrt(mu_g / L_f) / 2)
    else:
        K, L = problem.K_norm, problem.L_g + L_f
        eta_x = min(eta_x, math.sqrt(_eigenvalue(problem) / (L * mu_g)) / K)
        steps = Steps(eta_x, 1 / (8 * K**2 * eta_x), 1 / (8 * L_f * eta_x))
    return steps, theta(problem, steps)


def theta(problem: Problem, steps: Steps) -> float:
    """The contraction that the regime's theorem promises, if the steps meet its condition."""
    eta_x, eta_y, mu_g = steps.eta_x, steps.eta_y, problem.mu_g
    momentum = 2 / (2 + steps.eta_z)
    if not problem.has_h:
        return max(1 / (1 + mu_g * eta_x), momentum)
    if problem.mu_h_conj > 0:
        return max(1 / (1 + mu_g * eta_x), 1 / (1 + problem.mu_h_conj * eta_y), momentum)
    lam, L = _eigenvalue(problem), problem.L_g + problem.L_f
    dual = max(40 / (40 + lam * eta_x * eta_y), 20 / (20 + lam * eta_y / L))
    return max(2 / (2 + mu_g * eta_x), dual, momentum)


def usable_smoothness(problem: Problem) -> float:
    """L_f, or μ_g if f is affine: the rules divide by it, and any upper bound is valid."""
    return problem.L_f if problem.L_f > 1e-9 * problem.mu_g else problem.mu_g or 1.0


def _eigenvalue(problem: Problem) -> float:
    return problem.lambda_min_plus if problem.regime == "constrained" else problem.lambda_min
