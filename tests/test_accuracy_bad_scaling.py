"""No false claim on badly scaled data.

A tame problem is solved by Clarabel, and then disguised by changes of units and origins. These are
by powers of two, and so exact: the optimum of the disguised problem is known.
"""

from types import SimpleNamespace

import numpy as np
import pytest
from clarabel_optimum import clarabel_optimum
from scipy import sparse

import benchmark_accel as ba

N = 6


def regression(seed):
    """build(disguised) gives a problem and the map of its x to the tame x, whose first entry is
    an intercept that no penalty touches."""
    rng = np.random.default_rng(seed)
    A = np.c_[np.ones(20), np.round(256 * rng.standard_normal((20, N - 1))) / 256]
    b = np.round(256 * (A @ rng.standard_normal(N) + rng.standard_normal(20))) / 256
    C, touched = np.c_[np.zeros(3), rng.standard_normal((3, N - 1))], np.arange(N) > 0
    middle = C @ rng.uniform(0, 0.4, N)

    def maybe(powers):
        return 2.0**powers * (rng.random() < 0.4)

    units = np.maximum(maybe(rng.integers(0, 24, N)), 1) / 64
    rows, energy = np.maximum(maybe(rng.integers(0, 20, 3)), 1), 4.0 ** rng.integers(-9, 10)
    offset, years = maybe(rng.integers(10, 24)), maybe(rng.integers(2, 11)) * touched
    g_kind, h_kind, hides_f = rng.integers(4), rng.integers(4), rng.random() < 0.3

    def build(disguised):
        d, r, e = (units, rows, energy) if disguised else (np.ones(N), np.ones(3), 1.0)
        design = e**0.5 * (A + disguised * years) * d
        store = sparse.csr_array if seed % 2 else np.asarray
        f = ba.LeastSquares(store(design), e**0.5 * (b + disguised * offset))
        if disguised and hides_f:
            f = SimpleNamespace(value=f.value, grad=f.grad, smoothness=f.smoothness, dim=N)
        limit = np.where(touched, 0.5 / d, np.inf)
        positive = ba.Box(np.where(touched, 0, -np.inf))
        g = [None, ba.L1(e * d * touched), positive, ba.Box(-limit, limit)][g_kind]
        one_sided = ba.Box(r * (middle - [0.1, 1e9, np.inf]), r * (middle + 0.1))
        h = [None, ba.L1(e / r), ba.Equality(r * middle), one_sided][h_kind]
        return ba.Problem(f, g, h, store(r[:, None] * C * d))

    def tame(x):
        x = x.astype(np.longdouble) * units
        return (x + ~touched * (years @ x - offset)).astype(float)

    return build(False), build(True), tame, energy


def test_no_false_claim_in_awkward_units():
    solved = 0
    for seed in range(100):
        plain, problem, tame, energy = regression(seed)
        optimum, tol = clarabel_optimum(plain)[0], (1e-3, 1e-6)[seed % 3 > 0]
        result = ba.solve(problem, tol=tol, max_iter=3000)
        x = tame(result.x)
        excess = plain.value(x) - optimum
        assert result.status in ("converged", "max_iter"), seed
        assert result.gap is None or excess <= result.gap / energy + 1e-8 * optimum, seed
        if result.converged:
            solved += 1
            assert abs(excess) <= (tol + 1e-8) * optimum, seed
            image = plain.K(x)
            assert np.abs(image - plain.h.nearest(image)).max() <= 10 * tol, seed
    assert solved >= 60  # so that silence cannot pass


@pytest.mark.parametrize("polish", [True, False])
@pytest.mark.parametrize("level", [1e4, 1e7, 1e9])
def test_a_line_through_three_years(level, polish):
    problem = ba.Problem(
        ba.LeastSquares([[1, 2000], [1, 2001], [1, 2002]], [level, level + 1, level])
    )
    result = ba.solve(problem, tol=1e-4, polish=polish)
    excess = problem.value(result.x) - 1 / 3
    assert result.gap >= excess - 1e-7
    assert result.converged or not polish
    assert excess <= 1e-4 / 3 or not result.converged


@pytest.mark.parametrize("backend", ["numpy", "compiled"])
@pytest.mark.parametrize("offset", [1e5, 1e7, 1e9])
def test_a_bound_from_a_far_start_is_true_in_deblurring(offset, backend):
    b, blur = np.random.default_rng(0).integers(0, 64, 128) / 64, ba.GaussianBlur((8, 16), 1.0)

    def deblurring(b):
        return ba.Problem(ba.LeastSquares(blur, b), h=ba.L21(5.0), K=ba.Gradient((8, 16)))

    optimum, problem = clarabel_optimum(deblurring(b))[0], deblurring(b + offset)
    for n in (1, 300):
        result = ba.solve(problem, max_iter=n, backend=backend, polish=False)
        lower = problem.value(result.x) - result.gap
        assert lower <= optimum + 1e-15 * result.gap + 1e-6


@pytest.mark.parametrize("idle", [0, 300])  # beyond 200 entries, f gets no local model
@pytest.mark.parametrize("is_own", [False, True])
def test_a_large_column_does_not_hide_a_small_one(is_own, idle):
    f = ba.LeastSquares(
        sparse.block_diag([[[1, -1e7], [1, -2e7], [1, -3e7]], np.eye(idle)]),
        np.r_[1, 4, 1, np.zeros(idle)],
    )
    own = SimpleNamespace(value=f.value, grad=f.grad, smoothness=f.smoothness, dim=f.dim)
    result = ba.solve(ba.Problem(own if is_own else f, ba.Box(0)), max_iter=2000)
    assert result.converged or is_own
    assert not result.converged or f.value(result.x) == pytest.approx(3, rel=1e-6)


@pytest.mark.parametrize("noise", [1e-5, 1e-7, 1e-9])
@pytest.mark.parametrize("g", [None, ba.Box(0, 1)])
def test_a_nearly_flat_image_has_no_optimum_of_zero(noise, g):
    b = 0.5 + noise * np.random.default_rng(0).standard_normal(64)
    for A in (None, ba.GaussianBlur((8, 8), 1.0)):
        problem = ba.Problem(ba.LeastSquares(A, b), g, ba.L21(10.0), ba.Gradient((8, 8)))
        result = ba.solve(problem, tol=1e-3, max_iter=3000)
        assert "zero" not in result.message
        optimum = 32 * np.var(b)  # the constant image
        assert not result.converged or problem.value(result.x) <= 1.001 * optimum


@pytest.mark.parametrize("role", ["f", "h"])
def test_a_true_optimum_of_zero_is_named(role):
    A = np.random.default_rng(0).standard_normal((5, 9))
    terms = {"f": ba.LeastSquares(A, A[:, 0])}, {"h": ba.LeastSquares(None, A[:, 0]), "K": A}
    result = ba.solve(ba.Problem(**terms[role == "h"]), polish=False)
    assert result.converged and "optimum taken as zero" in result.message
    np.testing.assert_allclose(A @ result.x, A[:, 0], atol=1e-7)
