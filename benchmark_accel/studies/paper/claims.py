"""What the paper claims: the bounds of its Table 1, the only numbers here that are typed in."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from benchmark_accel.methods import METHODS
from benchmark_accel.model.problem import Problem

NEW_METHODS = ("acv-1", "acv-2", "apdtr-1", "apdtr-2")
TWO_OPERATOR_METHODS = ("apgd", "apge")


@dataclass(frozen=True)
class Ratio:
    """A condition number."""

    name: str
    latex: str
    of: Callable[[Problem], float]


F_OVER_G = Ratio("L_f/μ_g", r"L_f/\mu_g", lambda p: p.L_f / p.mu_g)
F_OVER_F = Ratio("L_f/μ_f", r"L_f/\mu_f", lambda p: p.L_f / p.mu_f)
G_OVER_G = Ratio("L_g/μ_g", r"L_g/\mu_g", lambda p: p.L_g / p.mu_g)
SUM_OVER_G = Ratio("(L_f+L_g)/μ_g", r"(L_f+L_g)/\mu_g", lambda p: (p.L_f + p.L_g) / p.mu_g)
COUPLING = Ratio(
    "‖K‖/√(μ_g μ_h*)",
    r"\|K\|/\sqrt{\mu_g\mu_{h^*}}",
    lambda p: p.K_norm / math.sqrt(p.mu_g * p.mu_h_conj),
)
CHI = Ratio("‖K‖²/λ_min", r"\|K\|^2/\lambda_{\min}", lambda p: p.K_norm**2 / p.lambda_min)
CHI_PLUS = Ratio(
    "‖K‖²/λ⁺_min", r"\|K\|^2/\lambda^+_{\min}", lambda p: p.K_norm**2 / p.lambda_min_plus
)

# A bound is a sum of terms, and a term a product of powers of condition numbers.
Bound = tuple[dict[Ratio, float], ...]


@dataclass(frozen=True)
class Claim:
    """One cell of the table: `method` needs O(bound · log 1/ε) oracle calls in `regime`."""

    method: str
    regime: str
    bound: Bound
    chebyshev: bool = False

    @property
    def label(self) -> str:
        return METHODS[self.method].label + (" + Chebyshev" if self.chebyshev else "")

    @property
    def restrictions(self) -> str:
        return "Kx = b" if self.chebyshev else METHODS[self.method].restrictions

    @property
    def provenance(self) -> str:
        """Where the steps come from."""
        return "our extension" if self.chebyshev else METHODS[self.method].provenance

    @property
    def counted(self) -> str:
        """The oracle that the bound is about."""
        return "gradients" if self.regime == "two-operator" else "products"

    @property
    def exponents(self) -> dict[Ratio, float]:
        """The power in which the bound grows when one condition number grows alone."""
        ratios = [ratio for term in self.bound for ratio in term]
        return {ratio: max(term.get(ratio, 0.0) for term in self.bound) for ratio in ratios}

    def formula(self, latex: bool = False) -> str:
        def factor(ratio: Ratio, power: float) -> str:
            if latex:
                return ratio.latex if power == 1 else rf"\sqrt{{{ratio.latex}}}"
            return ratio.name if power == 1 else f"√({ratio.name})"

        times = r"\," if latex else "·"
        return " + ".join(times.join(factor(*item) for item in term.items()) for term in self.bound)

    def evaluate(self, problem: Problem) -> float:
        return sum(
            math.prod(ratio.of(problem) ** power for ratio, power in term.items())
            for term in self.bound
        )


def _optimal(kappa: Ratio, chi: Ratio) -> Bound:
    return ({kappa: 0.5, chi: 0.5},)


def _accelerated(kappa: Ratio, chi: Ratio) -> Bound:
    return (*_optimal(kappa, chi), {chi: 1.0})


_ACCELERATED_SMOOTH: Bound = ({F_OVER_G: 0.5}, {COUPLING: 1.0})

# In the paper's order. A bound in λ_min covers Kx = b too, when K has full row rank.
CLAIMS = (
    Claim("pddy", "smooth", ({F_OVER_G: 1.0}, {COUPLING: 1.0})),
    Claim("pddy", "nonsmooth", ({F_OVER_F: 1.0}, {CHI: 1.0})),
    Claim("pddy", "constrained", ({F_OVER_F: 1.0}, {CHI: 1.0})),
    Claim("apapc-kovalev", "constrained", _accelerated(F_OVER_F, CHI_PLUS)),
    Claim("opapc", "constrained", _optimal(F_OVER_F, CHI_PLUS)),
    Claim("apda", "smooth", ({COUPLING: 1.0},)),
    Claim("apda", "nonsmooth", _accelerated(G_OVER_G, CHI)),
    Claim("apda", "constrained", _accelerated(G_OVER_G, CHI)),
    Claim("acv-driggs", "smooth", _ACCELERATED_SMOOTH),
    Claim("apapc-condat", "smooth", _ACCELERATED_SMOOTH),
    Claim("apapc-condat", "nonsmooth", _accelerated(F_OVER_G, CHI)),
    Claim("apapc-condat", "constrained", _accelerated(F_OVER_G, CHI_PLUS)),
    *(
        Claim(method, regime, bound)
        for method in NEW_METHODS
        for regime, bound in (
            ("smooth", _ACCELERATED_SMOOTH),
            ("nonsmooth", _accelerated(SUM_OVER_G, CHI)),
            ("constrained", _accelerated(SUM_OVER_G, CHI_PLUS)),
        )
    ),
    # Not in Table 1: the remark after Corollary 4, which the paper does not prove, and Corollary 1.
    *(Claim(m, "constrained", _optimal(SUM_OVER_G, CHI_PLUS), chebyshev=True) for m in NEW_METHODS),
    *(Claim(method, "two-operator", ({F_OVER_G: 0.5},)) for method in TWO_OPERATOR_METHODS),
)
