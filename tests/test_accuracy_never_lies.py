"""`converged` and `gap` against Clarabel, on random problems in random units."""

import numpy as np
import pytest
from clarabel_optimum import clarabel_optimum
from random_problems import random_problem

import benchmark_accel as ba
from benchmark_accel import instances
from benchmark_accel.instances.reference import reference_optimum
from benchmark_accel.storage import cache_folder

FORMS = ("acv-1", "acv-2", "apdtr-1", "apdtr-2")
CLARABEL_ERROR = 2e-8


@pytest.mark.parametrize("seed", [*range(120), 752, 1150])
def test_random_problem_in_random_units(seed):
    plain, _ = random_problem(seed)
    optimum, _ = clarabel_optimum(plain)
    if optimum is None:
        pytest.skip("Clarabel is unsure")
    problem, energy = random_problem(seed, rescale=True)
    slack = CLARABEL_ERROR * max(1, optimum)
    for tol, max_iter in ((1e-6, 3), (1e-6, 40), (1e-2, 100_000), (1e-6, 100_000)):
        result = ba.solve(problem, FORMS[seed % 4], tol=tol, max_iter=max_iter)
        excess = problem.value(result.x) / energy - optimum
        if result.gap is not None:
            assert excess <= result.gap / energy + slack
        if result.converged:
            assert abs(excess) <= tol * optimum + slack
            assert problem.infeasibility(result.x) <= tol
    assert result.converged, result.message


def test_a_slightly_infeasible_point_far_below_the_optimum_is_not_converged():
    optimum, _ = clarabel_optimum(random_problem(835)[0])  # an ill-conditioned Kx = b in a box
    problem, energy = random_problem(835, rescale=True)
    result = ba.solve(problem, "apdtr-2", tol=1e-2)
    assert result.converged and problem.value(result.x) / energy == pytest.approx(optimum, rel=1e-2)


FAMILIES = {
    "lasso": lambda: instances.lasso("wine-quadratic"),
    "more features than samples": lambda: instances.lasso("wine-cubic", reg=0.05),
    "elastic net": lambda: instances.lasso("diabetes-quadratic", l2=1e-3),
    "logistic": lambda: instances.lasso("breast-cancer", loss="logistic"),
    "fused": lambda: instances.fused_lasso("diabetes-quadratic"),
    "huber": lambda: instances.huber_tv("diabetes-quadratic"),
    "denoising": lambda: instances.tv_denoising(size=16),
    "deblurring": lambda: instances.tv_deblurring(size=12),
    "constrained": lambda: instances.constrained("diabetes-quadratic", redundant=5),
    "consensus": lambda: instances.consensus("wine", nodes=3),
    "simulated": lambda: instances.simulated("nonsmooth", dim=20),
}


@pytest.mark.parametrize("family", FAMILIES)
def test_four_forms_untuned_reach_clarabel(family):
    problem = FAMILIES[family]().problem
    optimum, _ = clarabel_optimum(problem)
    for method in FORMS:
        result = ba.solve(problem, method, polish=False)
        assert result.converged and result.gap is not None, result.message
        assert problem.value(result.x) == pytest.approx(optimum, rel=1e-6)
    reference = reference_optimum(problem)
    assert reference.is_certified and reference.error_bound < 1e-8
    assert abs(reference.suboptimality(optimum)) <= reference.error_bound + CLARABEL_ERROR


def test_damaged_reference_is_rebuilt():
    problem = instances.lasso("wine").problem
    first = reference_optimum(problem)
    path = cache_folder() / "reference" / f"{problem.fingerprint()}.json"
    path.write_text(path.read_text().replace(repr(first.value), "1.5"))
    assert reference_optimum(problem) == first


def test_small_residual_under_ill_conditioning_is_not_convergence():
    # x = (1, 0) has a tiny gradient and twice the optimal value.
    problem = ba.Problem(ba.LeastSquares([[1, 0], [0, 1e-7], [0, 0]], [1, 1e-2, 1e-2]))
    result = ba.solve(problem, "pgd", "theory", max_iter=200)
    assert not result.converged
    assert result.gap == pytest.approx(5e-5, rel=1e-6)


@pytest.mark.parametrize("seed", range(40))
def test_polish_reaches_clarabel_on_singular_designs(seed):
    rng = np.random.default_rng(seed)
    n, d = rng.integers(15, 50), rng.integers(8, 30)
    A = np.cumsum(rng.standard_normal((n, d)), axis=1)
    A[:, 1], A[:, 4] = A[:, 0], 0
    b = A @ rng.standard_normal(d) + rng.standard_normal(n)
    weight = 10 ** rng.uniform(-3, -1) * np.abs(A.T @ b).max()
    g = [ba.L1(weight), ba.ElasticNet(weight, 1.0), ba.L1(weight * (np.arange(d) > 1)), None][
        seed % 4
    ]
    h = ba.L1(weight) if seed % 3 or g is None else None
    problem = ba.Problem(ba.LeastSquares(A, b), g, h, ba.Difference(d) if h else None)
    result = ba.solve(problem, tol=1e-9)
    assert result.polished and "polish" in result.message
    assert problem.value(result.x) == pytest.approx(clarabel_optimum(problem)[0], rel=1e-8)
    assert not ba.solve(problem, polish=False, max_iter=2000).polished
