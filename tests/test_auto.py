"""`method="auto"`: what it picks, that it hands over, and what it leaves as it was."""

from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator

import benchmark_accel as ba
from benchmark_accel import instances
from benchmark_accel.auto import Stage
from benchmark_accel.instances import suite

RNG = np.random.default_rng(0)
SERIES = np.cumsum(RNG.standard_normal(200))
A, LABELS = RNG.standard_normal((30, 60)), RNG.choice([-1.0, 1.0], 30)


def denoising(K):
    return ba.Problem(ba.LeastSquares(None, SERIES), h=ba.L1(1.0), K=K)


@pytest.mark.parametrize(
    ("method", "problem"),
    [
        ("taut-string", denoising(ba.Difference(200))),
        ("edge-ascent", denoising(ba.Gradient((10, 20)))),
        ("interior-point", denoising(ba.Difference(200, order=2))),
        ("interior-point", ba.Problem(g=ba.L1(1.0), h=ba.Equality(A[:4, 0]), K=A[:4])),
        ("working-set", ba.Problem(ba.Logistic(A, LABELS), ba.L1(1.0))),
        ("acv-1", ba.Problem(ba.Logistic(A, LABELS), ba.Ball(1.0))),
        ("acv-plus", ba.Problem(ba.Logistic(np.tile(A, (20, 1)), np.tile(LABELS, 20)), ba.Ball(1))),
        ("acv-plus", ba.Problem(ba.Quadratic(np.eye(200) + 0.01, SERIES), ba.Ball(1.0))),
        ("acv-1", ba.Problem(ba.LeastSquares(A, LABELS), ba.ElasticNet(0, 1), ba.Huber(1, 1), A)),
    ],
)
def test_the_structure_decides(method, problem):
    result = ba.solve(problem)
    plain = ba.solve(problem, "acv-1", tol=1e-9, backend="numpy")
    assert (result.status, result.method) == ("converged", method)
    assert result.value == pytest.approx(plain.value, rel=1e-6)


def test_a_slow_run_is_handed_over_whatever_watches_it():
    instance, seen = suite("small")["quantile-small"], []
    result = ba.solve(instance.problem, callback=lambda iterate: seen.append(iterate.n_iter))
    assert (result.status, result.method) == ("converged", "interior-point")
    assert result.value == pytest.approx(instance.optimum, rel=1e-6)
    assert seen == list(range(1, result.n_iter + 1)) and result.n_grad + result.n_matvec > 100
    unwatched = ba.solve(instance.problem)
    assert unwatched.n_iter == result.n_iter and np.array_equal(unwatched.x, result.x)

    cut = ba.solve(instance.problem, max_iter=result.n_iter - 5)
    assert (cut.status, cut.n_iter) == ("max_iter", result.n_iter - 5)


def test_a_splitting_that_takes_over_goes_on_from_a_rough_point(monkeypatch):
    turns = [Stage("acv-1", iterations=5), Stage("acv-plus")]
    monkeypatch.setattr(import_module("benchmark_accel.solve"), "stages", lambda *_: turns)
    problem, seen = denoising(ba.Difference(200, order=2)), []
    ba.solve(problem, max_iter=11, callback=seen.append)
    assert problem.value(seen[9].x) > 1.1 * ba.solve(problem, "interior-point").value
    onward = ba.solve(problem, "acv-plus", x0=seen[9].x, y0=seen[9].y, max_iter=1)
    np.testing.assert_allclose(seen[10].x, onward.x)


def test_the_price_of_a_factor_takes_no_products():
    calls = []
    products = (lambda v, M=M: calls.append(v) or M @ v for M in (A, A.T))
    hidden = LinearOperator(A.shape, *products, dtype=float)
    problem, stored = (ba.Problem(ba.LeastSquares(M, LABELS), ba.L1(1.0)) for M in (hidden, A))
    calls.clear()
    price = ba.METHODS["interior-point"].expected_work
    assert price(problem) == price(stored) < np.inf and not calls


def test_a_hessian_by_differences_is_counted_and_not_taken_for_cheap():
    rng, calls = np.random.default_rng(0), []
    M, b = rng.standard_normal((100, 140)) + rng.standard_normal((100, 1)), 4 * rng.random(100)

    class Softened:
        smoothness, dim, lower_bound = np.linalg.norm(M, 2) ** 2, 140, 0.0

        def value(self, x):
            return np.hypot(M @ x - b, 1).sum()

        def grad(self, x):
            calls.append(x)
            return M.T @ ((M @ x - b) / np.hypot(M @ x - b, 1))

    problem = ba.Problem(Softened(), ba.L1(4.0))
    by_newton = ba.solve(problem, "interior-point")
    assert 0.8 * len(calls) < by_newton.n_grad <= len(calls)
    result = ba.solve(problem)
    assert result.converged and result.n_grad < by_newton.n_grad / 2


@pytest.mark.parametrize("failure", [1.0, np.nan])
def test_splitting_goes_on_if_the_method_that_was_picked_fails(failure, monkeypatch):
    def useless(problem, start, steps):
        yield start._replace(x=start.x + failure)

    broken = replace(ba.METHODS["interior-point"], iterate=useless)
    monkeypatch.setitem(ba.METHODS, "interior-point", broken)
    problem = denoising(ba.Difference(200, order=2))
    result = ba.solve(problem)
    assert (result.status, result.method) == ("converged", "acv-plus")
    assert ba.solve(problem, "interior-point").status in ("max_iter", "diverged")


@pytest.mark.parametrize(
    "options",
    [{"steps": "theory"}, {"steps": "grid-3"}, {"steps": ba.Steps(0.1, 0.1, 0.1)}, {"tol": 0}],
)
def test_steps_of_your_own_or_no_tolerance_mean_the_papers_method(options):
    problem = denoising(ba.Difference(200))
    result = ba.solve(problem, max_iter=20, **options)
    assert result.method == "acv-1"
    assert np.array_equal(result.x, ba.solve(problem, "acv-1", max_iter=20, **options).x)


def test_a_direct_answer_is_the_same_with_and_without_the_loop():
    problem = denoising(ba.Difference(200))
    seen = []
    plain, watched = ba.solve(problem), ba.solve(problem, callback=seen.append)
    assert len(seen) == 1 and plain.converged
    for name in vars(plain).keys() - {"seconds", "seconds_checking"}:
        np.testing.assert_array_equal(getattr(plain, name), getattr(watched, name), name)
    assert ba.solve(problem, max_iter=0).status == "max_iter"
    assert ba.solve(problem, time_limit=0).status == "time_limit"
    with pytest.raises(ValueError, match="scaling"):
        ba.solve(problem, scaling="ruiz")


def test_a_heavy_l1_weight_spares_the_gram_matrix():
    heavy, light = (instances.lasso("diabetes-cubic", reg).problem for reg in (0.3, 0.01))
    result, polished = ba.solve(heavy), ba.solve(heavy.fresh(), "acv-1")
    assert (result.status, result.finished_by) == ("converged", "working-set")
    assert "gram" not in vars(heavy.f.A)
    assert result.value == pytest.approx(polished.value, rel=1e-6)
    assert ba.solve(light).finished_by == "active-set"
