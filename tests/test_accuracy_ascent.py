"""The ascent on the dual must prove sooner, and never too much."""

import numpy as np
import pytest
from clarabel_optimum import clarabel_optimum

import benchmark_accel as ba
from benchmark_accel import instances
from benchmark_accel.accuracy import duality
from benchmark_accel.accuracy.judge import Judge
from benchmark_accel.instances import suite
from benchmark_accel.run import Run


@pytest.mark.parametrize("name", ["mri-small", "inpainting-small", "poisson-deblurring-small"])
def test_its_bound_is_below_the_optimum_and_above_the_plain_one(name, monkeypatch):
    instance = suite("small")[name]
    problem, optimum = instance.problem, instance.optimum
    run = Run(problem, "acv-1", backend="numpy")
    run.advance(100)
    tol = 3 * (problem.value(run.x) / optimum - 1)

    def lower():
        judge = Judge(problem, 0 * run.x)
        judge.assess(run.x, run.y, tol, run.z, run.n_iter)
        return judge.lower

    ascended = lower()
    monkeypatch.setattr(duality, "can_ascend", lambda terms: False)
    assert lower() <= ascended <= optimum * (1 + instance.optimum_error)


def test_it_ends_a_solve_in_fewer_iterations(monkeypatch):
    problem = suite("small")["mri-small"].problem
    options = {"method": "acv-1", "tol": 1e-4, "backend": "numpy"}
    ascended = ba.solve(problem, **options)
    monkeypatch.setattr(duality, "can_ascend", lambda terms: False)
    assert ascended.converged and ascended.n_iter < 0.8 * ba.solve(problem, **options).n_iter


@pytest.mark.parametrize(("g", "is_needed"), [(ba.L1(0.5), False), (ba.Box(0), True)])
def test_without_h_it_is_made_only_where_shrinking_may_fail(g, is_needed, monkeypatch):
    A, asked = np.random.default_rng(0).standard_normal((300, 1100)), []
    monkeypatch.setattr(duality, "can_ascend", asked.append)
    ba.solve(ba.Problem(ba.LeastSquares(A, np.ones(300)), g), "acv-1", max_iter=3)
    assert bool(asked) == is_needed


def test_a_time_limit_ends_it_at_the_first_look():
    instance = suite("small")["mri-small"]
    run = Run(instance.problem, "acv-1", backend="numpy")
    run.advance(100)
    tol = 3 * (instance.problem.value(run.x) / instance.optimum - 1)
    patient = Judge(instance.problem, 0 * run.x)
    hurried = Judge(instance.problem, 0 * run.x, is_late=lambda: True)
    for judge in patient, hurried:
        judge.assess(run.x, run.y, tol, run.z, run.n_iter)
    assert hurried.lower < patient.lower


def scan(is_counted):
    """With x ≥ 0 alone, a stray entry of the slope cannot be paid for by a bound on x."""
    problem = instances.tomography("flower", 36, 8, weight=0.5).problem
    if not is_counted:
        return problem
    counts = np.random.default_rng(0).poisson(np.maximum(problem.f.b, 0) + 1)
    return ba.Problem(g=problem.g, h=[ba.KL(counts, 1.0), problem.h], K=[problem.f.A, problem.K])


@pytest.mark.parametrize("is_counted", [False, True])
def test_the_gap_of_a_scan_is_true(is_counted):
    problem = scan(is_counted)
    result = ba.solve(problem, "acv-plus", tol=1e-4)
    assert result.converged and 0 < result.value - clarabel_optimum(problem)[0] <= result.gap


def test_it_proves_a_scan_soon_after_it_is_accurate():
    problem, values = instances.tomography("discs", 96, 16).problem, []
    result = ba.solve(
        problem, "acv-plus", tol=1e-4, callback=lambda now: values.append(problem.value(now.x))
    )
    is_accurate = np.array(values) < (result.value - result.gap) * (1 + 2e-4)
    assert result.converged and result.n_iter < 1.6 * is_accurate.argmax()


def test_a_run_that_is_cut_short_gets_a_bound_from_its_last_point():
    problem = scan(False)
    run = Run(problem, "acv-1", backend="numpy")
    judges = [Judge(problem, 0 * run.x) for _ in range(2)]
    for n, last_ones in ((100, (False, False)), (80, (False, True))):
        run.advance(n)
        for judge, is_last in zip(judges, last_ones, strict=True):
            judge.assess(run.x, run.y, 1e-9, run.z, run.n_iter, is_last)
    assert 0 < judges[0].lower < judges[1].lower
