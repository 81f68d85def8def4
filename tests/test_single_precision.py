"""Denoising in single precision: the same run, judged as strictly, and only where it is safe."""

import numpy as np
import pytest

import benchmark_accel as ba
from benchmark_accel.kernels import precision, with_compiled_parts
from benchmark_accel.run import Run

SHAPE = 100, 110


def stripes(unit=1.0, offset=0.0, weight=2.0):
    """Two flat halves. Each moves towards the other by the weight over its width."""
    b = unit * (offset + np.tile(np.repeat([0.0, 1.0], 55), SHAPE[0]))
    problem = ba.Problem(ba.LeastSquares(None, b), None, ba.L21(unit * weight), ba.Gradient(SHAPE))
    return problem, unit**2 * SHAPE[0] * (weight - weight**2 / 55)


def noisy(shape=SHAPE):
    b = np.random.default_rng(0).random(shape).ravel()
    return ba.Problem(ba.LeastSquares(None, b), None, ba.L21(0.2), ba.Gradient(shape))


def was_single(result):
    return np.array_equal(result.x, result.x.astype(np.float32))


@pytest.mark.parametrize("shape", [SHAPE, (400, 270)])
@pytest.mark.parametrize("method", ["acv-1", "acv-2", "apdtr-1", "apdtr-2"])
def test_the_iterates_are_the_definitions_to_round_off(method, shape):
    single, double = Run(noisy(shape), method, tol=1e-3), Run(noisy(shape), method, backend="numpy")
    single.advance(40), double.advance(40)
    assert single.x.dtype == np.float32
    np.testing.assert_allclose(single.x, double.x, atol=1e-5)
    np.testing.assert_allclose(single.y, double.y, atol=1e-5)


def test_a_point_in_single_precision_is_judged_in_double():
    problem, run = noisy(), Run(noisy(), "acv-1", tol=1e-3)
    run.advance(20)
    twin, x, y = with_compiled_parts(problem), run.x.astype(float), run.y.astype(float)
    pull = problem.K.adjoint(y)
    assert twin.value(run.x) == pytest.approx(problem.value(x), rel=1e-13)
    assert twin.dual_bound(run.y, run.x) == pytest.approx(
        pull @ (problem.f.b - pull / 2), rel=1e-12
    )


@pytest.mark.parametrize(
    ("unit", "offset", "tol", "is_single"),
    [
        (1, 0, 1e-2, True),
        (65535, 0, 1e-2, True),
        (1e-8, 0, 1e-2, True),
        (1, 0, 1e-7, False),
        (1, 1e5, 1e-2, False),
        (1e25, 0, 1e-2, False),
        (1e-25, 0, 1e-2, False),
    ],
)
def test_the_gap_bounds_the_true_error_in_any_units(unit, offset, tol, is_single):
    problem, optimum = stripes(unit, offset)
    result = ba.solve(problem, tol=tol)
    assert result.converged and was_single(result) == is_single
    assert result.x.dtype == result.y.dtype == float
    assert problem.value(result.x) - optimum <= result.gap + 1e-11 * optimum <= tol * optimum
    assert np.hypot(*result.y.reshape(2, -1)).max() <= problem.h.weight * (1 + 1e-14)


def test_a_wrong_guess_is_finished_in_double_precision(monkeypatch):
    monkeypatch.setattr(precision, "EPSILON", 0.0)
    problem, optimum = stripes(offset=1e4)
    result = ba.solve(problem, tol=1e-6)
    assert result.converged and result.n_iter > precision.MOST_ITERATIONS
    assert problem.value(result.x) <= (1 + 1e-6) * optimum


@pytest.mark.parametrize(
    "options",
    [
        {"polish": False},
        {"steps": "grid-3"},
        {"backend": "numpy"},
        {"x0": np.zeros(SHAPE).ravel()},
    ],
)
def test_double_precision_is_kept_on_request(options):
    assert not was_single(ba.solve(noisy(), tol=1e-2, **options))
