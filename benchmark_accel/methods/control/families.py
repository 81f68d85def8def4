"""How each kind of method spends its step budget, given two weights. This is our own heuristic.

The dual weight ω = ‖K‖²η_y and the momentum weight ρ = L_f·η_z are curvatures. Any positive pair
gives steps that meet the method's convergence condition, so one rule can choose them for all.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from benchmark_accel.methods.state import ExtendedSteps, Steps
from benchmark_accel.model.problem import Problem

SAFETY = 0.99


class Weights(NamedTuple):
    dual: float
    momentum: float


@dataclass(frozen=True)
class StepFamily:
    """`load` is the left side of `condition`, from η_x·L_f, η_xη_y‖K‖² and η_z."""

    build: Callable[[Problem, Weights], Steps]
    condition: str
    load: Callable[[float, float, float], float]
    has_momentum: bool = False
    # ω/L_f below which η_x gains nothing more, and ω/L_f along the grid of constant steps.
    least_dual: float = 0.0
    grid_start: float = 8.0
    grid_ratio: float = 0.25

    def steps(self, problem: Problem, weights: Weights) -> Steps:
        dual = weights.dual if problem.has_h else 0.0
        momentum = weights.momentum if problem.L_f else 0.0
        if not (dual or momentum):  # only g is left, and any step converges
            return Steps(1 / weights.dual, 1.0, 1.0)
        return self.build(problem, Weights(dual, momentum))

    def violation(self, problem: Problem, steps: Steps) -> str | None:
        coupling = steps.eta_x * steps.eta_y * problem.K_norm**2 if problem.has_h else 0.0
        load = self.load(steps.eta_x * problem.L_f, coupling, steps.eta_z)
        return f"{self.condition} (the left side is {load:.3g})" if load > 1 + 1e-9 else None


def _dual_step(problem: Problem, dual: float) -> float:
    return dual / problem.K_norm**2 if dual else 1.0


def _accelerated(problem: Problem, weights: Weights) -> Steps:
    eta_z = weights.momentum / problem.L_f if weights.momentum else 1.0
    return Steps(SAFETY / sum(weights), _dual_step(problem, weights.dual), eta_z)


def _driggs(problem: Problem, weights: Weights) -> Steps:
    return _accelerated(problem, weights._replace(momentum=min(weights.momentum, problem.L_f)))


def _predictor_corrector(problem: Problem, weights: Weights, momentum_cost: float = 1.0) -> Steps:
    t = SAFETY / max(weights)
    a = SAFETY / max(SAFETY, momentum_cost * t * problem.L_f)
    return Steps(t, _dual_step(problem, problem.has_h * SAFETY / t), a)


def _forward_backward(problem: Problem, weights: Weights, forward_cost: float) -> Steps:
    t = SAFETY / (forward_cost * problem.L_f + weights.dual)
    return Steps(t, _dual_step(problem, weights.dual))


def _davis_yin(problem: Problem, weights: Weights) -> Steps:
    t = 1 / max(weights.dual, problem.L_f / 1.9)
    return Steps(t, _dual_step(problem, problem.has_h * SAFETY / t))


def _reflected(problem: Problem, weights: Weights) -> Steps:
    root = 0.98 / (math.sqrt(weights.dual) + math.sqrt(weights.dual + 1.96 * problem.L_f))
    return Steps(root**2, _dual_step(problem, weights.dual))


def _apda(problem: Problem, weights: Weights) -> Steps:
    if problem.mu_h_conj > 0:
        return _accelerated(problem, weights)
    beta = min(1 / problem.L_g, 1 / (2 * weights.dual))
    return ExtendedSteps(1 / (2 * weights.dual), _dual_step(problem, weights.dual), beta=beta)


_SHARED_BUDGET = "‖K‖²·eta_x·eta_y + L_f·eta_x·eta_z ≤ 1"
ACCELERATED = StepFamily(_accelerated, _SHARED_BUDGET, lambda f, k, z: k + f * z, True)
DRIGGS = StepFamily(_driggs, _SHARED_BUDGET, ACCELERATED.load, True)
APAPC_CONDAT = StepFamily(
    _predictor_corrector,
    "max(‖K‖²·eta_x·eta_y, L_f·eta_x·eta_z) ≤ 1",
    lambda f, k, z: max(k, f * z),
    has_momentum=True,
)
APAPC_KOVALEV = StepFamily(
    lambda problem, weights: _predictor_corrector(problem, weights, momentum_cost=2.0),
    "max(‖K‖²·eta_x·eta_y, 2·L_f·eta_x·eta_z) ≤ 1",
    lambda f, k, z: max(k, 2 * f * z),
    has_momentum=True,
)
APDA = StepFamily(_apda, "‖K‖²·eta_x·eta_y ≤ 1", lambda f, k, z: k)
CONDAT_VU = StepFamily(
    lambda problem, weights: _forward_backward(problem, weights, forward_cost=0.52),
    "‖K‖²·eta_x·eta_y + L_f·eta_x/2 < 1",
    lambda f, k, z: k + f / 2,
    least_dual=0.01,
    grid_start=64.0,
)
PDTR = StepFamily(
    lambda problem, weights: _forward_backward(problem, weights, forward_cost=2.0),
    "‖K‖²·eta_x·eta_y + 2·L_f·eta_x < 1",
    lambda f, k, z: k + 2 * f,
    least_dual=0.04,
    grid_start=256.0,
)
FRB = StepFamily(
    _reflected,
    "2·‖K‖·sqrt(eta_x·eta_y) + 2·L_f·eta_x < 1",
    lambda f, k, z: 2 * math.sqrt(k) + 2 * f,
    least_dual=0.001,
    grid_start=64.0,
)
DAVIS_YIN = StepFamily(
    _davis_yin,
    "max(‖K‖²·eta_x·eta_y, L_f·eta_x/2) ≤ 1",
    lambda f, k, z: max(k, f / 2),
    least_dual=1 / 1.9,
    grid_start=2**7 / 1.9,
    grid_ratio=0.5,
)
FISTA = StepFamily(lambda problem, _: Steps(1 / problem.L_f), "L_f·eta_x ≤ 1", lambda f, k, z: f)
