"""Inputs that break libraries of this kind: each gets the right answer or a clear error."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from clarabel_optimum import clarabel_optimum
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from sklearn.datasets import load_breast_cancer, load_digits

import benchmark_accel as ba

RNG = np.random.default_rng(0)
A, B = RNG.integers(0, 101, (12, 6)).astype(float), RNG.integers(0, 101, 12).astype(float)


@pytest.fixture(params=["numpy", "compiled"])
def solve(request):
    return partial(ba.solve, backend=request.param)


def fused(A=A, b=B, K=None):
    return ba.Problem(
        ba.LeastSquares(A, b), ba.L1(50), ba.L1(50), ba.Difference(6) if K is None else K
    )


def test_norm_is_not_the_spectral_radius():
    assert 10.0990195 <= ba.Problem(h=ba.L1(1), K=[[1, 10], [0, 1]]).K_norm <= 10.0990196


@pytest.mark.parametrize("n", [5, 300, 20_000])
def test_norm_of_matrix_free_differences(n):
    def norm():
        return ba.Problem(h=ba.L1(1), K=aslinearoperator(ba.Difference(n).matrix())).K_norm

    assert ba.Difference(n).norm <= norm() == norm() <= 1.005 * ba.Difference(n).norm


def test_gap_is_finite_when_the_dual_sits_on_its_boundary(solve):
    problem = ba.Problem(ba.LeastSquares(None, [1, -2, 3]), h=ba.L1(0.1))
    for n in range(1, 30):
        assert np.isfinite(solve(problem, steps=ba.Steps(0.1, 3, 1), tol=0, max_iter=n).gap)


def test_callers_arrays_are_neither_changed_nor_followed(solve):
    arrays = A.copy(), B.copy(), np.ones(6), np.ones(5)
    for array in arrays:
        array.flags.writeable = False
    problem = fused(*arrays[:2])
    first = solve(problem, x0=arrays[2], y0=arrays[3], callback=lambda iterate: iterate.x.fill(7))
    arrays[0].flags.writeable = True
    arrays[0][:] = 0
    second = solve(problem, x0=arrays[2], y0=arrays[3])
    assert first.converged and np.array_equal(first.x, second.x)


@pytest.mark.parametrize(
    "method", [m.name for m in ba.METHODS.values() if m.restrictions == "none"]
)
@pytest.mark.parametrize("h", [ba.Equality([0.0]), ba.Equality(0)])
def test_extrapolation_survives_aliasing(method, h):
    result = ba.solve(ba.Problem(h=h), method, x0=[1.0])
    assert result.converged and abs(result.x[0]) <= 1e-6


def test_vector_weights(solve):
    assert ba.Problem(g=ba.L1([1, 2])).value([1, -1]) == 3
    result = solve(ba.Problem(ba.LeastSquares(None, [3, -3]), h=ba.L1([1, 2])), tol=1e-12)
    np.testing.assert_allclose(result.x, [2, -1], atol=1e-5)


def split_entries(matrix):
    """A COO matrix of int8 in which each entry is the sum of three stored ones."""
    coo = sparse.coo_array(matrix)
    data = np.concatenate([coo.data, 0 * coo.data + 100, 0 * coo.data - 100]).astype(np.int8)
    return sparse.coo_array((data, np.tile(coo.coords, 3)), shape=matrix.shape)


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize(
    "form",
    [
        *(partial(np.asarray, dtype=kind) for kind in ("i1", "u1", "f2", "f4", ">f8", "g", "O")),
        *(np.asfortranarray, np.matrix, np.ma.array, np.ndarray.tolist, pd.DataFrame),
        *(
            sparse.csr_matrix,
            sparse.csc_array,
            sparse.lil_array,
            sparse.dok_array,
            sparse.dia_array,
        ),
        lambda M: np.repeat(M, 2, axis=1)[:, ::2],
        lambda M: sparse.csr_array(M.astype(np.int8)),
        lambda M: aslinearoperator(M.astype(np.int8)),
        split_entries,
    ],
)
def test_any_form_of_the_same_numbers(form):
    expected = ba.solve(fused(K=A[:3]), tol=1e-12).x
    result = ba.solve(fused(form(A), B.astype(np.uint8)[:, None], form(A[:3])), tol=1e-12)
    np.testing.assert_allclose(result.x, expected, atol=1e-6)


def test_small_integers_do_not_wrap():
    signal = np.array([5, 3], np.uint8)
    assert ba.Problem(h=ba.L1(1), K=ba.Difference(2)).value(signal) == 2
    assert ba.Gradient(2)(signal)[0] == -2
    assert ba.LeastSquares(np.full((3, 3), 100, np.int8), [0, 0, 0]).smoothness == pytest.approx(
        9e4
    )


@pytest.mark.parametrize("scale", [1e-30, 1e-8, 1e8, 1e30])
def test_units_do_not_change_the_run(solve, scale):
    scaled = ba.Problem(
        ba.LeastSquares(A * scale, B),
        ba.L1(50 * scale),
        ba.L1(50),
        ba.Difference(6).matrix() * scale,
    )
    expected = solve(fused(), tol=0, max_iter=60).x
    np.testing.assert_allclose(solve(scaled, tol=0, max_iter=60).x * scale, expected, atol=1e-7)
    assert solve(scaled).converged


@pytest.mark.parametrize("load", [load_digits, load_breast_cancer])
def test_raw_features_with_zero_columns_or_mixed_units(solve, load):
    features, target = load(return_X_y=True)
    problem = ba.Problem(ba.LeastSquares(features[:300], target[:300]), ba.L1(1.0))
    result = solve(problem, polish=False)
    assert result.converged
    assert problem.value(result.x) == pytest.approx(clarabel_optimum(problem)[0], rel=1e-6)


def test_constraints_in_mixed_units(solve):
    K = A[:3] * np.array([[1e-6], [1], [1e6]])
    result = solve(ba.Problem(g=ba.SquaredL2(1), h=ba.Equality(K @ B[:6]), K=K))
    np.testing.assert_allclose(result.x, np.linalg.pinv(A[:3]) @ A[:3] @ B[:6], rtol=1e-3)
    assert result.converged


@pytest.mark.parametrize("problem", [fused(b=0 * B), fused(0 * A), ba.Problem(dim=500)])
def test_optimal_start_converges_at_once(solve, problem):
    result = solve(problem)
    assert result.converged and result.n_iter == 0 and not result.x.any()


def test_zero_operator(solve):
    plain = ba.Problem(ba.LeastSquares(A, B), ba.L1(50))
    np.testing.assert_allclose(
        solve(fused(K=np.zeros((2, 6))), tol=1e-12).x, solve(plain, tol=1e-12).x, atol=1e-6
    )


@pytest.mark.parametrize("level", [0.0, 0.3, 1e9])
def test_constant_image(solve, level):
    problem = ba.Problem(
        ba.LeastSquares(None, np.full(20, level)), None, ba.L21(0.1), ba.Gradient((4, 5))
    )
    result = solve(problem)
    assert result.converged
    np.testing.assert_allclose(result.x, level, rtol=1e-7)


@pytest.mark.parametrize("offset", [1e3, 1e6, 1e8])
def test_an_offset_does_not_hide_the_error(solve, offset):
    def denoising(b):
        return ba.Problem(ba.LeastSquares(None, b), None, ba.L21(0.1), ba.Gradient((3, 4)))

    result = solve(denoising(B / 100 + offset))
    optimum = clarabel_optimum(denoising(B / 100))[0]
    assert result.converged
    assert denoising(B / 100).value(result.x - offset) == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("h", [None, ba.L1(1)])
def test_an_optimum_of_zero_converges(solve, h):
    result = solve(
        ba.Problem(ba.LeastSquares(A, A.sum(axis=1)), h=h, K=ba.Difference(6)), polish=False
    )
    assert result.converged and result.n_iter < 10_000
    np.testing.assert_allclose(result.x, 1, rtol=1e-6)


@pytest.mark.parametrize("rmatvec", [lambda y: A[:6] @ y, lambda y: 1.001 * A[:6].T @ y, None])
def test_wrong_adjoint_is_refused(rmatvec):
    operator = LinearOperator((6, 6), lambda x: A[:6] @ x, rmatvec, dtype=float)
    for build in (partial(fused, K=operator), partial(ba.LeastSquares, operator, B[:6])):
        with pytest.raises(ValueError, match="adjoint"):
            build()


@pytest.mark.parametrize(
    "terms",
    [
        {"h": ba.Equality([0, 1]), "K": [[1, 0], [1, 0]]},
        {"h": ba.Equality([0, 1e-9]), "K": [[1e6, 0], [1, 0]]},
        {"h": ba.Box([-np.inf, 1], [0, np.inf]), "K": [[1, 1], [1, 1]]},
        {"g": ba.Box(0, 1), "h": ba.Equality([3]), "K": [[1, 1]]},
        {"h": ba.Equality([1]), "K": [[0, 0]]},
    ],
)
@pytest.mark.parametrize("f", [None, ba.LeastSquares(None, [1e-9, 2e-9])])
def test_infeasible_constraints_are_named(solve, terms, f):
    result = solve(ba.Problem(f, **terms))
    assert not result.converged and result.message.startswith("infeasible")
    assert result.n_iter < 20_000


@pytest.mark.parametrize("f", [ba.LeastSquares(A, B), ba.Logistic(A, np.sign(B - 50.5))])
@pytest.mark.parametrize("g", [ba.L1(1), ba.Box(-1, 1)])
def test_steps_too_large_stop_early_with_the_condition(solve, f, g):
    problem = ba.Problem(f, g, ba.L1(1), ba.Difference(6))
    result = solve(problem, steps=ba.Steps(100 / problem.L_f, problem.L_f / 8, 0.5))
    assert not result.converged and result.n_iter < 1000 and np.isfinite(result.x).all()
    assert result.message.startswith("diverged") and "L_f·eta_x·eta_z ≤ 1" in result.message


@pytest.mark.parametrize(
    ("build", "name"),
    [
        (lambda: fused(A * np.nan), "A contains NaN"),
        (lambda: fused(sparse.csr_array(A + np.inf)), "A contains inf"),
        (lambda: fused(b=B + np.inf), "b contains inf"),
        (lambda: fused(A + 1j), "A must hold real"),
        (lambda: fused(sparse.csr_array(A + 1j)), "A must hold real"),
        (lambda: fused(K=aslinearoperator(A + 1j)), "K must hold real"),
        (lambda: fused(b=B.astype(str)), "b must hold real"),
        (lambda: fused(b=np.ma.masked_less(B, 50)), "b has masked"),
        (lambda: fused([[1, 2], [3]]), "A must be an array"),
        (lambda: fused(A[0]), "A must be a matrix"),
        (lambda: fused(b=B[:5]), "b has 5 entries"),
        (lambda: fused(b=np.ones((12, 2))), "b has 24 entries"),
        (lambda: fused(K=np.eye(5)), "columns of K is 5"),
        (lambda: ba.L1([1, -1]), "weight must not be negative"),
        (lambda: ba.ElasticNet(1, np.nan), "l2 contains NaN"),
        (lambda: ba.Huber(1, 0), "delta"),
        (lambda: ba.Box(1, 0), "lower"),
        (lambda: ba.Logistic(A, B > 50), "labels"),
        (lambda: ba.Problem(ba.L1(1)), "f must be smooth"),
        (lambda: ba.Problem(g=np.ones(3)), "g must be a function"),
        (lambda: ba.Problem(ba.LeastSquares(A, B), ba.L1([1])), "g takes vectors of length 1"),
        (lambda: ba.Problem(h=ba.L21(1, ndim=2), K=ba.Difference(4)), "ndim"),
        (lambda: ba.solve(ba.Problem(g=ba.L1(1))), "length of x"),
        (lambda: ba.solve(fused(), x0=[1]), "x0"),
        (lambda: ba.solve(fused(), y0=np.full(5, np.nan)), "y0"),
        (lambda: ba.solve(fused(), tol=-1), "tol"),
        (lambda: ba.solve(fused(), max_iter=1.5), "max_iter"),
        (lambda: ba.solve(fused(), "acv"), "method must be one of .*acv-1"),
        (lambda: ba.solve(fused(), steps=0.1), "steps"),
        (lambda: ba.solve(fused(), steps=ba.Steps(0.1)), "eta_y"),
        (lambda: ba.solve(fused(), "pddy", ba.Steps(1, 1, 0.5)), "eta_z"),
        (lambda: ba.solve(fused(), chebyshev=True), "Kx = b"),
        (lambda: ba.solve(fused(), "pddy", backend="compiled"), "compiled"),
        (lambda: ba.Steps(-1), "eta_x"),
        (lambda: ba.Problem(g=ba.L1), "g is the class"),
        (lambda: fused(A * 1e160), "A has entries of size"),
    ],
)
def test_bad_input_is_named(build, name):
    with pytest.raises(ValueError, match=name):
        build()
