"""The Hessian by differences, against closed forms, and when the judge takes it."""

from types import SimpleNamespace

import numpy as np
import pytest

import benchmark_accel as ba
from benchmark_accel.accuracy.local_model import local_hessian
from benchmark_accel.model.counting import Counts

RNG = np.random.default_rng(0)
A, z, COLUMNS = RNG.standard_normal((30, 12)), RNG.standard_normal(12), 1 + RNG.random(12)


def test_a_quadratic_gets_the_digits_of_the_long_steps():
    f = ba.LeastSquares(A, A @ (z + 1e-3))
    found = local_hessian(f, z, COLUMNS).array
    np.testing.assert_allclose(found, A.T @ A, rtol=0, atol=1e-11)


@pytest.mark.parametrize("is_first_quadratic", [False, True])
def test_any_other_f_keeps_the_short_steps(is_first_quadratic):
    M = A * (np.arange(12) >= is_first_quadratic)

    class Softened:
        dim = 12

        def value(self, x):
            return np.hypot(M @ x, 1).sum() + x @ x / 2

        def grad(self, x):
            return M.T @ (M @ x / np.hypot(M @ x, 1)) + x

    f = ba.Problem(Softened()).f
    with (counts := Counts()):
        found = local_hessian(f, z, COLUMNS).array
    exact = M.T / np.hypot(M @ z, 1) ** 3 @ M + np.eye(12)
    np.testing.assert_allclose(found, exact, rtol=0, atol=1e-3)
    assert counts.n_grad == 2 * 12 * (1 + is_first_quadratic) + 2


def test_some_columns_give_a_hessian_that_has_them_and_is_no_larger():
    f, chosen, exact = ba.LeastSquares(A, A @ (z + 1e-3)), np.array([1, 4, 5, 9]), A.T @ A
    with (counts := Counts()):
        found = local_hessian(f, z, COLUMNS, chosen).array
    np.testing.assert_allclose(found[:, chosen], exact[:, chosen], rtol=0, atol=1e-10)
    assert np.linalg.eigvalsh(exact - found)[0] > -1e-10 and counts.n_grad <= 4 * 4 + 2


@pytest.mark.parametrize("seed", range(3))
def test_a_sparse_solution_is_judged_soon_and_by_few_gradients(seed):
    rng, calls = np.random.default_rng(seed), []
    M = rng.standard_normal((300, 150)) + rng.standard_normal((300, 1))
    f = ba.Logistic(M, np.sign(M[:, :3] @ [1, -2, 1] + rng.standard_normal(300)))
    own = SimpleNamespace(value=f.value, smoothness=f.smoothness, dim=150)
    own.grad = lambda x: calls.append(x) or f.grad(x)
    optimum = ba.solve(ba.Problem(f, ba.L1(20.0)), tol=1e-13)
    result = ba.solve(ba.Problem(own, ba.L1(20.0)), "acv-1")
    assert optimum.converged and result.converged and len(calls) < result.n_iter + 150
    assert 1e-11 < result.value / optimum.value - 1 < 1e-6  # a first-order estimate goes further
