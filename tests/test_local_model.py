"""The Hessian by differences, against closed forms."""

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
