"""Problems on which a plausible stopping rule or step rule gives a wrong answer."""

import numpy as np
import pytest
from clarabel_optimum import clarabel_optimum

import benchmark_accel as ba

U, V, W = np.random.default_rng(0).standard_normal((3, 30))
A = np.random.default_rng(1).standard_normal((30, 10))


def test_a_warm_start_with_a_huge_offset_is_not_taken_for_an_optimum_of_zero():
    b = [1e9, 1e9 + 1]
    problem = ba.Problem(ba.LeastSquares(None, b), h=ba.L1(1), K=ba.Difference(2))
    assert problem.value(ba.solve(problem, x0=b, max_iter=2000).x) == pytest.approx(0.25, rel=1e-5)


@pytest.mark.parametrize("large", [1, 1e7])
def test_a_large_row_does_not_hide_a_contradiction(large):
    K = [[large, 0], [0, 1], [0, 1]]
    result = ba.solve(ba.Problem(ba.SquaredL2(1), h=ba.Equality([1e7, 0, 1]), K=K))
    assert not result.converged and result.message.startswith("infeasible")


def test_redundant_constraints_rounded_to_single_precision_are_solved():
    K = np.vstack([A[:4], A[0] + A[1]])
    assert ba.solve(
        ba.Problem(ba.SquaredL2(1), h=ba.Equality(np.float32(K @ U[:10])), K=K)
    ).converged


def test_a_start_outside_the_box_is_not_accepted():
    problem = ba.Problem(ba.LeastSquares(None, [1e7, -1]), ba.Box(0))
    assert ba.solve(problem, x0=[1e7, -1]).x[1] == 0


def test_a_huge_multiplier_gives_no_false_bound():
    problem = ba.Problem(ba.LeastSquares([[1.0]], [1.0]), h=ba.SquaredL2(1))
    assert ba.solve(problem, y0=[1e17], max_iter=0).gap >= 0.25


@pytest.mark.parametrize("separation", [1e-3, 1e-6, 1e-9, 1e-12])
def test_nearly_dependent_columns(separation):
    second = U + separation * V
    b = U + V + 0.1 * W
    optimum = np.linalg.lstsq(np.c_[U, (second - U) / separation], b)[1][0] / 2
    problem = ba.Problem(ba.LeastSquares(np.c_[U, second], b))
    result = ba.solve(problem, max_iter=20_000)
    excess = problem.value(result.x) - optimum
    assert excess <= result.gap + 1e-12 and excess < b @ b / 2


@pytest.mark.parametrize("g", [ba.Box(0, 1e20), ba.L1(1e-16), ba.SquaredL2(1e-30)])
def test_huge_bounds_and_tiny_weights_converge(g):
    assert ba.solve(ba.Problem(ba.LeastSquares(A, U), g), polish=False, max_iter=5000).converged


def test_least_absolute_deviations():
    g = ba.Box([-np.inf] * 10 + [1], [np.inf] * 10 + [1])
    problem = ba.Problem(g=g, h=ba.L1(1), K=np.c_[A, -(U + 100)])
    result = ba.solve(problem)
    assert result.converged
    assert problem.value(result.x) == pytest.approx(clarabel_optimum(problem)[0], rel=1e-6)


def test_a_far_start_without_f():
    result = ba.solve(ba.Problem(g=ba.L1(1), h=ba.Box(1, 2), dim=3), x0=np.full(3, 1e8))
    assert result.converged
    np.testing.assert_allclose(result.x, 1, rtol=1e-5)


@pytest.mark.parametrize("shape", [(4,), (3, 4), (4, 4, 2)])
def test_l21_takes_its_blocks_from_the_operator(shape):
    v = np.random.default_rng(0).random(shape)
    steps = [np.diff(v, axis=k, append=v.take([-1], axis=k)) for k in range(v.ndim)]
    lengths = np.sqrt(sum(step**2 for step in steps)).ravel()
    for weight in (2.0, np.arange(v.size)):
        problem = ba.Problem(h=ba.L21(weight), K=ba.Gradient(shape))
        assert problem.value(v.ravel()) == pytest.approx(np.sum(weight * lengths))
    given = ba.Problem(h=ba.L21(1, ndim=1), K=ba.Gradient(shape))
    assert given.value(v.ravel()) == pytest.approx(np.abs(steps).sum())
