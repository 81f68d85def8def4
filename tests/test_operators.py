"""Each operator against its dense matrix and its definition. To test a new one, list it."""

import pickle
from functools import cache

import numpy as np
import pytest
from scipy import linalg, ndimage, sparse
from scipy.sparse.linalg import aslinearoperator

import benchmark_accel as ba
from benchmark_accel.model import spectrum
from benchmark_accel.model.operators import Operator, as_operator, base
from benchmark_accel.model.operators.check import check_operator
from benchmark_accel.model.operators.products import Product

MODES = ("reflect", "wrap", "constant")


def convolutions(rng):
    symmetric = np.outer([1, 3, 1], [1, 2, 5, 2, 1]) + np.ones((3, 5))
    kernels = [symmetric, *map(rng.standard_normal, [(2, 3), (4, 4), (1, 1), (7, 10)])]
    for mode in MODES:
        yield from (ba.Convolution(kernel, (4, 5), mode) for kernel in kernels)
        yield ba.Convolution(rng.random(31), 6, mode)
        yield ba.Convolution(np.ones((7, 9, 1)), (3, 4, 2), mode)


def combinations(rng):
    shape, keep = (4, 5), rng.random((4, 5)) < 0.5
    G, F, M = ba.Gradient(shape), ba.Fourier(shape), ba.Mask(keep)
    dense, weights = rng.standard_normal((6, 20)), sparse.diags_array(1 + rng.random(20))
    yield from (-G, 2.5 * M, ba.Difference(9, 2) / 4, 0 * G, np.float64(3) * F, 2 * (M @ F))
    yield from (M @ F, M @ weights @ F, M @ (weights @ F), M @ F @ weights, dense @ F, G @ F)
    yield from (dense @ ba.GaussianBlur(shape, 0.5), G @ dense.T, weights @ ba.Gradient(20))
    yield from (ba.Difference(8) @ ba.Difference(9), M @ aslinearoperator(dense.T))
    yield from (ba.Identity(20) - ba.GaussianBlur(shape, 0.5), weights + ba.Gradient(shape, 0))
    yield from (ba.Stack(parts) for parts in ([G, None], [M, G], [dense, 1e3 * G], [G], [M, M]))
    yield from (ba.Stack([M @ F, ba.Convolution(np.eye(2), shape, "wrap")]), -ba.Stack([M, G]))
    yield ba.Stack([ba.Mask(np.arange(20) % n == 0) for n in range(1, 12)])
    yield ba.Stack([dense, ba.Stack([None, aslinearoperator(dense)])]) @ weights
    yield from (F.scaled(1 + rng.random(40), 1 + rng.random(20)), G.scaled(1 + rng.random(40)))


def operators():
    rng = np.random.default_rng(0)
    yield from (ba.Identity(4), ba.GaussianBlur((5, 6), 0.5))
    yield from (ba.Difference(n, order) for n, order in [(9, 1), (9, 2), (12, 3), (5, 4)])
    yield from map(ba.Gradient, (7, (3, 5), (1, 4), (2, 3, 4)))
    for axes in (0, (0, 1), (2, 0), (1, -1, 0)):
        yield from (ba.Gradient((3, 4, 2), axes, coupled=flag) for flag in (False, True))
    yield ba.Incidence([(0, 1), (2, 1), (1, 3)], 4)
    yield ba.Incidence([(0, 1), (1, 2), (2, 0), (4, 5), (5, 4), (3, 3), (5, 6)], 8, np.arange(7))
    yield from (ba.Mask([True, False, True]), ba.Mask(np.ones((2, 2), bool)))
    yield from map(ba.Fourier, (1, 6, (3, 4), (2, 3, 3)))
    low_rank = rng.standard_normal((7, 3)) @ rng.standard_normal((3, 9))
    for matrix in (low_rank, low_rank.T, rng.standard_normal((4, 9)), np.diag([0.0, 2, -3])):
        forms = np.array, sparse.coo_array, aslinearoperator
        yield from (as_operator("K", form(matrix)) for form in forms)
    yield from convolutions(rng)
    yield from combinations(rng)


OPERATORS = list(operators())
for_each = pytest.mark.parametrize("K", OPERATORS, ids=repr)


@cache
def written_out(K):
    return np.column_stack([K(e) for e in np.eye(K.shape[1])])


def close(actual, expected, tol=1e-11):
    assert np.shape(actual) == np.shape(expected)
    assert np.abs(actual - expected).max(initial=0) <= tol * (1 + np.abs(expected).max(initial=0))


def constants(dense, zero=1e-22):
    """‖K‖², λ_min(KK*), λ⁺_min(KK*) and λ_min(K*K). Below `zero`·‖K‖² is round-off."""
    squares = linalg.svdvals(dense) ** 2
    squares *= squares > zero * squares[0]
    rows, columns = dense.shape
    least, plus = squares[-1], min(squares[squares > 0], default=0)
    return np.array([squares[0], least * (rows <= columns), plus, least * (rows >= columns)])


def claimed(K):
    return np.array([K.norm**2, K.lambda_min, K.lambda_min_plus, K.least_curvature])


def test_every_operator_is_listed():
    def family(cls):
        return {cls}.union(*map(family, cls.__subclasses__()))

    def classes(K):
        return {type(K)}.union(*map(classes, getattr(K, "parts", [])))

    ours = {cls for cls in family(Operator) if cls.__module__.startswith(base.__package__)}
    exported = {getattr(ba, name) for name in ba.__all__ if name != "METHODS"} & family(Operator)
    finished = {cls for cls in ours if not cls.__abstractmethods__}
    assert ba.Mask in exported and exported <= finished <= set().union(*map(classes, OPERATORS))


@for_each
def test_traits_match_the_dense_matrix(K):
    check_operator(K)
    dense, rng = written_out(K), np.random.default_rng(0)
    y, x = map(rng.standard_normal, K.shape)
    close(np.array([K.adjoint(e) for e in np.eye(K.shape[0])]), dense)
    for matrix in (K.dense(), K.matrix()):
        if matrix is not None:
            close(matrix.toarray() if sparse.issparse(matrix) else matrix, dense)
    close(K.columns([0, K.shape[1] - 1]), dense[:, [0, -1]])
    close(K @ x, dense @ x)
    close(y @ K, y @ dense)
    close(np.concatenate([block(x) for block in K.stacked]), dense @ x)
    np.testing.assert_allclose(claimed(K), constants(dense), rtol=2e-4, atol=1e-18)
    close(K.norm**2, constants(dense)[0])
    assert (
        K.norm <= K.norm_bound * (1 + 1e-13) and K.cost > 0 and K.shape[0] % (K.n_blocks or 1) == 0
    )

    gram = dense.T @ dense
    if K.diagonalised_gram is not None:
        close(K.diagonalised_gram.apply(x), gram @ x)
    for step in (0.1, 7.0):
        close(K.resolvent(x, step), np.linalg.solve(np.eye(x.size) + step * gram, x), 1e-8)
    if (null := K.null_space) is not None:
        assert np.linalg.det(null.T @ null) > 1e-6
        assert null.shape[1] == x.size - np.linalg.matrix_rank(dense)
        close(dense @ null, np.zeros((y.size, null.shape[1])))
        close(dense.T @ K.solve_adjoint(dense.T @ y), dense.T @ y)

    if not K.is_opaque:
        close(pickle.loads(pickle.dumps(K))(x), dense @ x)
    assert list(K.fresh().content()) == list(K.content())
    for product, v in ((K, x), (K.adjoint, y)):
        with pytest.raises(ValueError, match="complex"):
            product(v + 1j)


@for_each
def test_sizes_of_rows_and_columns_are_about_right(K):
    dense, rng = np.abs(written_out(K)), np.random.default_rng(0)
    y, x = (rng.uniform(1, 2, n) for n in K.shape)
    terms = dense
    if isinstance(K, Product):  # it sums the terms of one factor, and then those of the other
        terms = np.matmul(*(np.abs(written_out(part)) for part in K.parts))
    for sizes, true in [
        (K.magnitudes(-x), terms @ x),
        (K.adjoint_magnitudes(-y), y @ terms),
        (K.row_norms(), np.linalg.norm(dense, axis=1)),
        (K.row_norms(x), np.linalg.norm(dense * x, axis=1)),
        (K.column_norms, np.linalg.norm(dense, axis=0)),
        (K.weighted_column_norms(y), np.linalg.norm(dense.T * y, axis=1)),
    ]:
        assert sizes.shape == true.shape and sizes.min() >= 0
        assert true.sum() / 3 <= sizes.sum() <= 6 * true.sum()


@for_each
def test_what_serves_large_operators_is_safe(K, monkeypatch):
    monkeypatch.setattr(base, "DENSE_SIDE", 0)
    dense, K = written_out(K), K.fresh()
    (top, *lows), (true_top, *true_lows) = claimed(K), constants(dense, zero=1e-11)
    assert true_top * (1 - 1e-12) <= top <= 1.02 * true_top
    for low, true in zip(lows, true_lows, strict=True):
        assert 0.9 * true - 1e-4 * top <= low <= true * (1 + 1e-9)
    x = np.arange(K.shape[1]) % 3.0
    close(K.resolvent(x, 0.5), np.linalg.solve(np.eye(x.size) + 0.5 * dense.T @ dense, x), 1e-7)


@for_each
def test_a_named_form_is_that_form(K):
    dense = written_out(K)
    if K.is_chain_difference:
        close(dense, np.diff(np.eye(K.shape[1]), axis=0))
    if K.gradient_shape:
        close(dense, written_out(ba.Gradient(K.gradient_shape)))
    if K.blur:
        shape, taps = K.blur
        close(dense, written_out(ba.Convolution(np.outer(taps, taps), shape)))
    if K.is_identity:
        close(dense, np.eye(K.shape[1]))


def test_operators_follow_their_definitions():
    rng = np.random.default_rng(0)
    image, colour = np.arange(6.0).reshape(2, 3) ** 2, rng.standard_normal((4, 5, 3))
    assert ba.Gradient((2, 3))(image.ravel()).tolist() == [9, 15, 21, 0, 0, 0, 1, 3, 0, 7, 9, 0]
    close(ba.Gradient((2, 3)) @ image, ba.Gradient((2, 3))(image.ravel()))
    close(ba.GaussianBlur((2, 3), 1.5) @ image, ndimage.gaussian_filter(image, 1.5).ravel())
    for order in (1, 2, 5):
        close(ba.Difference(60, order) @ colour.ravel(), np.diff(colour.ravel(), order))

    steps = np.array([np.diff(colour, axis=i, append=colour.take([-1], i)) for i in (1, 0)])
    close(ba.Gradient(colour.shape, axes=(1, 0)) @ colour, steps.ravel())
    for coupled, axes in ((False, 0), (True, (0, 3))):
        problem = ba.Problem(h=ba.L21(1), K=ba.Gradient(colour.shape, (0, 1), coupled=coupled))
        close(problem.value(colour.ravel()), np.sqrt((steps**2).sum(axes)).sum())

    keep, spectrum_ = colour > 0, np.fft.fftn(colour, norm="ortho")
    close(ba.Mask(keep) @ colour, colour[keep])
    parts = np.concatenate([spectrum_[keep].real, spectrum_[keep].imag])
    close(ba.Mask(keep) @ ba.Fourier(colour.shape) @ colour, parts)
    assert (ba.Incidence([(0, 2), (2, 1)], 3, [2, 3]) @ [1, 4, 9]).tolist() == [16, -15]

    A, B, D = rng.standard_normal((3, 4)), sparse.eye_array(5, 2), np.diff(np.eye(5), axis=0)
    K = ba.Difference(5)
    close((A @ K @ B).dense(), A @ D @ B)
    close((sparse.csr_matrix(A) @ (D - 3 * K) @ B.toarray()).dense(), -2 * A @ D @ B)
    close(ba.Stack([K, None, D]).dense(), np.vstack([D, np.eye(5), D]))


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("sides", [(3, 3), (2, 4), (1, 6), (6, 5), (9, 12), (8,), (2, 3, 1)])
def test_convolution_is_that_of_ndimage(sides, mode):
    rng = np.random.default_rng(0)
    kernel, image = rng.standard_normal(sides), rng.standard_normal((5, 4, 3)[: len(sides)])
    expected = ndimage.convolve(image, kernel, mode=mode).ravel()
    close(ba.Convolution(kernel, image.shape, mode) @ image, expected)
    close(1e30 * (ba.Convolution(1e-30 * kernel, image.shape, mode) @ image), expected)
    assert (ba.Convolution(np.abs(kernel), image.shape, mode) @ (image > 1.5)).min() >= 0


@pytest.mark.parametrize(
    ("K", "n_blocks"),
    [
        (2 * ba.Gradient((2, 3, 4)), 3),
        (ba.Gradient((2, 3, 4)) @ ba.GaussianBlur((2, 3, 4), 1), 3),
        (sparse.diags_array(np.arange(1.0, 73)) @ ba.Gradient((2, 3, 4)), 3),
        (ba.Mask(np.tile(np.arange(24) < 9, 3)) @ ba.Gradient((2, 3, 4)), 3),
        (ba.Stack([ba.Gradient((2, 3)), None]), 3),
        (ba.Stack([ba.Gradient((2, 3)), ba.Difference(6)]), None),
        (np.ones((6, 72)) @ ba.Gradient((2, 3, 4)), None),
    ],
    ids=repr,
)
def test_blocks_are_known_through_combinations(K, n_blocks):
    assert K.n_blocks == n_blocks


@pytest.mark.parametrize(("n", "order"), [(300, 2), (300, 3), (150, 5)])
def test_constants_of_long_higher_differences(n, order):
    K = ba.Difference(n, order)
    values = linalg.svdvals(np.diff(np.eye(n), order, axis=0))
    assert values[0] <= K.norm <= 1.001 * values[0]
    assert 0.99 * values[-1] ** 2 <= K.lambda_min <= values[-1] ** 2 * (1 + 1e-6)


def test_large_operators_are_never_written_out_densely():
    rng, shape = np.random.default_rng(0), (256, 256, 3)
    G, keep = ba.Gradient(shape, (0, 1)), rng.random(shape) < 0.5
    assert (ba.Mask(keep) @ ba.Fourier(shape)).norm == 1 and G.null_space.shape[1] == 3
    assert ba.Convolution(rng.random((9, 9, 1)), shape).matrix() is None
    assert G.norm <= ba.Stack([G, ba.Mask(keep)]).norm <= 3

    n = 20_000
    path = np.column_stack([np.arange(n - 1), np.arange(1, n)])
    assert 0.99 <= ba.Incidence(path, n).lambda_min / ba.Difference(n).lambda_min <= 1
    for edges in (np.delete(path, 7, 0), np.vstack([path[1:], rng.integers(1, n, (3 * n, 2))])):
        K = ba.Incidence(edges, n)
        v = K.adjoint(rng.standard_normal(len(edges)))
        assert K.null_space.shape == (n, 2)
        close(K.adjoint(K.solve_adjoint(v)), v, 1e-14)


@pytest.mark.parametrize("seed", range(10))
def test_estimates_err_on_the_safe_side(seed):
    rng = np.random.default_rng(seed)
    values = 0.01 + rng.random(3000) ** rng.uniform(0.2, 5)
    values[0] *= 1 + seed % 2 * 0.002
    top = spectrum.largest_eigenvalue(values.__mul__, values.size)
    assert values.max() <= top <= 1.01 * values.max()
    values[1:5] = 0
    least = values[values > 0].min()
    assert 0.9 * least <= spectrum.smallest_eigenvalue(values.__mul__, values.size, True) <= least
    assert spectrum.smallest_eigenvalue(values.__mul__, values.size, False) == 0


@pytest.mark.parametrize("size", [1, 2, 9, 60])
@pytest.mark.parametrize("unit", [1e-200, 1.0, 1e200])
def test_the_top_ritz_pair_is_that_of_the_full_matrix(size, unit):
    rng = np.random.default_rng(size)
    alphas, betas = 2 + rng.random(size), rng.random(size - 1)
    values, vectors = np.linalg.eigh(np.diag(alphas) + np.diag(betas, -1))
    value, residual = spectrum._Tridiagonal(unit * alphas, unit * betas, 0.5).top_pair()
    assert value / unit == pytest.approx(values[-1], rel=1e-13)
    assert residual == pytest.approx(0.5 * abs(vectors[-1, -1]), abs=1e-13)


@pytest.mark.parametrize("shape", [(7, 6), (7, 6, 2)])
def test_a_stack_integrates_through_its_differences_if_the_rest_sees_their_null_space(shape):
    rng, D = np.random.default_rng(0), ba.Gradient(shape, axes=(0, 1))
    A, v = rng.random((5, D.shape[1])), rng.standard_normal(D.shape[1])
    K = ba.Stack([A, D])
    assert K.null_space.shape == (v.size, 0)
    close(K.adjoint(K.solve_adjoint(v)), v)
    assert ba.Stack([A - A.mean(axis=1, keepdims=True), D]).null_space is None
