"""Seeded properties of the functions."""

import numpy as np
import pytest
from random_problems import PENALTIES, penalty

import benchmark_accel as ba

SIZE = 12


def functions(rng):
    yield from (penalty(kind, rng, SIZE) for kind in PENALTIES[1:])
    for A in (None, rng.standard_normal((SIZE, SIZE)), ba.GaussianBlur((3, 4), 0.8)):
        yield ba.LeastSquares(A, rng.standard_normal(SIZE))
    yield ba.LeastSquares(rng.standard_normal((5, SIZE)), rng.standard_normal(5))


@pytest.mark.parametrize("seed", range(8))
def test_prox_is_optimal_and_obeys_moreau(seed):
    rng = np.random.default_rng(seed)
    for function in functions(rng):
        v, step = 3 * rng.standard_normal(SIZE), 10 ** rng.uniform(-2, 2)
        point = function.prox(v, step)
        slope = (v - point) / step
        for radius in np.geomspace(1e-4, 10, 20):  # the slope is a subgradient at the point
            other = function.nearest(point + radius * rng.standard_normal(SIZE))
            assert function(other) >= function(point) + slope @ (other - point) - 1e-10
        dual = function.prox_conjugate(v / step, 1 / step)
        np.testing.assert_allclose(dual, slope, atol=1e-10)
        if function.has_conjugate:  # Fenchel–Young holds with equality
            assert function(point) + function.conjugate(dual) == pytest.approx(
                dual @ point, abs=1e-9
            )


@pytest.mark.parametrize("seed", range(8))
def test_gradients_and_their_constants(seed):
    rng = np.random.default_rng(seed)
    logistic = ba.Logistic(rng.standard_normal((20, SIZE)), rng.choice([-1, 1], 20))
    for function in (logistic, *functions(rng)):
        if function.smoothness == np.inf:
            continue
        v, move = rng.standard_normal((2, SIZE))
        difference = (function(v + 1e-6 * move) - function(v - 1e-6 * move)) / 2e-6
        assert function.grad(v) @ move == pytest.approx(difference, rel=1e-5, abs=1e-7)
        curvature = (function.grad(v + move) - function.grad(v)) @ move / (move @ move)
        assert function.strong_convexity - 1e-12 <= curvature <= function.smoothness + 1e-12


@pytest.mark.parametrize(
    ("terms", "regime"),
    [
        ({"g": ba.ElasticNet(1, 1)}, "two-operator"),
        ({"g": ba.ElasticNet(1, 1), "h": ba.Huber(1, 1)}, "smooth"),
        ({"g": ba.SquaredL2(1), "h": ba.L1(1), "K": ba.Difference(4)}, "nonsmooth"),
        ({"g": ba.SquaredL2(1), "h": ba.Equality(0), "K": np.ones((2, 4))}, "constrained"),
        ({"g": ba.L1(1)}, None),
        ({"g": ba.ElasticNet(1, 1), "h": ba.L1(1)}, None),
        ({"g": ba.SquaredL2(1), "h": ba.L21(1), "K": ba.Gradient((2, 2))}, None),
    ],
)
def test_regime(terms, regime):
    assert ba.Problem(ba.LeastSquares(np.ones((2, 4)), [1, 2]), **terms).regime == regime


def test_fresh_forgets_constants_and_fingerprint_follows_data():
    problem = ba.Problem(ba.LeastSquares(np.eye(3), [1, 2, 3]), ba.L1(1))
    before = problem.fingerprint()
    assert problem.L_f == pytest.approx(1)
    assert "norm" in vars(problem.f.A) and "norm" not in vars(problem.fresh().f.A)
    assert problem.fingerprint() == before != problem.with_terms(g=ba.L1(2)).fingerprint()
