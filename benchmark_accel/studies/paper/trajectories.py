"""Checking Ψ_{k+1} ≤ θΨ_k at every step of a run, until round-off takes over."""

import math
from dataclasses import dataclass
from itertools import repeat
from typing import Any

import numpy as np

from benchmark_accel.instances import Instance, simulated
from benchmark_accel.methods import METHODS
from benchmark_accel.methods.accelerated import theta
from benchmark_accel.methods.state import State, Steps
from benchmark_accel.model.problem import Problem
from benchmark_accel.studies.paper.claims import CHI, CHI_PLUS, COUPLING, F_OVER_G
from benchmark_accel.studies.paper.curved import curved_problem
from benchmark_accel.studies.paper.lyapunov import SIGNS, Signs, lyapunov
from benchmark_accel.studies.paper.separable import separable_problem
from benchmark_accel.studies.paper.theorems import Setting, representative, settings

# At this Ψ_k/Ψ_0 round-off reaches the third digit of Ψ_{k+1}/Ψ_k, and by 1e-24 it exceeds 1 − θ.
ROUND_OFF = 1e-20
STARTS = 100
PLOTTED_POINTS = 300
# Among many coordinates, a rise of Ψ in one can be hidden by the others; hence the last family.
FAMILIES = ("logistic", "least squares", "separable", "two variables")


@dataclass(frozen=True)
class Trajectory:
    setting: Setting
    family: str

    check = "trajectory"

    @property
    def case(self) -> str:
        return f"{self.family}, {self.setting}"

    @property
    def name(self) -> str:
        return f"trajectory {self.setting.method} {self.setting.regime} {self.case}"

    def instance(self) -> Instance:
        regime, kappa, chi = self.setting.regime, self.setting.kappa, self.setting.chi
        if self.family == "logistic":
            return curved_problem(regime, kappa, chi)
        if self.family == "two variables":
            return Instance(representative(self.setting), x_star=np.zeros(2), y_star=np.zeros(2))
        if self.family == "separable":
            of_K = {"smooth": {COUPLING: math.sqrt(chi)}, "nonsmooth": {CHI: chi}}
            of_K |= {"constrained": {CHI_PLUS: chi}, "two-operator": {}}
            return separable_problem(regime, {F_OVER_G: kappa, **of_K[regime]})
        return simulated(regime, 30, f_condition=kappa, k_condition=chi, coupling=math.sqrt(chi))

    def measure(self) -> dict[str, Any]:
        instance, method = self.instance(), self.setting.method
        return follow(instance, method, self.setting.steps(instance.problem), SIGNS[method])


def trajectories(quick: bool) -> list[Trajectory]:
    if quick:
        return [Trajectory(s, family) for s in settings((10, 4, 1)) for family in FAMILIES[::3]]
    return [
        Trajectory(setting, family)
        for setting in settings((1000, 25, 1), (10, 100, 1), (10, 4, 3))
        for family in FAMILIES
    ]


def follow(instance: Instance, method: str, steps: Steps, signs: Signs) -> dict[str, Any]:
    """Run from a random start until Ψ has fallen to round-off, or a step breaks the theorem.

    A long run soon shows only its slowest mode, so single steps from other starts count too.
    """
    problem, iterate = instance.problem, METHODS[method].iterate
    solution, rng = _solution(instance), np.random.default_rng(1)
    promised = theta(problem, steps)

    def psi(state: State) -> float:
        return lyapunov(problem, steps, signs, state, solution)

    start, *others = (_random_start(problem, steps, solution, rng) for _ in range(STARTS))
    values = [psi(start)]
    floor = ROUND_OFF * values[0]
    for state in iterate(problem, start, repeat(steps)):
        values.append(psi(state))
        if not floor < values[-1] <= promised * values[-2]:
            break
    decay = np.array(values) / values[0]
    first_steps = [psi(next(iterate(problem, other, [steps]))) / psi(other) for other in others]
    worst = float(np.max([*(decay[1:] / decay[:-1]), *first_steps]))
    plotted = np.unique(np.linspace(0, len(decay) - 1, PLOTTED_POINTS).astype(int))
    return {
        "theta": promised,
        "worst_ratio": worst,
        # A Ψ that turns negative would pass the inequality and prove nothing.
        "holds": bool(worst <= promised and abs(values[-1]) <= floor),
        "iterations": len(decay) - 1,
        "k": plotted.tolist(),
        "decay": decay[plotted].tolist(),
    }


def _solution(instance: Instance) -> State:
    problem, x, y = instance.problem, instance.x_star, instance.y_star
    assert x is not None
    return State(x, np.zeros(problem.dual_dim) if y is None else y, x, problem.f.grad(x))


def _random_start(
    problem: Problem, steps: Steps, solution: State, rng: np.random.Generator
) -> State:
    """The errors in x, y and z get like shares of Ψ, so that none hides the others."""
    assert steps.eta_z is not None
    in_x, in_y, in_z = rng.standard_normal((3, problem.dim))
    y, z = solution.y, solution.z + math.sqrt(steps.eta_z / (steps.eta_x * problem.L_f)) * in_z
    if steps.eta_y is not None:  # in the range of K, as Corollary 4 asks
        y = y + math.sqrt(steps.eta_y / steps.eta_x) / problem.K_norm * problem.K(in_y)
    return State(solution.x + in_x, y, z, problem.f.grad(z))
