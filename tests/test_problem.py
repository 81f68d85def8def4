"""Stating a problem: lists of terms, images and complex data, and what is refused."""

import numpy as np
import pytest
from scipy import ndimage, sparse
from scipy.sparse.linalg import LinearOperator

import benchmark_accel as ba
from benchmark_accel.model.operators.check import check_operator

rng = np.random.default_rng(0)
SHAPE = (4, 6)
IMAGE, X = rng.random((2, *SHAPE))
KEEP = rng.random(SHAPE) < 0.5
G, BLUR = ba.Gradient(SHAPE), ba.Convolution(np.ones((2, 2)), SHAPE)
MRI, SPECTRUM = ba.Mask(KEEP) @ ba.Fourier(SHAPE), np.fft.fftn(IMAGE, norm="ortho")


def test_lists_add_their_terms():
    volume, A = rng.random((2, 3, 4)), rng.standard_normal((5, 24))
    steps = np.array([np.diff(volume, axis=i, append=volume.take([-1], i)) for i in range(3)])
    problem = ba.Problem(
        h=[ba.L21(2), ba.L21(3), ba.L1(5), ba.SquaredL2(2), None],
        K=[ba.Gradient(volume.shape), ba.Gradient(volume.shape, 1), None, A.tolist(), A],
    )
    terms = np.linalg.norm(steps, axis=0), np.abs(steps[1]), volume, (A @ volume.ravel()) ** 2
    assert problem.dual_dim == 72 + 24 + 24 + 5 + 5
    assert problem.value(volume.ravel()) == pytest.approx(
        np.dot([2, 3, 5, 1], [term.sum() for term in terms])
    )


@pytest.mark.parametrize(
    ("terms", "value"),
    [
        ({"h": ba.L1(1), "K": [[1, 2], [3, 4]]}, 10),
        ({"h": [ba.L1(1)], "K": [np.array([1, 2]), np.array([3, 4])]}, 10),
        ({"h": (ba.L1(1),), "K": ([[1, 2], [3, 4]],)}, 10),
        ({"h": [ba.L1(1), ba.L1([1, 2])]}, 5),
        ({"h": [ba.L1(1), ba.L1(2)], "K": ba.Stack([[[1, 2]], None])}, 7),
        ({"g": ba.L1(1), "h": [], "K": [], "dim": 2}, 2),
    ],
)
def test_ways_to_write_h_and_k(terms, value):
    assert ba.Problem(**terms).value([1, 1]) == value


@pytest.mark.parametrize(
    ("state", "is_image"),
    [
        (lambda: (ba.LeastSquares(None, IMAGE), None, ba.L21(1), G), True),
        (lambda: (ba.LeastSquares(None, IMAGE.ravel()), None, ba.L21(1), G), False),
        (lambda: (ba.LeastSquares(BLUR, IMAGE.reshape(-1, 1)), ba.L1(1)), False),
        (lambda: (ba.LeastSquares(2 * BLUR, IMAGE), ba.L1(1)), True),
        (lambda: (ba.LeastSquares(BLUR.matrix(), IMAGE), ba.L1(1)), True),
        (lambda: (ba.LeastSquares(ba.Mask(KEEP), np.where(KEEP, IMAGE, np.nan)), ba.L1(1)), True),
        (lambda: (ba.LeastSquares(MRI, SPECTRUM), ba.L1(1)), True),
        (lambda: (ba.LeastSquares(MRI, SPECTRUM[KEEP]), ba.L1(1)), False),
        (lambda: (ba.Poisson(BLUR, IMAGE), ba.Box(0, 1)), True),
        (lambda: (None, ba.L1(1, center=IMAGE), ba.L21(1), G), True),
        (lambda: (None, ba.Box(0), [ba.KL(IMAGE, 1), ba.L21(1)], [BLUR, G]), True),
        (lambda: (None, ba.SquaredL2(1), ba.L1(np.ones((2, *SHAPE))), G), True),
    ],
)
def test_x_has_the_shape_of_the_data(state, is_image):
    problem = ba.Problem(*state())
    assert problem.shape == (SHAPE if is_image else (24,))
    assert problem.with_terms(g=ba.Box(0, 0.5)).shape == problem.fresh().shape == problem.shape
    for measure in (problem.value, problem.infeasibility):
        assert measure(2 * X.reshape(problem.shape)) == measure(2 * X.ravel())
    assert (str(SHAPE) in repr(problem).splitlines()[-2]) == is_image


def test_complex_data_is_fitted_by_its_modulus():
    squares, weights = np.abs(np.fft.fftn(X, norm="ortho") - SPECTRUM) ** 2 / 2, 1 + IMAGE
    blurred = ndimage.convolve(X, np.ones((2, 2)))
    for f, expected in [
        (ba.LeastSquares(MRI, SPECTRUM[KEEP]), squares[KEEP]),
        (ba.LeastSquares(MRI, MRI @ IMAGE), squares[KEEP]),
        (ba.LeastSquares(MRI, SPECTRUM, weights), (weights * squares)[KEEP]),
        (ba.LeastSquares(ba.Fourier(SHAPE), SPECTRUM), squares),
        (
            ba.LeastSquares(ba.Stack([BLUR, MRI]), np.r_[np.zeros(24), SPECTRUM[KEEP]]),
            np.r_[blurred.ravel() ** 2 / 2, squares[KEEP]],
        ),
    ]:
        assert f(X.ravel()) == pytest.approx(expected.sum())


def test_a_problem_prints_its_terms():
    problem = ba.Problem(h=[ba.L21(0.1), ba.L1(2)], K=[G, MRI])
    assert "K=[Gradient((4, 6)),\n       Mask(<" in repr(problem) and "L1(weight=2" in repr(problem)


def user_operator(matvec, rmatvec):
    return LinearOperator((3, 3), matvec, rmatvec, dtype=float)


class Boastful(ba.Identity):
    norm = 0.9


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (lambda: ba.Difference(3, order=3), "order must be less than n = 3"),
        (lambda: ba.Difference(3, order=0), "order must be an integer"),
        (lambda: ba.Gradient(SHAPE, axes=2), "axes"),
        (lambda: ba.Gradient(SHAPE, axes=(1, -1)), "axes"),
        (lambda: ba.Gradient(SHAPE, axes=()), "axes"),
        (lambda: ba.Gradient(SHAPE, axes=0.5), "axes"),
        (lambda: ba.Incidence([(0, 1), (1, 3)], 3), r"edges\[1\] names the node 3"),
        (lambda: ba.Incidence([(-1, 1)], 3), r"edges\[0\] names the node -1"),
        (lambda: ba.Incidence([(0, 1.5)], 3), r"edges\[0\]"),
        (lambda: ba.Incidence([(0, 1, 2)], 3), "edges must be one or more pairs"),
        (lambda: ba.Incidence([], 3), "edges must be one or more pairs"),
        (lambda: ba.Incidence([(0, 1)], 3, [1, 2]), "weights has 2 entries"),
        (lambda: ba.Incidence([(0, 1)], 3, -1), "weights must not be negative"),
        (lambda: ba.Mask([0, 1, 1]), "keep must be a boolean array"),
        (lambda: ba.Mask([False]), "keep is true nowhere"),
        (lambda: ba.Fourier((4, 0)), "shape"),
        (lambda: ba.Convolution([1, 2], 5, "nearest"), "mode must be"),
        (lambda: ba.Convolution(np.eye(3), (4, 4, 3)), "kernel has 2 axes"),
        (lambda: ba.Convolution([1j], 5), "kernel must hold real"),
        (lambda: ba.Convolution([np.nan], 5), "kernel contains NaN"),
        (lambda: G @ ba.Difference(24), "24 columns and Difference.24. has 23 rows"),
        (lambda: ba.Mask(KEEP.T) @ ba.Fourier(SHAPE), r"takes the shape \(6, 4\)"),
        (lambda: ba.Fourier(SHAPE) @ ba.Fourier(SHAPE), "complex"),
        (lambda: ba.Difference(4) @ np.ones(5), "takes vectors of length 4"),
        (lambda: ba.Identity(2.5), "n must be an integer"),
        (lambda: ba.Stack([[[1, None]]]), r"operators\[0\] contains NaN"),
        (lambda: G + BLUR, "equal shapes"),
        (lambda: np.ones(48) * G, "c in c . A must be one number"),
        (lambda: G * BLUR, "for a product write A @ B"),
        (lambda: 1j * G, "c in c . A must hold real"),
        (lambda: ba.Stack([G, np.eye(3)]), r"operators\[1\] has 3 columns"),
        (lambda: ba.Stack([]), "operators must be a list"),
        (lambda: ba.Problem(h=[ba.L1(1)] * 2, K=[G]), "h has 2 and K has 1"),
        (lambda: ba.Problem(h=[ba.L1(1)] * 2, K=[[1, 2], [3, 4]]), "h has 2 and K has 1"),
        (lambda: ba.Problem(h=ba.L1(1), K=[G, None]), "h has 1 and K has 2"),
        (lambda: ba.Problem(h=[ba.L1(1)] * 2, K=[G, sparse.eye(3)]), r"K\[1\] has 3 columns"),
        (lambda: ba.Problem(h=[ba.L1(1), ba.L1([1, 2])], K=[G, None]), r"h\[1\] takes vectors"),
        (lambda: ba.Problem(h=[ba.L1(1), ba.L1(2)]), "pass dim"),
        (lambda: ba.LeastSquares(BLUR, IMAGE.T), r"b has the shape \(6, 4\)"),
        (lambda: ba.LeastSquares(np.ones((24, 3)), IMAGE), "b must be a flat vector"),
        (lambda: ba.LeastSquares(np.eye(4), IMAGE), r"b has 24 entries in the shape \(4, 6\)"),
        (lambda: ba.LeastSquares(MRI, SPECTRUM.T), r"or all of b in the shape \(4, 6\)"),
        (lambda: ba.LeastSquares(MRI, SPECTRUM.ravel()), r"give b\[keep\]"),
        (lambda: ba.LeastSquares(ba.Mask(KEEP), SPECTRUM), "b must hold real"),
        (lambda: ba.LeastSquares(ba.Mask(KEEP), np.ma.array(IMAGE, mask=KEEP)), "b has masked"),
        (lambda: ba.Problem(ba.LeastSquares(None, IMAGE.T), None, ba.L21(1), G), "K needs"),
        (lambda: ba.Problem(h=ba.KL(IMAGE.T), K=BLUR), "the data of h has the shape"),
        (lambda: ba.Problem(ba.LeastSquares(None, IMAGE)).value(X.T), "x must be flat or of"),
        (lambda: check_operator(user_operator(np.abs, np.abs)), "K is not linear"),
        (lambda: check_operator(user_operator(lambda x: x + 1, np.copy)), "K is not linear"),
        (lambda: check_operator(user_operator(np.cumsum, np.cumsum)), "adjoint of K is wrong"),
        (lambda: check_operator(Boastful(3)), "norm of K is claimed to be 0.9"),
    ],
)
def test_bad_input_is_named(state, message):
    with pytest.raises(ValueError, match=message):
        state()
