"""The interior-point method against Clarabel and closed forms, and its factors against NumPy."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse

import benchmark_accel as ba
from benchmark_accel.methods.rewriting import OutsideClass
from benchmark_accel.model.functions.bends import bends_of
from benchmark_accel.model.saddle import ByColumns, ByRows, Pivoted, Sparse, cheapest_saddle
from benchmark_accel.run import Run

NAME = "interior-point"
expected_work = ba.METHODS[NAME].expected_work


def clarabel(build, n):
    cp = pytest.importorskip("cvxpy")
    objective, constraints = build(cp, cp.Variable(n))
    conic = cp.Problem(cp.Minimize(objective), constraints)
    conic.solve("CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)
    assert conic.status == "optimal"
    return conic.value


def check(problem, optimum, most=40):
    result = ba.solve(problem, NAME, tol=1e-7)
    assert result.converged and result.n_iter <= most, result.message
    assert result.value == pytest.approx(optimum, rel=2e-7)
    assert result.gap is None or result.value - result.gap <= optimum + 1e-8 * abs(optimum)
    return result


def planted_program(seed, m, n, is_quadratic, spread):
    """Degenerate on both sides, with dependent rows, free and fixed variables and a full column."""
    rng = np.random.default_rng(seed)
    K = sparse.random_array((m, n), density=4 / n, rng=rng, data_sampler=rng.standard_normal)
    K = sparse.hstack([K.tocsr()[:, 1:], rng.standard_normal((m, 1))], "csr")
    K = sparse.vstack([K, K[:10] + K[10:20]], "csr")
    kind, rows = rng.integers(0, 8, n), rng.integers(0, 4, m + 10)
    x = rng.random(n) * (kind < 4)
    lower, upper = np.where(kind == 0, -np.inf, 0.0), np.where(kind == 7, 0.0, np.inf)
    rows[:20] = rows[-10:] = 0
    y, image = rng.random(m + 10) * (rows < 2), K @ x
    low, high = np.where(rows == 0, image, -np.inf), image + (rows == 3)
    root = sparse.random_array((n // 4, n), density=2 / n, rng=rng) * is_quadratic
    P = root.T @ root
    q = rng.random(n) * (kind > 4) - K.T @ y - P @ x
    c, r = (10 ** rng.uniform(-spread, spread, size) for size in (n, m + 10))
    C, R = sparse.diags_array(c), sparse.diags_array(r)
    f = ba.Quadratic(C @ P @ C, c * q) if is_quadratic else ba.Linear(c * q)
    problem = ba.Problem(f, ba.Box(lower / c, upper / c), ba.Box(r * low, r * high), R @ K @ C)
    return problem, x @ (P @ x / 2 + q)


@pytest.mark.parametrize("spread", [0, 3])
@pytest.mark.parametrize("is_quadratic", [False, True])
@pytest.mark.parametrize(("m", "n"), [(30, 50), (250, 400)])
def test_degenerate_programs_in_any_units(m, n, is_quadratic, spread):
    check(*planted_program(m + spread, m, n, is_quadratic, spread))


@pytest.mark.parametrize("has_gaps", [False, True])
@pytest.mark.parametrize("order", [1, 2, 3])
def test_trend_filtering(order, has_gaps):
    rng, n = np.random.default_rng(order), 400
    b, seen = np.cumsum(rng.standard_normal(n)), 1.0 - has_gaps * (np.arange(n) % 50 > 39)
    K = ba.Difference(n, order)
    optimum = clarabel(
        lambda cp, x: (seen @ cp.square(x - b) / 2 + 20 * cp.norm1(K.matrix() @ x), []), n
    )
    result = check(ba.Problem(ba.LeastSquares(None, b, seen), h=ba.L1(20.0), K=K), optimum, 25)
    assert result.gap is not None and result.n_solve >= 2 * result.n_iter


@pytest.mark.parametrize("shape", [(200, 30), (30, 200)])
@pytest.mark.parametrize("name", ["quantile", "svm", "logistic", "kl", "simplex"])
def test_tall_and_wide_fits(name, shape):
    rng, (m, n) = np.random.default_rng(0), shape
    A, b = rng.standard_normal(shape), rng.standard_normal(m)
    signs, counts = np.sign(b), rng.poisson(5, m) + 1.0
    problem, build = {
        "quantile": (
            ba.Problem(g=ba.L1(1.0), h=ba.Quantile(b, 0.8), K=A),
            lambda cp, x: (cp.norm1(x) + cp.sum(cp.pos(b - A @ x) - 0.2 * (b - A @ x)), []),
        ),
        "svm": (
            ba.Problem(g=ba.SquaredL2(1.0), h=ba.Hinge(signs), K=A),
            lambda cp, x: (cp.sum_squares(x) / 2 + cp.sum(cp.pos(1 - (A.T * signs).T @ x)), []),
        ),
        "logistic": (
            ba.Problem(ba.Logistic(A, signs), ba.L1(0.5) + ba.Box(0), ba.TV1D(0.5)),
            lambda cp, x: (
                cp.sum(cp.logistic(-(A.T * signs).T @ x)) + cp.sum(x) / 2 + cp.tv(x) / 2,
                [x >= 0],
            ),
        ),
        "kl": (
            ba.Problem(g=ba.L1(1.0) + ba.Box(0), h=ba.KL(counts), K=A**2),
            lambda cp, x: (cp.sum(cp.kl_div(counts, A**2 @ x)) + cp.sum(x), [x >= 0]),
        ),
        "simplex": (
            ba.Problem(ba.LeastSquares(A, b), ba.Simplex(2.0)),
            lambda cp, x: (cp.sum_squares(A @ x - b) / 2, [x >= 0, cp.sum(x) == 2]),
        ),
    }[name]
    check(problem, clarabel(build, n))


@pytest.mark.parametrize("seed", range(12))
def test_a_users_loss_that_is_linear_far_from_its_minimum(seed):
    rng, loss = np.random.default_rng(seed), ba.Huber(1.0, 0.5)
    A = rng.standard_normal((30, 10))
    b = A @ (10 * rng.standard_normal(10)) + rng.standard_normal(30)
    own = SimpleNamespace(value=lambda x: loss.value(A @ x - b), dim=10)
    own.grad = lambda x: A.T @ loss.grad(A @ x - b)
    optimum = clarabel(lambda cp, x: (cp.sum(cp.huber(A @ x - b, 0.5)) + 0.1 * cp.norm1(x), []), 10)
    check(ba.Problem(own, ba.L1(0.1)), optimum)


def test_a_function_known_only_by_its_gradient():
    class Softened:
        """Newton's full step overshoots on it."""

        smoothness = 1.0

        def value(self, x):
            return float(np.hypot(x - centre, 1).sum())

        def grad(self, x):
            return (x - centre) / np.hypot(x - centre, 1)

    centre = np.array([30.0, -4.0, 8.0])
    check(ba.Problem(Softened(), ba.Box([-np.inf, 0, 0]), dim=3), 2 + math.hypot(4, 1))


@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
@pytest.mark.parametrize("is_quadratic", [False, True])
def test_a_program_without_a_solution_is_named_or_given_up(is_quadratic, status):
    problem, _ = planted_program(1, 120, 200, is_quadratic, 1)
    K, f, g, h = problem.K.matrix(), problem.f, problem.g, problem.h
    if status == "infeasible":  # the sum of two equalities, with another right-hand side
        clash = ba.Box(h.upper[0] + h.upper[1] + 1)
        problem = ba.Problem(f, g, [h, clash], [K, K[[0]] + K[[1]]])
    else:  # two more variables that cancel in every row, and one of which pays
        q = np.append(f.grad(np.zeros(200)), [-1, 0])
        f = ba.Quadratic(sparse.block_diag([f.hessian().matrix(), np.zeros((2, 2))]), q)
        g = ba.Box(np.append(g.lower, [0, 0]), np.append(g.upper, [np.inf, np.inf]))
        problem = ba.Problem(f, g, h, sparse.hstack([K, K[:, [-1]], -K[:, [-1]]]))
    result = ba.solve(problem, NAME)
    assert result.n_iter < 40
    assert result.status in ((status, "max_iter") if status == "unbounded" else (status,))


def test_a_plain_ray_is_named():
    problem = ba.Problem(ba.Linear([-1.0, 0]), ba.Box(0), ba.Box(None, 1.0), [[1.0, -1]])
    assert ba.solve(problem, NAME).status == "unbounded"


def test_it_ends_by_itself_at_the_optimum():
    problem, optimum = planted_program(0, 30, 50, True, 0)
    run = Run(problem, NAME)
    run.advance(1000)
    assert run.is_exhausted and run.n_iter < 60
    assert problem.value(run.x) == pytest.approx(optimum, rel=1e-11)


def test_what_it_cannot_take_is_refused_before_any_factor():
    cone = ba.Problem(ba.LeastSquares(None, np.ones(4)), ba.L2(1.0))
    with pytest.raises(OutsideClass, match="needs a barrier .* L2"):
        ba.solve(cone, NAME)
    rng, n = np.random.default_rng(0), 60_000
    K = sparse.csr_array((np.ones(6 * n), rng.integers(0, n, (2, 6 * n))), (n, n))
    assert expected_work(cone) == expected_work(ba.Problem(h=ba.L1(1.0), K=K)) == math.inf


def test_a_banded_problem_costs_in_proportion_to_its_length():
    def cost(n):
        saddle = cheapest_saddle(None, ba.Difference(n, 3).matrix())
        assert saddle.cost.means == "banded"
        return np.array(saddle.cost[1:])

    np.testing.assert_allclose(cost(20_000) / cost(2000), 10, rtol=0.01)


@pytest.mark.parametrize("way", [Pivoted, ByColumns, ByRows, lambda H, M: Sparse(H, M, False)])
@pytest.mark.parametrize("density", [0.01, 0.1])
def test_every_factor_solves_the_saddle_system(way, density):
    rng, m, n = np.random.default_rng(0), 130, 170
    M = sparse.random_array((m, n), density=density, rng=rng, format="csr")
    root = sparse.random_array((n, n), density=0.01, rng=rng) * (way is not ByRows)
    H = sparse.csr_array(root.T @ root)
    saddle, v = way(None if way is ByRows else H, M), rng.standard_normal(m + n)
    diagonal = (0.1 + rng.random(m + n)) * np.repeat([1, -1], [n, m])
    for changed in (slice(0), slice(None, -100), slice(None, -100), slice(None)):
        diagonal[changed] *= 2  # rows that stay the same are summed once
        saddle.factorise(diagonal.copy())
        whole = sparse.block_array([[H, M.T], [M, None]]).toarray() + np.diag(diagonal)
        np.testing.assert_allclose(saddle.solve(v), np.linalg.solve(whole, v), atol=1e-9)


@pytest.mark.parametrize(
    "function",
    [
        ba.Huber([1.0, 0.0, 2.0], 0.5) + ba.SquaredL2([0.0, 1.0, 3.0]) + ba.Linear(0.3),
        3 * ba.Quantile([1.0, -1.0, 0.0], 0.2),
        ba.ElasticNet(1.0, 2.0) + ba.Box([-9.0, -np.inf, -9.0], [9.0, 9.0, np.inf]),
    ],
)
def test_bends_add_up_to_their_function(function):
    def total(v):
        value = 0.0
        for at, low, high, give in bends_of(function):
            u = np.clip((v - at) / np.maximum(give, 1e-100), low, high)
            value += np.sum(u * (v - at) - give * u**2 / 2)
        return value

    differences = [total(v) - function(v) for v in np.random.default_rng(0).normal(size=(9, 3))]
    assert np.ptp(differences) < 1e-12
