"""Regression and classification, on tables and on images of digits."""

from itertools import combinations_with_replacement, product
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

import benchmark_accel as ba
from benchmark_accel.instances.suites.recipe import Posed, Scatter, problem, standardised

SHARE = 0.02  # of the ℓ1 weight from which the solution is zero


def l1_weight(f: Any) -> float:
    return SHARE * float(np.abs(f.grad(np.zeros(f.dim))).max())


@problem("sparse regression", "breast-cancer", "clarabel")
def logistic_small(table: np.ndarray, is_benign: np.ndarray) -> Posed:
    f = ba.Logistic(_monomials(table, 2), 2 * is_benign - 1)
    return Posed(ba.Problem(f, ba.L1(l1_weight(f))), Scatter(table[:, :2], is_benign))


@problem("sparse regression", "mnist")
def lasso(images: np.ndarray, digits: np.ndarray) -> Posed:
    images, labels = _two_digits(images / 255, digits, 4, 9)
    f = ba.LeastSquares(_pixel_pairs(images), labels)
    return Posed(ba.Problem(f, ba.L1(l1_weight(f))), _examples(images))


@problem("sparse regression", "mnist")
def logistic(images: np.ndarray, digits: np.ndarray) -> Posed:
    images, labels = _two_digits(images / 255, digits, 3, 8)
    f = ba.Logistic(_pixel_pairs(images), labels)
    return Posed(ba.Problem(f, ba.ElasticNet(l1_weight(f), l1_weight(f))), _examples(images))


@problem("structured regression", "digits", "clarabel")
def tv_logistic_small(images: np.ndarray, digits: np.ndarray) -> Posed:
    return _tv_logistic(*_two_digits(images / 16, digits, 3, 8))


@problem("structured regression", "mnist", "clarabel")
def tv_logistic(images: np.ndarray, digits: np.ndarray) -> Posed:
    return _tv_logistic(*_two_digits(images / 255, digits, 3, 5))


@problem("structured regression", "mnist", "clarabel")
def huber_logistic(images: np.ndarray, digits: np.ndarray) -> Posed:
    images, labels = _two_digits(images / 255, digits, 2, 7)
    f = ba.Logistic(sparse.csr_array(images), labels)
    weight, K = l1_weight(f) / 2, ba.Gradient((28, 28))
    g, h = ba.ElasticNet(weight, weight), ba.Huber(weight, 0.01)
    return _on_pixels(ba.Problem(f, g, h, K), images)


@problem("structured regression", "mnist", "clarabel")
def group_logistic(images: np.ndarray, digits: np.ndarray) -> Posed:
    """Every window of 3 × 3 pixels is a group, so the groups overlap."""
    images, labels = _two_digits(images / 255, digits, 7, 9)
    f = ba.Logistic(sparse.csr_array(images), labels)
    windows = np.lib.stride_tricks.sliding_window_view(np.arange(784).reshape(28, 28), (3, 3))
    K = sparse.eye_array(784, format="csr")[windows.reshape(-1, 9).T.ravel()]
    weight = l1_weight(f) / 2
    return _on_pixels(ba.Problem(f, ba.L1(weight), ba.L21(weight / 3, ndim=9), K), images)


@problem("SVM", "breast-cancer", "clarabel")
def svm_small(table: np.ndarray, is_benign: np.ndarray) -> Posed:
    return _dual_svm(standardised(table[::2]), 2 * is_benign[::2] - 1)._replace(
        data=Scatter(table[:, :2], is_benign)
    )


@problem("SVM", "mnist", "clarabel")
def svm(images: np.ndarray, digits: np.ndarray) -> Posed:
    images, labels = _two_digits(images / 255, digits, 5, 8)
    stated = ba.Problem(g=ba.SquaredL2(1.0), h=ba.Hinge(labels), K=sparse.csr_array(images))
    return _on_pixels(stated, images)


@problem("SVM", "mnist", "clarabel")
def kernel_svm(images: np.ndarray, digits: np.ndarray) -> Posed:
    images, labels = _two_digits(images / 255, digits, 4, 9)
    return _dual_svm(images, labels)._replace(data=_examples(images))


@problem("robust regression", "diabetes", "clarabel")
def quantile_small(table: np.ndarray, progression: np.ndarray) -> Posed:
    return _quantile(_monomials(table, 2), progression, 0.5)


@problem("robust regression", "diabetes", "clarabel")
def quantile(table: np.ndarray, progression: np.ndarray) -> Posed:
    return _quantile(_monomials(table, 3), progression, 0.9)


@problem("robust regression", "mnist", "clarabel")
def robust_coding(images: np.ndarray, _: np.ndarray) -> Posed:
    """The first image, crossed by a white bar, as a sparse combination of all the others."""
    spoiled = images[0].reshape(28, 28) / 255
    spoiled[12:15] = 1
    atoms = sparse.csr_array((images[1:] / np.linalg.norm(images[1:], axis=1)[:, None]).T)
    weight = 5 * SHARE * float((atoms.T @ np.sign(spoiled.ravel())).max())
    stated = ba.Problem(g=ba.L1(weight) + ba.Box(0), h=ba.L1(1.0, spoiled.ravel()), K=atoms)
    return Posed(stated, spoiled, lambda x: _square(atoms @ x))


def _tv_logistic(images: np.ndarray, labels: np.ndarray) -> Posed:
    f = ba.Logistic(sparse.csr_array(images), labels)
    weight, K = l1_weight(f) / 2, ba.Gradient(_square(images[0]).shape)
    return _on_pixels(ba.Problem(f, ba.L1(weight), ba.L21(weight), K), images)


def _dual_svm(samples: np.ndarray, labels: np.ndarray) -> Posed:
    """A QP. The Gaussian kernel's width and C = 1 are the defaults of scikit-learn's SVC."""
    kernel = np.exp(-cdist(samples, samples, "sqeuclidean") / (samples.shape[1] * samples.var()))
    f = ba.Quadratic(kernel * np.outer(labels, labels), -np.ones(labels.size))
    return Posed(ba.Problem(f, ba.Box(0, 1), ba.Equality([0.0]), labels[None]), labels, np.sort)


def _quantile(features: np.ndarray, target: np.ndarray, level: float) -> Posed:
    """The intercept is the last unknown, and is not penalised."""
    slopes = level - (target < np.quantile(target, level))
    weight = 5 * SHARE * np.abs(features.T @ slopes).max()
    g = ba.L1(np.append(np.full(features.shape[1], weight), 0))
    K = np.column_stack([features, np.ones(target.size)])
    stated = ba.Problem(g=g, h=ba.Quantile(target, level), K=K)
    return Posed(stated, Scatter(features[:, [2, 8]], target), lambda x: x[:-1])


def _monomials(table: np.ndarray, degree: int) -> np.ndarray:
    columns = standardised(table).T
    factors = (
        list(chosen)
        for count in range(1, degree + 1)
        for chosen in combinations_with_replacement(range(len(columns)), count)
    )
    return standardised(np.column_stack([columns[chosen].prod(axis=0) for chosen in factors]))


def _pixel_pairs(images: np.ndarray) -> Any:
    """The products of two pixels that are at most four rows and four columns apart.

    Pixels below half intensity count as blank. A product that is zero in every image is left out.
    """
    inked = np.where(images > 0.5, images, 0).reshape(-1, 28, 28)
    padded, blocks = np.pad(inked, ((0, 0), (0, 4), (4, 4))), []
    for down, across in product(range(5), range(-4, 5)):
        if (down, across) >= (0, 0):
            products = inked * padded[:, down : down + 28, 4 + across : 32 + across]
            blocks.append(sparse.csr_array(products[:, products.any(axis=0)]))
    return sparse.hstack(blocks, "csr")


def _two_digits(
    images: np.ndarray, digits: np.ndarray, first: int, second: int
) -> tuple[np.ndarray, np.ndarray]:
    chosen = np.isin(digits, (first, second))
    return images[chosen], np.where(digits[chosen] == second, 1.0, -1.0)


def _on_pixels(stated: ba.Problem, images: np.ndarray) -> Posed:
    return Posed(stated, _examples(images), _square)


def _examples(images: np.ndarray) -> np.ndarray:
    return np.block([[_square(images[i]) for i in row] for row in ((0, -1), (-2, 1))])


def _square(pixels: np.ndarray) -> np.ndarray:
    return pixels.reshape(round(pixels.size**0.5), -1)
