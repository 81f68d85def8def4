"""The paper's three theorems: which methods each covers, and the steps it is checked at."""

from dataclasses import dataclass

import numpy as np

import benchmark_accel as ba
from benchmark_accel.methods.accelerated import corollary
from benchmark_accel.methods.state import Steps
from benchmark_accel.studies.paper.claims import NEW_METHODS, TWO_OPERATOR_METHODS
from benchmark_accel.studies.paper.separable import DiagonalQuadratic

# Under Kx = b the paper applies Theorem 3 on the range of K, as Corollary 4.
THEOREM_OF = {"two-operator": 1, "smooth": 2, "nonsmooth": 3, "constrained": 3}


@dataclass(frozen=True)
class Setting:
    """A method, and the size of problem and of step at which its theorem is checked."""

    method: str
    regime: str
    kappa: float  # L_f/μ_g
    chi: float  # ‖K‖²/λ⁺_min, or ‖K‖²/(μ_g μ_h*) if h is smooth
    stretch: float = 1.0

    def steps(self, problem: ba.Problem) -> Steps:
        """The corollary's steps, with η_x times `stretch` and the others divided by it.

        The theorems bound only the products η_x η_y and η_x η_z, so they still apply.
        """
        steps = corollary(problem)
        others = (eta and eta / self.stretch for eta in (steps.eta_y, steps.eta_z))
        return Steps(steps.eta_x * self.stretch, *others)

    def __str__(self) -> str:
        chi = "" if self.regime == "two-operator" else f", χ = {self.chi:g}"
        stretch = "" if self.stretch == 1 else f", η_x × {self.stretch:g}"
        return f"κ = {self.kappa:g}{chi}{stretch}"


def settings(*sizes: tuple[float, float, float]) -> list[Setting]:
    """Every method in every regime of its theorems, at each (kappa, chi, stretch)."""
    return [
        Setting(method, regime, *size)
        for regime in THEOREM_OF
        for method in (TWO_OPERATOR_METHODS if regime == "two-operator" else NEW_METHODS)
        for size in sizes
    ]


def representative(setting: Setting) -> ba.Problem:
    """The smallest problem with the setting's constants: L_f = L_g = ‖K‖ = 1, solved by 0."""
    mu, zero = 1 / setting.kappa, np.zeros(2)
    f = DiagonalQuadratic(np.array([0.0, 1.0]), zero)
    g = DiagonalQuadratic(np.array([mu, 1.0]), zero)
    if setting.regime == "two-operator":
        return ba.Problem(f=f, g=g)
    h = {
        "smooth": ba.SquaredL2(mu * setting.chi),
        "nonsmooth": ba.L1(1.0),
        "constrained": ba.Equality(zero),
    }[setting.regime]
    return ba.Problem(f=f, g=g, h=h, K=np.diag([1.0, setting.chi**-0.5]))
