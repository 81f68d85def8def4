"""One list of all functions, with each one's formula. A new class is tested by being listed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.ndimage import gaussian_filter
from scipy.sparse.linalg import aslinearoperator
from scipy.special import huber, kl_div

import benchmark_accel as ba
from benchmark_accel.model.functions.blocks import Blocks
from benchmark_accel.model.functions.quadratics import Constant

N = 12
rng = np.random.default_rng(0)
A, b = rng.standard_normal((20, N)), rng.standard_normal(20)
SIGNS, COUNTS = rng.choice([-1.0, 1.0], 20), rng.poisson(1.5, 20).astype(float)
SAMPLES = rng.uniform(0.2, 3, 20) * (np.arange(20) % 7 > 0)  # weights, of which some are zero
c, w, signs, counts = rng.standard_normal(N), SAMPLES[:N], SIGNS[:N], COUNTS[:N]
d = rng.uniform(0.3, 3, N)
P, LOW_RANK = A.T @ A / 10, A[:5].T @ A[:5]
GROUPS = np.array([7, -1, 7, 3, 3, 3, -1, 7, 7, 0, 3, 9])
BY_GROUP = np.array([0.5, 1.0, 0.0, 2.0, 0.3])
norm = np.linalg.norm


class Case(NamedTuple):
    function: object
    roles: str
    value: Callable = lambda v: 0.0
    holds: Callable = lambda v: True  # whether v meets the constraints
    has_conjugate: bool = True


def squares(v, weights=1.0):
    return np.sum(weights * (A @ v - b) ** 2) / 2


def logistic(v, weights=1.0):
    return np.sum(weights * np.log1p(np.exp(-SIGNS * (A @ v))))


def poisson(v):
    return np.sum(np.exp(A @ v / 4) - COUNTS * (A @ v / 4))


def grouped(v, weights=(1,) * 5):
    return sum(
        x * norm(v[label == GROUPS]) for x, label in zip(weights, (-1, 0, 3, 7, 9), strict=True)
    )


def hinge(v, weights=1.0):
    return np.sum(weights * np.maximum(0, 1 - signs * v))


def quantile(v, level):
    return np.maximum(level * (c - v), (level - 1) * (c - v)).sum()


def kl(v, background=0.0):
    return kl_div(counts, np.maximum(v + background, 0)).sum()


def tv(v):
    return norm(np.diff(v), 1)


def within(lower, upper=np.inf):
    return lambda v: np.all((v >= lower - 1e-9) & (v <= upper + 1e-9))


def in_ball(radius, center=0.0, order=2):
    return lambda v: norm(v - center, order) <= radius + 1e-9


def on_simplex(total=1.0):
    return lambda v: v.min() >= -1e-9 and abs(v.sum() - total) <= 1e-9


def no_conjugate(*fields):
    return Case(*fields, has_conjugate=False)


CASES = {
    "zero": Case(ba.Zero(), "fgh"),
    "linear": Case(ba.Linear(c), "fgh", lambda v: c @ v),
    "uniform linear": Case(ba.Linear(0.3), "fgh", lambda v: 0.3 * v.sum()),
    "quadratic": Case(ba.Quadratic(P, c), "fgh", lambda v: v @ P @ v / 2 + c @ v),
    "sparse quadratic": no_conjugate(
        ba.Quadratic(sparse.csr_array(LOW_RANK)), "f", lambda v: v @ LOW_RANK @ v / 2
    ),
    "matrix-free quadratic": Case(
        ba.Quadratic(aslinearoperator(P), c), "f", lambda v: v @ P @ v / 2 + c @ v
    ),
    "diagonal quadratic": Case(ba.Quadratic(np.diag(w), c), "fgh", lambda v: w @ v**2 / 2 + c @ v),
    "least squares": no_conjugate(ba.LeastSquares(A, b), "fgh", squares),
    "wide least squares": no_conjugate(
        ba.LeastSquares(A[:5], b[:5]), "fg", lambda v: squares(v, np.arange(20) < 5)
    ),
    "weighted least squares": no_conjugate(
        ba.LeastSquares(A, b, SAMPLES), "fgh", lambda v: squares(v, SAMPLES)
    ),
    "weighted matrix-free squares": no_conjugate(
        ba.LeastSquares(aslinearoperator(A), b, SAMPLES), "f", lambda v: squares(v, SAMPLES)
    ),
    "blurred squares": no_conjugate(
        ba.LeastSquares(ba.GaussianBlur((3, 4), 0.5), c),
        "fg",
        lambda v: norm(gaussian_filter(v.reshape(3, 4), 0.5).ravel() - c) ** 2 / 2,
    ),
    "distance": Case(ba.LeastSquares(None, c), "fgh", lambda v: norm(v - c) ** 2 / 2),
    "weighted distance": Case(ba.LeastSquares(None, c, w), "fgh", lambda v: w @ (v - c) ** 2 / 2),
    "logistic": no_conjugate(ba.Logistic(A, SIGNS), "f", logistic),
    "weighted logistic": no_conjugate(
        ba.Logistic(A, SIGNS, SAMPLES), "f", lambda v: logistic(v, SAMPLES)
    ),
    "poisson": no_conjugate(ba.Poisson(A / 4, COUNTS), "f", poisson),
    "kl": Case(ba.KL(counts), "gh", kl, within(0)),
    "kl with background": Case(ba.KL(counts, d), "gh", lambda v: kl(v, d), within(-d)),
    "hinge": Case(ba.Hinge(signs), "gh", hinge),
    "weighted hinge": Case(ba.Hinge(signs, w), "gh", lambda v: hinge(v, w)),
    "quantile": Case(ba.Quantile(c, 0.3), "gh", lambda v: quantile(v, 0.3)),
    "top quantile": Case(ba.Quantile(c, 1), "gh", lambda v: quantile(v, 1)),
    "l1": Case(ba.L1(w), "gh", lambda v: w @ abs(v)),
    "centred l1": Case(ba.L1(w, c), "gh", lambda v: w @ abs(v - c)),
    "ridge": Case(ba.SquaredL2(w), "fgh", lambda v: w @ v**2 / 2),
    "elastic net": Case(ba.ElasticNet(d, w), "gh", lambda v: d @ abs(v) + w @ v**2 / 2),
    "huber": Case(ba.Huber(w, d), "fgh", lambda v: w @ (huber(d, v) / d)),
    "l2": Case(ba.L2(1.5), "gh", lambda v: 1.5 * norm(v)),
    "centred l2": Case(ba.L2(1.5, c), "gh", lambda v: 1.5 * norm(v - c)),
    "l21": Case(ba.L21(w[:4], 3), "gh", lambda v: w[:4] @ norm(v.reshape(3, 4), axis=0)),
    "groups": Case(ba.GroupL2(1, GROUPS), "gh", grouped),
    "weighted groups": Case(ba.GroupL2(BY_GROUP, GROUPS), "gh", lambda v: grouped(v, BY_GROUP)),
    "nuclear": Case(ba.Nuclear(2, (3, 4)), "gh", lambda v: 2 * norm(v.reshape(3, 4), "nuc")),
    "tv": Case(ba.TV1D(0.7), "gh", lambda v: 0.7 * tv(v)),
    "weighted tv": Case(ba.TV1D(w[1:]), "gh", lambda v: w[1:] @ abs(np.diff(v))),
    "equality": Case(ba.Equality(c), "gh", holds=within(c, c)),
    "box": Case(ba.Box(-d, w), "gh", holds=within(-d, w)),
    "half box": Case(ba.Box(0), "gh", holds=within(0)),
    "simplex": Case(ba.Simplex(2), "gh", holds=on_simplex(2)),
    "ball": Case(ba.Ball(1.5, c), "gh", holds=in_ball(1.5, c)),
    "l1 ball": Case(ba.Ball(1.5, c, norm=1), "gh", holds=in_ball(1.5, c, 1)),
    "max ball": Case(ba.Ball(0.3, norm=np.inf), "gh", holds=in_ball(0.3, order=np.inf)),
    # Multiples, and sums that keep a prox.
    "mean of squares": no_conjugate(ba.LeastSquares(A, b) / 20, "fg", lambda v: squares(v) / 20),
    "3 logistic": no_conjugate(3 * ba.Logistic(A, SIGNS), "f", lambda v: 3 * logistic(v)),
    "3 quantile": Case(ba.Quantile(c, 0.3) * 3, "gh", lambda v: 3 * quantile(v, 0.3)),
    "3 kl": Case(np.float64(3) * ba.KL(counts, d), "gh", lambda v: 3 * kl(v, d), within(-d)),
    "l1 + box": Case(ba.L1(0.4) + ba.Box(0), "gh", lambda v: 0.4 * norm(v, 1), within(0)),
    "centred l1 + box": Case(
        ba.L1(w, c) + ba.Box(-0.2, d), "gh", lambda v: w @ abs(v - c), within(-0.2, d)
    ),
    "linear + box": Case(ba.Linear(c) + ba.Box(0), "gh", lambda v: c @ v, within(0)),
    "kl + box": Case(ba.KL(counts) + ba.Box(-1, d), "gh", kl, within(0, d)),
    "kl + linear": Case(ba.KL(counts) + ba.Linear(d), "gh", lambda v: kl(v) + d @ v, within(0)),
    "hinge + ridge": Case(
        ba.Hinge(signs) + ba.SquaredL2(w), "gh", lambda v: hinge(v) + w @ v**2 / 2
    ),
    "huber + distance + box": Case(
        sum([ba.Huber(1, d), ba.LeastSquares(None, c, w), ba.Box(upper=0.5)]),
        "gh",
        lambda v: np.sum(huber(d, v) / d) + w @ (v - c) ** 2 / 2,
        within(-np.inf, 0.5),
    ),
    "3 quantile + linear": Case(
        3 * ba.Quantile(c, 0.3) + ba.Linear(c), "gh", lambda v: 3 * quantile(v, 0.3) + c @ v
    ),
    "linear + constant": Case(ba.Linear(c) + Constant(-3), "f", lambda v: c @ v - 3),
    "quadratic + constant": Case(
        ba.Quadratic(P, c) + Constant(4),
        "f",
        lambda v: v @ P @ v / 2 + c @ v + 4,
    ),
    "l2 + linear": Case(ba.L2(2) + ba.Linear(c / 9), "gh", lambda v: 2 * norm(v) + c @ v / 9),
    "groups + ridge": Case(
        ba.GroupL2(1, GROUPS) + ba.SquaredL2(0.5), "gh", lambda v: grouped(v) + v @ v / 4
    ),
    "tv + distance": Case(
        ba.TV1D(1) + ba.LeastSquares(None, c), "gh", lambda v: tv(v) + norm(v - c) ** 2 / 2
    ),
    "simplex + linear": Case(ba.Simplex() + ba.Linear(c), "gh", lambda v: c @ v, on_simplex()),
    "squares + ridge": Case(
        ba.LeastSquares(A, b) + ba.SquaredL2(2), "fgh", lambda v: squares(v) + v @ v
    ),
    # Sums without a prox.
    "squares + logistic": no_conjugate(
        ba.LeastSquares(A, b) + 2 * ba.Logistic(A, SIGNS),
        "fg",
        lambda v: squares(v) + 2 * logistic(v),
    ),
    "poisson + huber": no_conjugate(
        ba.Poisson(A / 4, COUNTS) + ba.Huber(1, 1), "f", lambda v: poisson(v) + huber(1, v).sum()
    ),
    "logistic + linear": no_conjugate(
        ba.Logistic(A, SIGNS) + ba.Linear(c / 9), "f", lambda v: logistic(v) + c @ v / 9
    ),
    "quadratic + squares + linear": no_conjugate(
        ba.Quadratic(LOW_RANK) + ba.LeastSquares(A, b) + ba.Linear(c),
        "f",
        lambda v: v @ LOW_RANK @ v / 2 + squares(v) + c @ v,
    ),
    "l1 + groups": no_conjugate(
        ba.L1(0.3) + ba.GroupL2(1, GROUPS), "gh", lambda v: 0.3 * norm(v, 1) + grouped(v)
    ),
    "tv + l1 + box": no_conjugate(
        ba.TV1D(1) + ba.L1(0.3) + ba.Box(0), "gh", lambda v: tv(v) + 0.3 * norm(v, 1), within(0)
    ),
    "simplex + box": no_conjugate(
        ba.Box(upper=0.2) + ba.Simplex(),
        "gh",
        lambda v: 0.0,
        lambda v: on_simplex()(v) and v.max() <= 0.2 + 1e-9,
    ),
    # What `Problem(h=[h1, h2])` holds.
    "separable blocks": Case(
        Blocks([ba.Huber(1, 1), ba.Box(0), ba.L1(2)], [5, 4, 3]),
        "h",
        lambda v: huber(1, v[:5]).sum() + 2 * norm(v[9:], 1),
        lambda v: within(0)(v[5:9]),
    ),
    "blocks": Case(
        Blocks([ba.L2(1), ba.Simplex(), ba.Quantile(c[9:], 0.5)], [5, 4, 3]),
        "h",
        lambda v: norm(v[:5]) + norm(v[9:] - c[9:], 1) / 2,
        lambda v: on_simplex()(v[5:9]),
    ),
}
