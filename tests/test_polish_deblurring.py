"""The ADMM polish: its iteration against the textbook's, and its answers against Clarabel."""

import numpy as np
import pytest
from clarabel_optimum import clarabel_optimum

import benchmark_accel as ba
from benchmark_accel import instances
from benchmark_accel.kernels.admm import CompiledAdmm
from benchmark_accel.methods.finishers import admm


def textbook_admm(problem, x, penalties, box_share):
    """With dense matrices, and the box as further rows of K."""
    A = np.array([problem.f.A(column) for column in np.eye(problem.dim)])
    root, m = box_share**0.5, problem.dual_dim
    K = np.vstack([problem.K.matrix().toarray(), root * np.eye(problem.dim)])
    y, d, alpha = np.zeros(len(K)), 0, 1.0
    for rho, next_rho in zip(penalties[:1] + penalties, penalties, strict=False):
        v = y / rho + alpha * (K @ x) + (1 - alpha) * d
        inside = root * problem.g.nearest(v[m:] / root) if root else v[m:]
        d = np.append(problem.h.prox(v[:m], 1 / rho), inside)
        y, alpha = rho * (v - d), admm.RELAXATION
        force = A @ problem.f.b - K.T @ (y - next_rho * d)
        x = np.linalg.solve(A @ A + next_rho * K.T @ K, force)
    return x


@pytest.mark.parametrize("box", [None, ba.Box(0.45, 0.6)])
@pytest.mark.parametrize(
    ("kind", "dtype", "round_off"),
    [(admm.Admm, "f8", 1e-11), (CompiledAdmm, "f4", 1e-4), (CompiledAdmm, "f8", 1e-11)],
)
@pytest.mark.parametrize("shape", [(2, 2), (7, 18), (33, 5)])
def test_iterates_are_those_of_textbook_admm(shape, kind, dtype, round_off, box):
    b, start = np.random.default_rng(0).random((2, np.prod(shape)))
    f = ba.LeastSquares(ba.GaussianBlur(shape, 0.9), b)
    problem = ba.Problem(f, box, ba.L21(0.01), ba.Gradient(shape))
    penalties = [0.01, 0.02, 0.3, 0.1, 0.004, 0.004]
    ours = kind(problem, start, penalties[0], dtype)
    for rho in penalties[1:]:
        ours.step(rho)
    x = textbook_admm(problem, start, penalties, ours._box_share)
    np.testing.assert_allclose(ours.point(), problem.g.nearest(x), atol=round_off)
    np.testing.assert_allclose(ours.dual_point(ours.multipliers())[1], x, atol=round_off)
    assert ours.value() == pytest.approx(problem.value(ours.point()), rel=round_off)


def random_deblurring(seed, unit=1.0, offset=0.0):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(3, 16, 2))
    A = ba.GaussianBlur(shape, 10 ** rng.uniform(-0.7, 0.5))
    b = A(rng.integers(0, 2, shape).ravel() * 0.8) + 0.1 * rng.standard_normal(A.shape[0])
    box = ba.Box(unit * (0.1 + offset), unit * (0.6 + offset)) if seed % 2 else None
    f, h = ba.LeastSquares(A, unit * (b + offset)), ba.L21(unit * 10 ** rng.uniform(-4, -1))
    return ba.Problem(f, box, h, ba.Gradient(shape))


@pytest.mark.parametrize("seed", range(30))
def test_polish_reaches_clarabel_in_any_units(seed):
    plain, unit, offset = random_deblurring(seed), [1, 255, 1e-25][seed % 3], 50.0 * (seed % 5 == 0)
    optimum, problem = clarabel_optimum(plain)[0], random_deblurring(seed, unit, offset)
    for tol in (1e-2, 1e-4, 1e-7):
        result = ba.solve(problem, tol=tol)
        excess = plain.value(result.x / unit - offset) - optimum
        assert result.converged and problem.infeasibility(result.x) == 0
        assert excess - 1e-9 <= result.gap / unit**2 <= tol * optimum + 1e-9
        assert np.hypot(*result.y.reshape(2, -1)).max() <= problem.h.weight * (1 + 1e-12)


@pytest.mark.parametrize("box", [False, True])
@pytest.mark.parametrize("tol", [1e-4, 1e-8])
def test_a_photograph_is_finished_by_the_first_attempt(tol, box):
    result = ba.solve(instances.tv_deblurring(size=40, box=box).problem, tol=tol)
    assert result.converged and result.polished and result.n_iter == 1
    assert "ADMM" in result.message


@pytest.mark.parametrize(
    "options",
    [
        {"polish": False},
        {"steps": ba.Steps(1.0, 0.01, 1.0)},
        {"backend": "numpy"},
    ],
)
def test_the_iteration_is_left_alone_on_request(options):
    result = ba.solve(instances.tv_deblurring(size=12).problem, tol=1e-2, **options)
    assert result.converged and not result.polished and result.n_iter > 1


def test_an_unfinished_polish_is_returned_if_it_is_the_better_point():
    problem = instances.tv_deblurring(size=40).problem
    polished, plain = (ba.solve(problem, tol=1e-10, max_iter=1000, polish=p) for p in (True, False))
    assert polished.polished and not polished.converged and "max_iter" in polished.message
    assert problem.value(polished.x) < problem.value(plain.x) and polished.gap < plain.gap


@pytest.mark.parametrize("level", [0.0, 0.3])
def test_a_flat_image_is_its_own_solution(level):
    f = ba.LeastSquares(ba.GaussianBlur((9, 9), 1.0), np.full(81, level))
    result = ba.solve(ba.Problem(f, h=ba.L21(0.1), K=ba.Gradient((9, 9))))
    assert result.converged
    np.testing.assert_allclose(result.x, level, atol=1e-7)
