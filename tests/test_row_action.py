import numpy as np
import pytest
from clarabel_optimum import clarabel_optimum
from scipy import sparse

import benchmark_accel as ba
from benchmark_accel import auto, instances
from benchmark_accel.accuracy.judge import Judge
from benchmark_accel.instances.scans import projections, rays
from benchmark_accel.run import Run

rng = np.random.default_rng(0)
SIDE = 10
IMAGE = np.kron(np.array([[0.0, 1.0], [0.4, 0.7]]), np.ones((5, 5))).ravel()
PAIRED, UNPAIRED, G = projections(SIDE, 6), rays(SIDE, 6), ba.Gradient((SIDE, SIDE))
B = PAIRED @ IMAGE + 0.1 * rng.standard_normal(PAIRED.shape[0])  # some rows are empty
WEIGHTS = rng.random(B.size) * (np.arange(B.size) % 7 > 0)
COUNTS, F = rng.poisson(5 * UNPAIRED @ IMAGE + 0.5), ba.LeastSquares(PAIRED, B)
KEEP = (rng.random((SIDE, SIDE)) < 0.4) | (np.arange(SIDE)[:, None] == 0)
SAMPLES = np.fft.fft2(IMAGE.reshape(SIDE, SIDE), norm="ortho")[KEEP] + 0.05

PROBLEMS = {
    "mri": ba.Problem(
        ba.LeastSquares(ba.Mask(KEEP) @ ba.Fourier(KEEP.shape), SAMPLES), h=ba.L21(0.05), K=G
    ),
    "tomography": ba.Problem(F, ba.Box(0), ba.L21(0.2), G),
    "no g": ba.Problem(ba.LeastSquares(UNPAIRED, B), h=ba.L1(0.2), K=G),
    "no h": ba.Problem(F, ba.ElasticNet(0.3, 0.1)),
    "weights": ba.Problem(ba.LeastSquares(PAIRED, B, WEIGHTS), ba.Box(0, 1), ba.Huber(1, 0.1), G),
    "counts": ba.Problem(g=ba.Box(0), h=[ba.L21(0.5), ba.KL(COUNTS, 0.5)], K=[G, 5 * UNPAIRED]),
    "kink": ba.Problem(g=ba.Box(0), h=[ba.Quantile(B, 0.3), ba.L1(0.2)], K=[PAIRED, G]),
    "three": ba.Problem(F, ba.Box(0), [ba.L21(0.2), ba.L1(0.1, IMAGE)], [G, None]),
    "f is not swept": ba.Problem(ba.LeastSquares(None, IMAGE), h=ba.L1(0.1, B), K=PAIRED),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_it_proves_clarabels_optimum(name):
    problem = PROBLEMS[name]
    optimum, _ = clarabel_optimum(problem)
    result = ba.solve(problem, "row-action")
    assert (result.status, result.backend) == ("converged", "compiled"), result.message
    assert -1e-8 * optimum <= result.value - optimum <= result.gap + 1e-8 * optimum
    assert result.gap <= 1e-6 * optimum


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_compiled_moves_are_numpys(name):
    """Within these iterations, so loose a tolerance starts an ascent and returns from it."""
    plain, compiled = (
        Run(PROBLEMS[name], "row-action", tol=0.3, backend=each) for each in ("numpy", "compiled")
    )
    for run in (plain, compiled):
        run.advance(32)
    assert (plain.backend, compiled.backend) == ("numpy", "compiled")
    np.testing.assert_allclose(compiled.x, plain.x, atol=1e-7)
    np.testing.assert_allclose(compiled.y, plain.y, atol=1e-7)
    assert compiled.counts == plain.counts


def test_a_prox_without_a_kernel_runs_in_numpy():
    problem = ba.Problem(F, ba.Simplex(IMAGE.sum()), ba.L21(0.2), G)
    result = ba.solve(problem, "row-action", tol=1e-3)
    assert (result.status, result.backend) == ("converged", "numpy")
    assert result.value == pytest.approx(clarabel_optimum(problem)[0], rel=1e-3)


def test_it_does_not_depend_on_the_units():
    scaled = ba.Problem(ba.LeastSquares(PAIRED / 64, 16 * B), ba.Box(0), ba.L21(0.05), G)
    plain, other = (ba.solve(p, "row-action", tol=1e-4) for p in (PROBLEMS["tomography"], scaled))
    assert plain.n_iter == other.n_iter
    np.testing.assert_allclose(other.x, 1024 * plain.x, atol=1e-6)


def test_the_seed_decides_the_order():
    first, again, other = (
        ba.solve(PROBLEMS["tomography"], "row-action", max_iter=5, seed=seed).x
        for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again) and not np.allclose(first, other)


def test_it_goes_on_from_a_given_start():
    problem = PROBLEMS["counts"]
    best = ba.solve(problem, "row-action", tol=1e-9)
    run = Run(problem, "row-action", x0=best.x, y0=best.y)
    run.advance(3)
    assert problem.value(run.x) == pytest.approx(best.value, rel=1e-6)


@pytest.mark.parametrize("name", ["tomography", "no g", "weights"])
def test_no_multiplier_of_f_makes_the_judge_claim_too_much(name):
    problem, random = PROBLEMS[name], np.random.default_rng(1)
    best, optimum = ba.solve(problem, "row-action"), clarabel_optimum(problem)[0]
    loss, A = problem.f.composition()
    slope, judge = loss.grad(A(best.x)), Judge(problem, 0 * best.x)
    for size in (1e3, 1.0, 1e-3, 1e-6):
        u = slope + size * random.standard_normal(slope.size)
        judge.assess(best.x, best.y, 1e-6, multiplier_of_f=u)
        assert judge.lower <= optimum * (1 + 1e-8)
    judge.assess(best.x, best.y, 1e-6, multiplier_of_f=slope)
    assert 0.9 * optimum < judge.lower <= optimum * (1 + 1e-8)


@pytest.mark.parametrize(
    "problem",
    [
        ba.Problem(ba.LeastSquares(PAIRED.toarray(), B), h=ba.L21(1.0), K=G),
        ba.Problem(ba.Logistic(PAIRED, np.sign(B)), h=ba.L21(1.0), K=G),
        ba.Problem(F, h=ba.Box(-1, 1), K=G),
    ],
)
def test_it_says_what_it_needs(problem):
    with pytest.raises(ValueError, match="loss of a sparse matrix"):
        ba.solve(problem, "row-action")


def test_auto_takes_it_for_a_scan_and_needs_fewer_passes():
    problem = instances.tomography(size=48).problem
    result, plain = (ba.solve(problem, name, tol=1e-5) for name in ("auto", "acv-plus"))
    assert (result.status, result.method) == ("converged", "row-action")
    assert result.value == pytest.approx(plain.value, rel=1e-5)
    assert result.n_grad < plain.n_grad / 2


def test_auto_leaves_a_stored_filter_to_splitting():
    line = sparse.diags_array([0.2] * 5, offsets=range(-2, 3), shape=(64, 64))
    f = ba.LeastSquares(sparse.kron(line, line), rng.random(64 * 64))
    problem = ba.Problem(f, h=ba.L21(0.1), K=ba.Gradient((64, 64)))
    assert ba.METHODS["row-action"].expected_work(problem) < np.inf
    assert ba.solve(problem, max_iter=3).method == "acv-plus"


def test_splitting_takes_over_its_point_when_its_turn_ends(monkeypatch):
    monkeypatch.setattr(auto, "ROW_WORTH", 30)
    problem, values = instances.tomography(size=48).problem, []
    result = ba.solve(problem, tol=1e-8, callback=lambda it: values.append(problem.value(it.x)))
    assert (result.status, result.method) == ("converged", "acv-plus")
    assert max(values[60:]) < 1.01 * result.value


def test_auto_takes_it_for_fourier_samples_only_beside_another_term():
    keep = np.random.default_rng(2).random((96, 96)) < 0.3
    f = ba.LeastSquares(ba.Mask(keep) @ ba.Fourier(keep.shape), np.ones(keep.sum(), complex))
    with_tv = ba.Problem(f, h=ba.L21(0.1), K=ba.Gradient(keep.shape))
    assert ba.solve(with_tv, max_iter=3).method == "row-action"
    assert ba.solve(ba.Problem(f, ba.L1(0.1)), max_iter=3).method == "acv-plus"


def test_auto_leaves_a_loss_with_a_kink_to_splitting():
    A = projections(48, 20)
    problem = ba.Problem(g=ba.SquaredL2(1), h=ba.Hinge(np.resize([1, -1], A.shape[0])), K=A)
    assert ba.METHODS["row-action"].expected_work(problem) < np.inf
    assert ba.solve(problem, max_iter=3).method == "acv-plus"
