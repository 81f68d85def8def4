"""Each means of solving the normal equations, against a dense solve."""

import numpy as np
import pytest
from scipy import sparse

import benchmark_accel as ba
from benchmark_accel.accuracy.minorants import Conjugate
from benchmark_accel.accuracy.projection import System
from benchmark_accel.model import factors, linsolve
from benchmark_accel.model.linsolve import NormalSolver, factor_cost, semidefinite_solver
from benchmark_accel.model.operators import as_operator

rng = np.random.default_rng(0)
GRID = (40, 45)


def matrix(array):
    return as_operator("M", array)


def star(n):
    return sparse.hstack([np.ones((n - 1, 1)), -sparse.eye_array(n - 1)], format="csr")


def ramp(n):
    return matrix(sparse.diags_array(np.arange(n) % 3.0))


SYSTEMS = {
    "transform": [ba.GaussianBlur((6, 5), 1), ba.Stack([ba.Gradient((6, 5)), None])],
    "banded": [ba.Difference(90), ramp(90)],
    "sparse": [ba.Gradient(GRID), ramp(1800)],
    "profile": [matrix(star(300))],
    "dense": [matrix(rng.standard_normal((40, 30))), ba.Difference(30)],
    "low rank": [matrix(rng.standard_normal((10, 90))), ba.Difference(90)],
}


@pytest.mark.parametrize("may_factorise", [True, False])
@pytest.mark.parametrize("means", SYSTEMS)
def test_every_means_solves_the_system(means, may_factorise, monkeypatch):
    terms = list(zip((0.7, 3.0), SYSTEMS[means], strict=False))
    if not may_factorise:
        monkeypatch.setattr(factors, "MOST_ENTRIES", 0)
        monkeypatch.setattr(linsolve, "DENSE_SIDE", 0)
    solver = NormalSolver(terms, 0.2)
    assert solver.means == (means if may_factorise or means == "transform" else "cg")
    x = rng.standard_normal(solver.size)
    v = 0.2 * x + sum(w * M.dense().T @ (M.dense() @ x) for w, M in terms)
    np.testing.assert_allclose(solver(v), x, atol=1e-8)
    steps = solver.n_steps
    np.testing.assert_allclose(solver(v, start=x), x, atol=1e-8)
    assert solver.n_steps == steps


@pytest.mark.parametrize(
    "M",
    [
        ba.Difference(50).matrix(),
        ba.Gradient(GRID).matrix(),
        star(300),
        rng.standard_normal((5, 12)),
        sparse.diags_array([0.0, 1e-9, 1e9]),
    ],
)
def test_a_singular_system_is_solved_within_its_range(M):
    gram = M.T @ M
    v = gram @ rng.standard_normal(M.shape[1])
    for solve in (semidefinite_solver(gram), NormalSolver([(1.0, matrix(M))])):
        np.testing.assert_allclose(gram @ solve(v), v, rtol=1e-8, atol=1e-9)


def test_the_estimate_bounds_the_fill_and_refuses_what_would_not_fit():
    gradient = ba.Gradient(GRID).matrix()
    gram = gradient.T @ gradient + sparse.eye_array(1800)
    assert semidefinite_solver(gram).__self__.L.nnz <= factor_cost(gram).entries <= 1800 * 41
    parents = rng.integers(0, np.arange(1, 20_000))  # a tree has a wide profile, and no fill
    tree = ba.Incidence(np.column_stack([np.arange(1, 20_000), parents]), 20_000).matrix()
    gram = tree.T @ tree
    assert semidefinite_solver(gram).__self__.L.nnz <= factor_cost(gram).entries <= 60_000
    scattered = matrix(sparse.random_array((100_000, 50_000), density=6e-5, rng=rng))
    solver = NormalSolver([(1.0, scattered)], 1.0)
    v = rng.standard_normal(50_000)
    assert solver.means == "cg"
    np.testing.assert_allclose(solver.product(solver(v)), v, atol=1e-9)


def test_a_gram_matrix_is_factorised_only_if_that_loses_few_digits():
    R, v = rng.standard_normal((50, 20)), rng.standard_normal(20)
    np.testing.assert_allclose(R.T @ R @ factors.well_conditioned_solver(R)(v), v, atol=1e-12)
    nearly_dependent = np.c_[R, R[:, 0] + 1e-4 * rng.standard_normal(50)]
    for refused in (R.T, nearly_dependent, np.c_[R, np.zeros(50)]):
        assert factors.well_conditioned_solver(refused) is None


@pytest.mark.parametrize("shape", [(30, 12), (12, 30)])
@pytest.mark.parametrize("rank", [12, 7])
def test_a_repair_takes_the_least_tilt_by_a_factor_or_an_svd(shape, rank):
    R = rng.standard_normal((shape[0], rank)) @ rng.standard_normal((rank, shape[1]))
    R /= np.linalg.norm(R, axis=0)
    term = Conjugate(ba.SquaredL2(1.0), matrix(R), np.zeros(len(R)), lambda: 1.0)
    system, change = System([term], np.arange(shape[1])), rng.standard_normal(shape[1])
    assert (system.factor is not None) == (rank == 12)
    expected = np.linalg.pinv(R.T @ R, 1e-10) @ change
    np.testing.assert_allclose(system.solve(change, 0)[0], expected, rtol=1e-6)
