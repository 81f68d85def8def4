"""Seeded problems that mix all kinds of function. Some are infeasible, and some unbounded."""

import numpy as np
from scipy import sparse

import benchmark_accel as ba


def losses(rng, n):
    tall, wide = rng.standard_normal((3 * n, n)), rng.standard_normal((n // 2, n))
    b, c = rng.standard_normal(3 * n), rng.standard_normal(n)
    return {
        "none": lambda: None,
        "identity": lambda: ba.LeastSquares(None, c),
        "tall": lambda: ba.LeastSquares(tall, b, weights=rng.random(3 * n)),
        "wide": lambda: ba.LeastSquares(wide, b[: n // 2]),
        "logistic": lambda: ba.Logistic(np.vstack([tall, tall[:n]]), np.sign(np.r_[b, -b[:n]])),
        "poisson": lambda: ba.Poisson(tall / 3, 1 + rng.poisson(2, 3 * n)),
        "definite": lambda: ba.Quadratic(tall.T @ tall, 3 * c),
        "singular": lambda: ba.Quadratic(wide.T @ wide, c),
        "linear": lambda: ba.Linear(c),
        "sum": lambda: ba.LeastSquares(wide, b[: n // 2]) + ba.Linear(c) + ba.Huber(1, 0.5),
    }


def penalties(rng, n):
    weight, c = 10 ** rng.uniform(-1, 0.5), rng.standard_normal(n)
    groups = np.arange(n) // 3
    return {
        "none": lambda: None,
        "l1": lambda: ba.L1(weight, center=c),
        "l2": lambda: ba.L2(weight, center=c),
        "groups": lambda: ba.GroupL2(weight, groups),
        "nuclear": lambda: ba.Nuclear(weight, (2, n // 2)),
        "tv": lambda: ba.TV1D(weight),
        "fused": lambda: ba.TV1D(weight) + ba.L1(0.3),
        "boxed tv": lambda: ba.TV1D(weight) + ba.Box(0),
        "hinge": lambda: ba.Hinge(np.sign(c), weight),
        "quantile": lambda: ba.Quantile(c, 0.3),
        "kl": lambda: ba.KL(rng.poisson(2, n), 0.5),
        "simplex": lambda: ba.Simplex(2),
        "ball": lambda: ba.Ball(weight, c, norm=(1, 2, np.inf)[rng.integers(3)]),
        "positive": lambda: ba.Box(0),
        "rows": lambda: ba.Box(np.where(c > 0, -np.inf, c), c + 1),
        "equality": lambda: ba.Equality(c),
        "positive l1": lambda: ba.L1(weight) + ba.Box(0),
        "priced": lambda: ba.Linear(c) + ba.Box(0),
        "split": lambda: 2 * ba.GroupL2(weight, groups) + ba.L2(0.5) + ba.Box(-1),
        "squares": lambda: ba.LeastSquares(rng.standard_normal((3, n)), c[:3]),
    }


def vocabulary_problem(seed):
    """The problem, and the names of its f, g and h."""
    rng = np.random.default_rng(seed)
    n, m = 2 * rng.integers(2, 6, 2)
    K = rng.standard_normal((m, n))
    menus = losses(rng, n), penalties(rng, n), penalties(rng, m)
    names = [str(rng.choice(list(menu))) for menu in menus]
    names[1:] = [name if rng.random() < 0.8 else "none" for name in names[1:]]
    f, g, h = (menu[name]() for menu, name in zip(menus, names, strict=True))
    return ba.Problem(f, g, h, sparse.csr_array(K) if seed % 2 else K), names
