"""Seeded problems across functions, operators and units."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import benchmark_accel as ba

PENALTIES = ("none", "l1", "weighted", "ridge", "net", "huber", "l21", "box", "cone", "equality")


def penalty(kind, rng, size, length=1.0, energy=1.0, feasible=None):
    """A function of a vector in units of `length`, with values in units of `energy`."""
    weight, slope, curvature = 10 ** rng.uniform(-1.5, 0.7), energy / length, energy / length**2
    weights = weight * rng.uniform(0.2, 2, size) * (rng.random(size) < 0.7)
    point = rng.standard_normal(size) if feasible is None else feasible
    room = rng.uniform(0, 1, size)
    return {
        "none": lambda: None,
        "l1": lambda: ba.L1(weight * slope),
        "weighted": lambda: ba.L1(weights * slope),
        "ridge": lambda: ba.SquaredL2(weight * curvature),
        "net": lambda: ba.ElasticNet(weight * slope, room[0] * curvature),
        "huber": lambda: ba.Huber(weight * slope, (0.05 + room[0]) * length),
        "l21": lambda: ba.L21(weight * slope, ndim=2 - size % 2),
        "box": lambda: ba.Box((point - room) * length, (point + 1 - room) * length),
        "cone": lambda: ba.Box(np.where(point > 0, 0, -np.inf), np.where(point > 0, np.inf, 0)),
        "equality": lambda: ba.Equality(point * length),
    }[kind]()


def random_problem(seed, rescale=False):
    """(problem, energy): with `rescale`, the seed's problem in other units, and F*'s factor."""
    rng = np.random.default_rng(seed)
    units = 10 ** rng.uniform(-6, 6, 3)
    length, root, gain = units if rescale else np.ones(3)
    rows, columns = rng.integers(2, 5, 2)
    d, n, m = rows * columns, rng.integers(3, 25), rng.integers(1, 14)
    A = rng.standard_normal((n, d)) * np.geomspace(1, 10 ** -rng.uniform(0, 1.7), d)
    b, K = rng.standard_normal(n), rng.standard_normal((m, d)) * (rng.random((m, d)) < 0.6)
    if rng.random() < 0.3:
        K[-1] = K[0]
    store = (np.asarray, sparse.csr_array, aslinearoperator)
    as_A, as_K = store[rng.integers(3)], store[rng.integers(3)]
    signal, loss = rng.standard_normal(d), rng.choice(4, p=[0.5, 0.2, 0.2, 0.1])
    if loss == 1:  # samples with both labels keep the optimum finite
        A, b = np.vstack([A, A]), np.concatenate([np.sign(b), -np.sign(b)])
        A, b, root = np.vstack([A, A[:n]]), np.concatenate([b, b[:n]]), 1.0
    root = length if loss == 2 else root
    f = [
        lambda: ba.LeastSquares(as_A(A * root / length), b * root),
        lambda: ba.Logistic(as_A(A / length), b),
        lambda: ba.LeastSquares(None, signal * length),
        lambda: None,
    ][loss]()
    operators = [K, ba.Difference(d), ba.Gradient((rows, columns)), ba.Identity(d)]
    K = operators[rng.choice(4, p=[0.5, 0.2, 0.2, 0.1])]
    point = rng.standard_normal(d)
    image = K @ point
    K, gain = (as_K(K * gain), gain) if isinstance(K, np.ndarray) else (K, 1.0)
    g = penalty(rng.choice(PENALTIES[:-1]), rng, d, length, root**2, point)
    h = penalty(rng.choice(PENALTIES), rng, image.size, length * gain, root**2, image)
    return ba.Problem(f, g, h, K), root**2
