"""The checks of the three theorems: they pass on the paper's statements and fail on wrong ones."""

from dataclasses import replace

import numpy as np
import pytest

import benchmark_accel as ba
from benchmark_accel.methods.accelerated import corollary, theta
from benchmark_accel.methods.state import State
from benchmark_accel.studies.paper.curved import curved_problem
from benchmark_accel.studies.paper.lyapunov import SIGNS, Signs, bregman_divergence, lyapunov
from benchmark_accel.studies.paper.separable import DiagonalQuadratic
from benchmark_accel.studies.paper.theorems import THEOREM_OF, Setting, representative
from benchmark_accel.studies.paper.trajectories import ROUND_OFF, Trajectory, follow, trajectories
from benchmark_accel.studies.paper.worst_case import worst_ratio

WRONG_SIGNS = [
    (method, wrong)
    for method, signs in SIGNS.items()
    for wrong in (Signs(-signs.coupling, signs.gradient), Signs(signs.coupling, -signs.gradient))
    if wrong != signs
]


def first_regime(method):
    return "smooth" if SIGNS[method].coupling else "two-operator"


@pytest.mark.parametrize("regime", THEOREM_OF)
def test_the_curved_problem_has_its_saddle_point_and_constants(regime):
    instance = curved_problem(regime, kappa=30, chi=9)
    problem, x, y = instance.problem, instance.x_star, instance.y_star
    assert problem.regime == regime
    assert problem.L_f / problem.mu_g == pytest.approx(30)
    force = problem.f.grad(x)
    if problem.has_h:
        force = force + problem.K.adjoint(y)
        assert problem.K_norm**2 / problem.lambda_min_plus == pytest.approx(9)
        np.testing.assert_allclose(problem.h.prox_conjugate(y + problem.K(x), 1.0), y, atol=1e-13)
    np.testing.assert_allclose(problem.g.prox(x - force, 1.0), x, atol=1e-13)


@pytest.mark.parametrize(
    ("regime", "expected", "rate"),
    [  # worked out from the paper for L_f = L_g = ‖K‖ = 1, μ_g = 1/50, λ_min = 1/4, μ_h* = 25/2
        ("two-operator", (50**0.5, None, 50**-0.5), 2 / (2 + 50**-0.5)),
        ("smooth", (50**0.5, 0.02, 50**-0.5 / 2), 2 / (2 + 50**-0.5 / 2)),
        ("nonsmooth", (2.5, 0.05, 0.05), 20 / (20 + 0.05 / 8)),
        ("constrained", (2.5, 0.05, 0.05), 20 / (20 + 0.05 / 8)),
    ],
)
def test_the_steps_and_rates_are_the_corollaries(regime, expected, rate):
    problem = representative(Setting("acv-1", regime, 50, 4))
    promised = theta(problem, steps := corollary(problem))
    assert (steps.eta_x, steps.eta_y, steps.eta_z) == pytest.approx(expected)
    assert promised == pytest.approx(rate, abs=1e-9)


@pytest.mark.parametrize("distance", [1.0, 1e-4, 1e-9])
def test_the_bregman_divergence_keeps_its_digits_near_the_solution(distance):
    # For log(1 + exp(-v)) at 0 the divergence is log cosh(v/2), which has a stable form.
    f, base = ba.Logistic(np.eye(1), np.ones(1)), np.zeros(1)
    exact = np.log1p(2 * np.sinh(distance / 4) ** 2)
    measured = bregman_divergence(f, base + distance, base, f.grad(base))
    assert measured == pytest.approx(exact, rel=1e-5, abs=0)


@pytest.mark.parametrize("method", SIGNS)
def test_a_trajectory_is_followed_to_round_off(method):
    result = Trajectory(Setting(method, first_regime(method), 30, 9), "least squares").measure()
    assert result["holds"]
    assert abs(result["decay"][-1]) <= ROUND_OFF


@pytest.mark.parametrize(("method", "wrong"), WRONG_SIGNS)
def test_a_wrong_sign_is_caught_along_a_trajectory(method, wrong):
    def holds(job, signs):
        instance = job.instance()
        return follow(instance, method, job.setting.steps(instance.problem), signs)["holds"]

    wanted = method, first_regime(method)
    jobs = (j for j in trajectories(quick=False) if (j.setting.method, j.setting.regime) == wanted)
    witness = next(job for job in jobs if not holds(job, wrong))
    assert holds(witness, SIGNS[method])


@pytest.mark.parametrize("method", SIGNS)
def test_an_understated_smoothness_is_caught_along_a_trajectory(method):
    instance = curved_problem(first_regime(method), kappa=300, chi=4)
    true = instance.problem
    true.f.smoothness /= 30
    terms = {"h": true.h, "K": true.K} if true.has_h else {}
    understated = ba.Problem(f=true.f, g=true.g, **terms)
    steps = corollary(understated)
    assert not follow(replace(instance, problem=understated), method, steps, SIGNS[method])["holds"]


@pytest.mark.parametrize("chi", [1e2, 1e3, 1e4])
def test_one_step_can_gain_as_little_as_the_second_term_of_the_bound_says(chi):
    # The sweeps find this term slack. It is not slack for one step from this start.
    problem = representative(Setting("acv-1", "constrained", 4, chi))
    steps = corollary(problem)
    zero = np.zeros(2)
    solution, start = State(zero, zero, zero, zero), State(zero, np.array([0.0, 1.0]), zero, zero)
    after = next(ba.METHODS["acv-1"].iterate(problem, start, [steps]))
    psi = [lyapunov(problem, steps, SIGNS["acv-1"], state, solution) for state in (start, after)]
    assert 1 - psi[1] / psi[0] == pytest.approx(1 / (8 * chi), rel=0.3)


class TestWorstCase:
    @pytest.fixture(autouse=True)
    def needs_pepit(self):
        pytest.importorskip("PEPit")

    @pytest.mark.parametrize(("method", "wrong"), WRONG_SIGNS)
    def test_a_wrong_sign_is_caught(self, method, wrong):
        problem = representative(Setting(method, first_regime(method), 10, 10))
        steps = corollary(problem)
        # With room in the step condition the wrong Ψ is definite, and its worst case finite.
        steps = replace(steps, eta_x=steps.eta_x / 2)
        right, wrong = (worst_ratio(problem, method, steps, s) for s in (SIGNS[method], wrong))
        assert right < theta(problem, steps) < wrong < np.inf

    @pytest.mark.parametrize("regime", THEOREM_OF)
    def test_an_understated_smoothness_is_caught(self, regime):
        method = "apgd" if regime == "two-operator" else "acv-1"
        problem = representative(Setting(method, regime, 10, 10))
        promised = theta(problem, steps := corollary(problem))
        steep = DiagonalQuadratic(np.array([0.0, 30 * problem.L_f]), np.zeros(2))
        terms = {"h": problem.h, "K": problem.K} if problem.has_h else {}
        true = ba.Problem(f=steep, g=problem.g, **terms)
        assert worst_ratio(true, method, steps, SIGNS[method]) > promised

    @pytest.mark.parametrize("regime", THEOREM_OF)
    def test_no_trajectory_is_worse_than_the_worst_case(self, regime):
        setting = Setting("apge" if regime == "two-operator" else "apdtr-2", regime, 10, 4)
        job = Trajectory(setting, "logistic")
        problem = job.instance().problem
        worst = worst_ratio(problem, setting.method, setting.steps(problem), SIGNS[setting.method])
        result = job.measure()
        assert result["worst_ratio"] <= worst <= result["theta"]
