import numpy as np
import pytest
from clarabel_optimum import clarabel_optimum
from scipy import sparse
from scipy.special import xlogy

import benchmark_accel as ba

rng = np.random.default_rng(0)
M, N = 40, 130  # wider than the first working set
DENSE = rng.standard_normal((M, N)).cumsum(axis=1) / 5  # neighbouring columns are much alike
SPARSE = (rng.random((M, N)) < 0.15) * rng.random((M, N))
SPARSE[:, 5], SPARSE[:, 7], SPARSE[:, -1] = 0, SPARSE[:, 6], 1  # empty, repeated, an intercept
SPARSE = sparse.csr_array(SPARSE)
B, LABELS, COUNTS = rng.standard_normal(M), rng.choice([-1, 1], M), rng.poisson(6, M)
WEIGHTS = rng.random(M) * (np.arange(M) > 2)
BUT_LAST = 1.0 * (np.arange(N) < N - 1)

PROBLEMS = {
    "lasso": (ba.LeastSquares(DENSE, B), ba.L1(0.02)),
    "all zero": (ba.LeastSquares(DENSE, B), ba.L1(1e4)),
    "mean, weights": (ba.LeastSquares(SPARSE, B, WEIGHTS) / M, ba.L1(rng.random(N) / 200)),
    "intercept": (ba.Logistic(SPARSE, LABELS), ba.L1(0.05 * BUT_LAST)),
    "net": (ba.Logistic(DENSE, LABELS, WEIGHTS), ba.ElasticNet(0.1, 0.01)),
    "poisson": (ba.Poisson(SPARSE, COUNTS), ba.L1(0.5 * BUT_LAST)),
    "non-negative": (ba.LeastSquares(SPARSE, B), ba.Box(0)),
    "box without zero": (ba.Logistic(DENSE, LABELS), ba.L1(0.1) + ba.Box(0.01, 1)),
    "box, from outside": (ba.LeastSquares(SPARSE, B + 3), ba.L1(0.1) + ba.Box(0.01, 1)),
    "linear": (ba.LeastSquares(SPARSE, B), ba.Linear(np.linspace(-1, 1, N)) + ba.Box(-1, 2)),
    "units": (ba.LeastSquares(DENSE * np.logspace(-2, 2, N), B), ba.L1(np.logspace(-3, 1, N))),
    "two losses": (ba.Logistic(SPARSE, LABELS) + ba.LeastSquares(SPARSE, B), ba.L1(0.3)),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_it_finds_clarabels_optimum_in_few_steps(name):
    problem = ba.Problem(*PROBLEMS[name])
    result, (optimum, _) = ba.solve(problem, "working-set", tol=1e-8), clarabel_optimum(problem)
    assert result.converged and result.gap is not None, result.message
    assert result.value == pytest.approx(optimum, rel=1e-7)
    assert problem.infeasibility(result.x) == 0 and result.n_iter <= 25 and result.n_pass > 0


@pytest.mark.parametrize("g", [ba.SquaredL2(3.0), ba.ElasticNet(0.01, 3.0), ba.Box(-0.02, 0.05)])
def test_many_alike_columns_are_solved_for_by_rows(g):
    """Sweeps alone crawl here, and one factor of all the columns would cost 2,000 passes."""
    rng = np.random.default_rng(1)
    A = rng.standard_normal((30, 450)) + rng.standard_normal((30, 1))
    problem = ba.Problem(ba.LeastSquares(A, 30 * rng.standard_normal(30)), g)
    result = ba.solve(problem, "working-set", tol=1e-8)
    assert result.converged and result.n_pass < 1500
    assert result.value == pytest.approx(clarabel_optimum(problem)[0], rel=1e-7)


def test_it_takes_no_norm_and_starts_where_it_is_told():
    problem = ba.Problem(*PROBLEMS["lasso"]).fresh()
    cold = ba.solve(problem, "working-set")
    assert "norm" not in vars(problem.f.A)
    assert ba.solve(problem, "working-set", x0=cold.x).n_iter == 0
    warm = ba.solve(problem.with_terms(g=ba.L1(0.019)), "working-set", x0=cold.x)
    assert warm.converged and warm.n_pass < cold.n_pass / 2


@pytest.mark.parametrize("side", [1, -1])
def test_a_large_logistic_fit_under_a_sign_constraint_gets_a_true_gap(side):
    """Each column has samples of its own, so the optimum is known. Some have one label only."""
    yes, no = np.random.default_rng(1).integers(0, 4, (2, 3000))
    A = sparse.eye_array(3000, format="csr")[np.repeat(np.arange(3000), yes + no)]
    labels = np.concatenate([[1] * a + [-1] * b for a, b in zip(yes, no, strict=True)])
    share = np.maximum(yes / np.maximum(yes + no, 1), 0.5)
    optimum = -(xlogy(yes, share) + xlogy(no, 1 - share)).sum()
    g = ba.Box(0) if side == 1 else ba.Box(-np.inf, 0)
    result = ba.solve(ba.Problem(ba.Logistic(A, side * labels), g), "working-set")
    assert result.converged and 0 <= result.value - optimum <= result.gap + 1e-9


def test_it_ends_by_itself_at_round_off():
    result = ba.solve(ba.Problem(*PROBLEMS["net"]), "working-set", tol=0)
    assert result.n_iter < 60 and result.gap < 1e-11 * result.value


def test_it_ends_without_a_verdict_of_success_if_there_is_no_minimum():
    problem = ba.Problem(ba.LeastSquares(SPARSE, B), ba.Linear(np.ones(N)) + ba.L1(0.5))
    result = ba.solve(problem, "working-set")
    assert not result.converged and result.n_iter < 2000


@pytest.mark.parametrize(
    "terms",
    [
        {"g": ba.Huber(1, 1)},
        {"g": ba.L2(1)},
        {"h": ba.L1(1), "K": ba.Difference(N)},
        {"f": ba.LeastSquares(ba.Difference(N), np.ones(N - 1))},
    ],
)
def test_it_names_what_it_needs(terms):
    problem = ba.Problem(*PROBLEMS["lasso"]).with_terms(**terms)
    assert ba.METHODS["working-set"].expected_work(problem) == np.inf
    with pytest.raises(ValueError, match="needs a separable loss of a stored matrix"):
        ba.solve(problem, "working-set")


@pytest.mark.parametrize("seed", [0, 24, 33])
def test_it_ends_soon_after_it_has_fitted_the_data_exactly(seed):
    rng, values = np.random.default_rng(seed), []
    A = rng.standard_normal((60, 200))
    problem = ba.Problem(ba.LeastSquares(A, A @ rng.random(200)), ba.Box(0))
    result = ba.solve(problem, "working-set", callback=lambda s: values.append(problem.value(s.x)))
    assert result.converged and np.count_nonzero(np.array(values) < 100 * result.value) < 8
