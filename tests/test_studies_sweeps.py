"""The measurement of exponents: its problems, its counting, and that it can say no."""

from dataclasses import replace

import numpy as np
import pytest

from benchmark_accel.model.counting import counted
from benchmark_accel.run import Run
from benchmark_accel.studies.paper.claims import CLAIMS, COUPLING, F_OVER_G, Claim
from benchmark_accel.studies.paper.counting import Calls, calls_to_accuracy
from benchmark_accel.studies.paper.sweeps import HELD_AT, Finding, Sweep, sweeps_of

ACCELERATED = ({F_OVER_G: 0.5}, {COUPLING: 1.0})


class ScriptedRun:
    """A run whose iterate is its own error."""

    def __init__(self, errors):
        self.errors, self.n_iter = errors, 0

    def advance(self, n):
        self.n_iter += n
        self.x, self.n_grad, self.n_matvec = self.errors(self.n_iter), self.n_iter, 2 * self.n_iter


def test_every_sweep_has_the_condition_numbers_and_the_solution_it_says():
    for sweep in (sweep for claim in CLAIMS for sweep in sweeps_of(claim, quick=True)):
        instance = sweep.instance_at(500.0)
        problem, x, y = instance.problem, instance.x_star, instance.y_star
        for ratio in sweep.claim.exponents:
            wanted = 500 if ratio == sweep.ratio else HELD_AT
            assert ratio.of(problem) == pytest.approx(wanted, rel=1e-4)  # λ_min errs low
        force = problem.f.grad(x)
        if problem.has_h:
            force = force + problem.K.adjoint(y)
            np.testing.assert_allclose(problem.h.prox_conjugate(y + problem.K(x), 1.0), y)
        np.testing.assert_allclose(problem.g.prox(x - force, 1.0), x, atol=1e-9)
        if sweep.claim.regime == "nonsmooth":
            assert 0 < np.mean(problem.K(x) == 0) < 1, "ℓ1 must be met at and away from its kink"


@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: f"{claim.label}-{claim.regime}")
def test_the_reported_calls_are_the_calls_made(claim):
    problem, counts = counted(sweeps_of(claim, quick=True)[-1].instance_at(50.0).problem)
    run = Run(problem, claim.method, "theory", chebyshev=claim.chebyshev, backend="numpy")
    run.advance(1)  # the gradient at the start is not reported

    def unreported():
        return counts.n_grad - run.n_grad, counts.n_matvec - run.n_matvec

    at_start = unreported()
    run.advance(10)
    assert unreported() == at_start


def test_a_dip_below_the_accuracy_does_not_count():
    run = ScriptedRun(lambda k: 0.0 if 40 <= k < 45 or k >= 100 else 1.0)
    assert calls_to_accuracy(run, float, 0.5, cap=1000) == Calls(100, 100, 200)


def test_a_run_that_diverges_has_no_count():
    assert calls_to_accuracy(ScriptedRun(lambda k: np.nan), float, 0.5, cap=1000) is None


@pytest.mark.parametrize(("power", "verdict"), [(0.4, "slack"), (0.53, "tight"), (0.6, "violated")])
def test_the_fit_recovers_a_known_power(power, verdict):
    sweep = Sweep(Claim("acv-1", "smooth", ACCELERATED), F_OVER_G, (1e2, 1e3, 1e4), 1e-4)
    finding = Finding(sweep, [Calls(1, 7, round(1e3 * value**power)) for value in sweep.values])
    assert finding.fit().exponent == pytest.approx(power, abs=1e-3)
    assert finding.fit("gradients") == (0, 0)
    assert finding.verdict == verdict


@pytest.mark.parametrize("method", ["pddy", "cv-1"])
def test_an_unaccelerated_method_held_to_one_half_is_caught(method):
    sweep = Sweep(Claim(method, "smooth", ACCELERATED), F_OVER_G, (30.0, 100.0, 300.0), 1e-4)
    assert Finding(sweep, sweep.measure()).verdict == "violated"


def test_a_sweep_that_hits_its_cap_is_not_fitted():
    sweep = Sweep(Claim("acv-1", "smooth", ACCELERATED), F_OVER_G, (1e1, 1e2, 1e6), 1e-4)
    finding = Finding(sweep, replace(sweep, cap=500).measure())
    assert [calls is None for calls in finding.points] == [False, False, True]
    assert finding.fit() is None
    assert finding.verdict == "capped"
