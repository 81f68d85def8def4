"""The oracle calls that each row of Table 1 needs on real data, beside its bound."""

from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from benchmark_accel.instances import real_instance
from benchmark_accel.instances.reference import reference_optimum
from benchmark_accel.methods import METHODS
from benchmark_accel.model.functions.combined import PlusRidge
from benchmark_accel.model.problem import Problem
from benchmark_accel.run import Run
from benchmark_accel.studies.paper.claims import F_OVER_F, Claim
from benchmark_accel.studies.paper.counting import ITERATION_CAP, calls_to_accuracy

ACCURACY = 1e-6


def design_of(quick: bool) -> str:
    return "diabetes" if quick else "diabetes-quadratic"


@dataclass(frozen=True)
class RealRun:
    claim: Claim
    design: str

    @property
    def name(self) -> str:
        return f"real data {self.claim.label} {self.claim.regime} {self.design}"

    def measure(self) -> dict[str, Any]:
        """The bound and the calls, or a note that says why there are none."""
        claim = self.claim
        problem = given = _problem(claim.regime, self.design)
        if F_OVER_F in claim.exponents:  # these bounds assume g = 0
            problem = problem.with_terms(f=PlusRidge(problem.f, problem.mu_g), g=None)
        if refusal := METHODS[claim.method].refusal(problem, "theory", claim.chebyshev):
            return {"note": refusal}
        reference = reference_optimum(given)
        if reference.is_estimate:
            return {"note": "the optimum is only estimated"}
        if reference.error_bound > ACCURACY / 10:
            return {"note": f"the optimum is known only to {reference.error_bound:.0e}"}
        run = Run(problem, claim.method, "theory", chebyshev=claim.chebyshev, backend="numpy")
        calls = calls_to_accuracy(run, partial(reference.error, given), ACCURACY, ITERATION_CAP)
        counts = calls._asdict() if calls else {"note": f"capped at {ITERATION_CAP} iterations"}
        # The bound is about f and g as the method has rewritten them, but about the given K.
        posed = run.problem.with_terms(h=given.h, K=given.K)
        return {"bound": claim.evaluate(posed), **counts}


@cache
def _problem(regime: str, design: str) -> Problem:
    return real_instance(regime, design).problem
