"""Seeded properties of the functions and operators."""

import numpy as np
import pytest
from random_problems import PENALTIES, penalty
from scipy import ndimage, sparse
from scipy.sparse.linalg import aslinearoperator

import benchmark_accel as ba
from benchmark_accel.model import spectrum
from benchmark_accel.model.operators import as_operator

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


def operators():
    rng = np.random.default_rng(0)
    low_rank = rng.standard_normal((7, 3)) @ rng.standard_normal((3, 9))
    yield from (ba.Difference(9), ba.Identity(4), ba.GaussianBlur((5, 6), 0.5))
    yield from map(ba.Gradient, (7, (3, 5), (1, 4), (2, 3, 4)))
    for matrix in (low_rank, low_rank.T, rng.standard_normal((4, 9)), np.diag([0.0, 2, -3])):
        yield from (
            as_operator("K", form(matrix))
            for form in (np.array, sparse.coo_array, aslinearoperator)
        )


@pytest.mark.parametrize("K", list(operators()))
def test_adjoint_and_constants_match_the_dense_matrix(K):
    dense = np.column_stack([K(e) for e in np.eye(K.shape[1])])
    np.testing.assert_allclose([K.adjoint(e) for e in np.eye(K.shape[0])], dense, atol=1e-14)
    np.testing.assert_allclose(K.dense(), dense, atol=1e-14)
    eigenvalues = np.linalg.eigvalsh(dense @ dense.T)
    expected = eigenvalues[-1], eigenvalues[0], eigenvalues[eigenvalues > 1e-10].min()
    np.testing.assert_allclose((K.norm**2, K.lambda_min, K.lambda_min_plus), expected, atol=1e-11)
    assert K.least_curvature == pytest.approx(np.linalg.eigvalsh(dense.T @ dense)[0], abs=1e-11)


def test_grid_operators_follow_their_definitions():
    image = np.arange(6.0).reshape(2, 3) ** 2
    assert ba.Gradient((2, 3))(image.ravel()).tolist() == [9, 15, 21, 0, 0, 0, 1, 3, 0, 7, 9, 0]
    assert ba.Difference(3)([1, 4, 9]).tolist() == [3, 5]
    blurred = ndimage.gaussian_filter(image, 1.5).ravel()
    np.testing.assert_allclose(ba.GaussianBlur((2, 3), 1.5)(image.ravel()), blurred)


@pytest.mark.parametrize("seed", range(10))
def test_estimates_err_on_the_safe_side(seed):
    rng = np.random.default_rng(seed)
    values = 0.01 + rng.random(3000) ** rng.uniform(0.2, 5)
    values[0] *= 1 + seed % 2 * 0.002
    top = spectrum.largest_eigenvalue(values.__mul__, values.size)
    assert values.max() <= top <= 1.01 * values.max()
    values[1:5] = 0
    least = values[values > 0].min()
    assert 0.9 * least <= spectrum.smallest_eigenvalue(values.__mul__, values.size, True) <= least
    assert spectrum.smallest_eigenvalue(values.__mul__, values.size, False) == 0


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
