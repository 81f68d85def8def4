"""Sweeping one condition number of a claim, and fitting the exponent of the cost."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.stats import linregress

from benchmark_accel.instances import Instance
from benchmark_accel.run import Run
from benchmark_accel.studies.paper.claims import CHI, CHI_PLUS, Claim, Ratio
from benchmark_accel.studies.paper.counting import ITERATION_CAP, Calls, calls_to_accuracy
from benchmark_accel.studies.paper.separable import separable_problem

MARGIN = 0.05  # a measured exponent this near the claimed one is tight
HELD_AT = 4.0  # the condition number that is not swept


@dataclass(frozen=True)
class Sweep:
    claim: Claim
    ratio: Ratio
    values: tuple[float, ...]
    accuracy: float
    cap: int = ITERATION_CAP

    @property
    def name(self) -> str:
        return f"sweep {self.claim.label} {self.claim.regime} {self.ratio.name}"

    @property
    def claimed(self) -> float:
        return self.claim.exponents[self.ratio]

    def instance_at(self, value: float) -> Instance:
        ratios = dict.fromkeys(self.claim.exponents, HELD_AT) | {self.ratio: value}
        return separable_problem(self.claim.regime, ratios)

    def measure(self) -> list[Calls | None]:
        """The calls at each value; None where the cap was hit."""
        return [self._calls_at(value) for value in self.values]

    def _calls_at(self, value: float) -> Calls | None:
        instance, claim = self.instance_at(value), self.claim
        run = Run(
            instance.problem, claim.method, "theory", chebyshev=claim.chebyshev, backend="numpy"
        )
        # In the maximum norm the count does not depend on how many coordinates are slow.
        return calls_to_accuracy(
            run, lambda x: np.abs(x - instance.x_star).max(), self.accuracy, self.cap
        )


class Fit(NamedTuple):
    exponent: float
    standard_error: float


@dataclass(frozen=True)
class Finding:
    """A sweep with its counts."""

    sweep: Sweep
    points: list[Calls | None]

    def counts(self, oracle: str | None = None) -> list[int | None]:
        """Calls to "gradients" or "products"; by default to the oracle that the bound is about."""
        name = oracle or self.sweep.claim.counted
        return [None if calls is None else getattr(calls, name) for calls in self.points]

    def fit(self, oracle: str | None = None) -> Fit | None:
        """The log-log slope, unless a point hit the cap or the oracle is never called."""
        counts = self.counts(oracle)
        if not all(counts):
            return None
        line = linregress(np.log(self.sweep.values), np.log(np.array(counts)))
        error = float(np.nan_to_num(line.stderr))  # SciPy gives NaN for a constant count
        return Fit(round(float(line.slope), 4) + 0.0, round(error, 4))

    @property
    def verdict(self) -> str:
        fit = self.fit()
        if fit is None:
            return "capped"
        if abs(fit.exponent - self.sweep.claimed) <= MARGIN:
            return "tight"
        return "slack" if fit.exponent < self.sweep.claimed else "violated"


def sweeps_of(claim: Claim, quick: bool) -> list[Sweep]:
    """One sweep for each condition number in the bound."""
    sweeps = []
    for ratio, exponent in claim.exponents.items():
        # Decades in which the swept term outweighs the other and the cost is still bearable.
        if ratio in (CHI, CHI_PLUS):
            low, high = (2.4, 2.9) if quick else (2.5, 4.0)
        elif exponent == 1:
            low, high = (1.5, 2.5) if quick else (1.5, 3.5)
        elif claim.regime in ("smooth", "two-operator"):
            low, high = (2.5, 4.5) if quick else (3.0, 6.0)
        else:
            low, high = (1.5, 2.5) if quick else (3.0, 5.0)
        values = np.logspace(low, high, 3 if quick else 5)
        sweeps.append(Sweep(claim, ratio, tuple(values.tolist()), 1e-4 if quick else 1e-6))
    return sweeps
