"""Checking Ψ_{k+1} ≤ θΨ_k at every step of a run, until round-off takes over."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmark_accel.accuracy.lyapunov import SIGNS, Signs, lyapunov
from benchmark_accel.instances import Instance, simulated
from benchmark_accel.methods import METHODS
from benchmark_accel.methods.paper_steps import theta
from benchmark_accel.methods.state import State, Steps
from benchmark_accel.studies.paper.claims import CHI, CHI_PLUS, COUPLING, F_OVER_G
from benchmark_accel.studies.paper.curved import curved_problem
from benchmark_accel.studies.paper.separable import separable_problem
from benchmark_accel.studies.paper.theorems import Setting, representative, settings

# At this Ψ_k/Ψ_0 round-off reaches the third digit of Ψ_{k+1}/Ψ_k, and by 1e-24 it exceeds 1 − θ.
ROUND_OFF = 1e-20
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
    """Run from a random start until Ψ has fallen to round-off, or a step breaks the theorem."""
    problem = instance.problem
    start, solution = _start_and_solution(instance, steps)
    promised = theta(problem, steps)
    values = [lyapunov(problem, steps, signs, start, solution)]
    floor = ROUND_OFF * values[0]
    for state in METHODS[method].iterate(problem, start, steps):
        values.append(lyapunov(problem, steps, signs, state, solution))
        if not floor < values[-1] <= promised * values[-2]:
            break
    psi = np.array(values)
    worst = float(np.max(psi[1:] / psi[:-1]))
    plotted = np.unique(np.linspace(0, len(psi) - 1, PLOTTED_POINTS).astype(int))
    return {
        "theta": promised,
        "worst_ratio": worst,
        # A Ψ that turns negative would pass the inequality and prove nothing.
        "holds": bool(worst <= promised and abs(psi[-1]) <= floor),
        "iterations": len(psi) - 1,
        "k": plotted.tolist(),
        "decay": (psi[plotted] / psi[0]).tolist(),
    }


def _start_and_solution(instance: Instance, steps: Steps) -> tuple[State, State]:
    """The errors in x, y and z start with like shares of Ψ, so that none hides the others."""
    problem, x_star, y_star = instance.problem, instance.x_star, instance.y_star
    assert x_star is not None and steps.eta_z is not None
    in_x, in_y, in_z = np.random.default_rng(1).standard_normal((3, problem.dim))
    x = x_star + in_x
    z = x_star + math.sqrt(steps.eta_z / (steps.eta_x * problem.L_f)) * in_z
    if y_star is None or steps.eta_y is None:
        y = y_star = np.zeros(problem.dual_dim)
    else:  # in the range of K, as Corollary 4 asks
        y = y_star + math.sqrt(steps.eta_y / steps.eta_x) / problem.K_norm * problem.K(in_y)
    return State(x, y, z, problem.f.grad(z)), State(x_star, y_star, x_star, problem.f.grad(x_star))
