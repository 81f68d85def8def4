"""A user's own f, g and h, with only the members that the docs ask for."""

import numpy as np
import pytest
from clarabel_optimum import clarabel_optimum
from random_problems import random_problem

import benchmark_accel as ba


class Smooth:
    def __init__(self, function):
        self.value, self.grad, self.smoothness = function.value, function.grad, function.smoothness


class Proximable:
    """Infinite outside its domain, and it overwrites its argument."""

    def __init__(self, function):
        self.function = function

    def value(self, v):
        is_inside = np.array_equal(self.function.nearest(v), v)
        return self.function.value(v) if is_inside else np.inf

    def prox(self, v, step):
        v[:] = self.function.prox(v, step)
        return v


@pytest.mark.parametrize("seed", range(45))
def test_own_function_converges_and_does_not_lie(seed):
    plain, _ = random_problem(seed)
    name, wrap = (("f", Smooth), ("g", Proximable), ("h", Proximable))[seed % 3]
    problem = plain.with_terms(**{name: wrap(getattr(plain, name))})
    optimum, _ = clarabel_optimum(plain)
    result = ba.solve(problem, tol=1e-5, max_iter=30_000)
    assert result.converged and result.backend == "numpy", result.message
    excess = plain.value(result.x) - optimum
    assert abs(excess) <= 1e-5 * optimum + 2e-8
    assert result.gap is None or excess <= result.gap + 2e-8


def test_subclass_keeps_its_override():
    class NonNegativeL1(ba.L1):
        def prox(self, v, step):
            return np.maximum(v - step * self.weight, 0)

    problem = ba.Problem(ba.LeastSquares(np.eye(2), [3, -3]), NonNegativeL1(1))
    result = ba.solve(problem)
    assert result.converged
    np.testing.assert_allclose(result.x, [2, 0], atol=1e-2)


def test_understated_smoothness_is_reported_as_divergence():
    f = Smooth(ba.LeastSquares(np.diag([1.0, 10.0]), [1, 1]))
    f.smoothness = 1.0
    result = ba.solve(ba.Problem(f, dim=2))
    assert not result.converged and "smoothness" in result.message


def test_callback_can_stop_the_run():
    problem, _ = random_problem(0)
    result = ba.solve(problem, tol=1e-14, callback=lambda iterate: iterate.n_iter == 3)
    assert result.n_iter == 3 and not result.converged and "callback" in result.message
