"""Constraints row by row, problems with no solution, and gaps under one-sided bounds."""

from types import SimpleNamespace

import numpy as np
import pytest
from clarabel_optimum import clarabel_optimum
from scipy import sparse
from scipy.optimize import linprog, nnls
from vocabulary_problems import vocabulary_problem

import benchmark_accel as ba
from benchmark_accel.competitors.conic import conic_model


@pytest.mark.parametrize("large", [1, 1e6, 1e12])
@pytest.mark.parametrize("floor", [0, 1])
def test_a_large_bound_does_not_hide_contradictory_rows(large, floor):
    h = ba.Box([floor, -np.inf, large], [np.inf, floor - 0.5, np.inf])
    problem = ba.Problem(ba.LeastSquares(None, [0, 0]), h=h, K=[[1, 0], [1, 0], [0, 1]])
    assert ba.solve(problem).status == "infeasible"


@pytest.mark.parametrize("tol", [1e-3, 1e-6])
def test_small_limits_beside_a_large_one_are_kept(tol):
    K = np.eye(4) + 0.3 * np.eye(4, k=1) * [0, 1, 1, 0]
    limits = np.array([1e-4, 1e-4, 1e-4, 1e3])
    problem = ba.Problem(ba.LeastSquares(None, 3 * limits), h=ba.Box(-limits, limits), K=K)
    result = ba.solve(problem, tol=tol)
    assert result.converged and (np.abs(K @ result.x) <= (1 + tol) * limits).all()


def test_infeasibility_is_that_of_the_worst_row_in_any_units():
    for rows in (np.ones(2), np.array([1e-9, 1e9])):
        problem = ba.Problem(h=ba.Box(None, rows * [1e-4, 1e3]), K=np.diag(rows))
        assert problem.infeasibility([1.6e-4, 1e3]) == pytest.approx(0.6)


def test_a_ball_or_a_simplex_is_judged_as_a_whole():
    assert ba.Problem(g=ba.Simplex(), dim=3).infeasibility([1, 1e-9, -3e-9]) < 1e-8
    far = ba.Problem(h=[ba.Ball(2, [100, 0]), ba.Box(0)], K=[None, None], dim=2)
    assert far.infeasibility([100, 2.2]) == pytest.approx(0.1)


def test_round_off_in_the_place_of_zero_is_no_limit_of_its_own():
    problem = ba.Problem(ba.Linear([1, 1]), ba.Box(0), ba.Box([1, -1], [2, -5e-17]), np.eye(2))
    assert ba.solve(problem).converged


def test_1e20_is_no_bound():
    far, none = (ba.Box([-end, 0], [4, end]) for end in (1e20, np.inf))
    assert ba.Problem(g=far).fingerprint() == ba.Problem(g=none).fingerprint()
    assert ba.Box(-1e19, 1e19).nearest(np.array([1e30])) == 1e19


def linear_program(seed):
    rng = np.random.default_rng(seed)
    K, c = rng.standard_normal((rng.integers(3, 9), 5)), rng.standard_normal(5)
    return c, K, rng.standard_normal(len(K)), 2.0 ** rng.integers(-12, 12, (2, 8))


@pytest.mark.parametrize("seed", range(40))
def test_linear_programs_in_mixed_units_get_the_verdict_of_highs(seed):
    c, K, upper, (rows, columns) = linear_program(seed)
    rows, columns, expected = rows[: len(K)], columns[:5], linprog(c, K, upper)
    h = ba.Box(None, rows * upper)
    result = ba.solve(ba.Problem(ba.Linear(c * columns), ba.Box(0), h, np.outer(rows, columns) * K))
    allowed = {0: ("converged", "max_iter"), 2: ("infeasible",), 3: ("unbounded",)}
    assert result.status in allowed[expected.status]  # a linear program can be slow to solve
    if result.converged:
        assert result.value == pytest.approx(expected.fun, rel=2e-6, abs=1e-9)


@pytest.mark.parametrize("is_own", [False, True])
@pytest.mark.parametrize("angle", [0.0, 0.7])
@pytest.mark.parametrize("slope", [1.0, 1e-4, 1e-9])
def test_a_slow_fall_is_not_convergence(slope, angle, is_own):
    stiff, flat = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    f = ba.LeastSquares([stiff, stiff], [0, 2]) + ba.Linear(-slope * flat)
    own = SimpleNamespace(value=f.value, grad=f.grad, smoothness=2.0, dim=2)
    result = ba.solve(ba.Problem(own if is_own else f), max_iter=2000)
    assert result.status == "unbounded" or (result.status == "max_iter" and angle and slope < 1)


@pytest.mark.parametrize("is_stored", [False, True])
@pytest.mark.parametrize(("n", "slope"), [(30, 1e-8), (150, 1e-6), (1500, 1e-4)])
def test_total_variation_does_not_hide_a_slow_fall_of_ones_own_f(n, slope, is_stored):
    """Adding t to every entry lowers F by slope·t."""
    b, D = np.random.default_rng(0).standard_normal(n), ba.Difference(n)

    def grad(x):
        pull = (r := x - x.mean() - b) / np.hypot(r, 1)
        return pull - pull.mean() - slope / n

    def value(x):
        return np.hypot(x - x.mean() - b, 1).sum() - slope * x.mean()

    own = SimpleNamespace(value=value, grad=grad, smoothness=1.0, dim=n)
    problem = ba.Problem(own, None, ba.L1(0.3), D.matrix() if is_stored else D)
    assert ba.solve(problem, max_iter=1000).status in ("unbounded", "max_iter")


@pytest.mark.parametrize(
    "terms",
    [
        {"f": ba.Quadratic(np.diag([1.0, 1e-24]), [0, -1])},
        {"f": ba.Linear([0, -1]), "g": ba.Box(-1, 1e19)},
        {"f": ba.Linear([0, -1]), "h": ba.Box(None, 1), "K": [[0, 1e-18]]},
    ],
)
def test_a_far_optimum_is_not_unbounded(terms):
    assert ba.solve(ba.Problem(**terms), max_iter=2000).status != "unbounded"


def test_a_far_feasible_point_is_not_infeasible():
    K = [[1, 1], [1, 1 + 1e-7]]
    assert ba.solve(ba.Problem(h=ba.Equality([0, 1]), K=K), max_iter=5000).status != "infeasible"


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("free", [0, 1])
def test_large_sparse_non_negative_least_squares_has_a_true_gap(signed, free):
    rng = np.random.default_rng(0)
    blocks = rng.standard_normal((250, 20, 6)) if signed else rng.random((250, 20, 6))
    b = rng.standard_normal((250, 20)) + 1
    optimum = sum(nnls(*pair)[1] ** 2 for pair in zip(blocks, b, strict=True)) / 2
    A = sparse.block_diag([*blocks, np.ones((free, free))], format="csr")
    f = ba.LeastSquares(A, np.r_[b.ravel(), np.ones(free)])
    problem = ba.Problem(f, ba.Box(np.r_[np.zeros(1500), np.full(free, -np.inf)]))
    for max_iter in (60, 10_000):
        result = ba.solve(problem, max_iter=max_iter)
        assert result.gap >= result.value - optimum * (1 + 1e-12)
    assert result.converged


def test_tomography_with_positivity_has_a_true_gap():
    i, j = np.indices((36, 36)).reshape(2, -1)
    rays = i, j, i + j, i - j + 35
    A = sparse.vstack([sparse.csr_array((np.ones(i.size), (ray, 36 * i + j))) for ray in rays])
    b = A @ (1.0 * ((i - 15) ** 2 + (j - 20) ** 2 < 90)) + np.sin(np.arange(A.shape[0]))
    problem = ba.Problem(ba.LeastSquares(A, b), ba.Box(0), ba.L21(0.5), ba.Gradient((36, 36)))
    result = ba.solve(problem, tol=1e-4)
    assert result.converged and result.gap >= result.value - clarabel_optimum(problem)[0] >= -1e-7


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_any_mix_of_functions_gets_the_verdict_of_clarabel():
    ends = []
    for seed in range(120):
        problem, names = vocabulary_problem(seed)
        model, _ = conic_model(problem)
        model.solve("CLARABEL", tol_gap_abs=1e-9, tol_gap_rel=1e-9, tol_feas=1e-9)
        if model.status not in ("optimal", "infeasible", "unbounded"):
            continue
        result = ba.solve(problem, max_iter=5000)
        expected = model.status.replace("optimal", "converged")
        assert result.status in (expected, "max_iter"), (seed, names)
        if expected == "converged":
            excess, slack = result.value - model.value, 1e-7 * max(1, abs(model.value))
            assert result.gap is None or excess <= result.gap + slack, (seed, names)
            assert abs(excess) <= 1e-6 * abs(model.value) + slack or not result.converged
        ends.append(result.status if result.gap is not None or not result.converged else "no gap")
    assert {"infeasible", "unbounded"} <= set(ends)
    assert ends.count("max_iter") + ends.count("no gap") <= 5
