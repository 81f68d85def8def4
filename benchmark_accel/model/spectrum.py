"""Seeded bounds on the extreme eigenvalues of a positive semidefinite map, by Lanczos.

A Ritz value approaches an extreme eigenvalue from inside the spectrum, which is the unsafe side.
It is moved outward by the smaller of two margins, each of which fails for about one random start
in `1/RISK`: its residual over the least share that the start is likely to have in an eigenvector,
and the a priori bound of Kuczyński and Woźniakowski (1992).
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal, lapack

from benchmark_accel.model.checks import Vector, length

RISK = 1e-4
_LARGEST_STEPS, _DEAR_STEPS, _SMALLEST_STEPS = 100, 40, 2000
_ZERO = 1e-11  # of the largest eigenvalue; below it a Gram matrix holds round-off only

Map = Callable[[Vector], Vector]


def largest_eigenvalue(apply: Map, n: int, is_dear: bool = False) -> float:
    """An upper bound, at most about 1% too large, or 5% where products are dear."""
    for lanczos in _lanczos(apply, n, _DEAR_STEPS if is_dear else _LARGEST_STEPS):
        value, residual = lanczos.top_pair()
        top, margin = max(value, 0.0), residual * math.sqrt(n) / RISK
        if margin <= 1e-4 * top:
            return float(top * (1 + 1e-12) + margin)
    return float(top + min(margin, top / (1 - _a_priori(n, len(lanczos.alphas))) - top))


def smallest_eigenvalue(apply: Map, n: int, skip_zero: bool, steps: float = math.inf) -> float:
    """A lower bound; 0 if none better was found."""
    for lanczos in _lanczos(apply, n, int(np.clip(steps, _DEAR_STEPS, _SMALLEST_STEPS))):
        values, residuals = lanczos.pairs()
        zero = _ZERO * values[-1]
        if values[-1] <= 0 or (values[0] <= zero and not skip_zero):
            return 0.0
        i = int(np.searchsorted(values, zero, side="right"))
        margin = min(residuals[i] * math.sqrt(n) / RISK, _a_priori(n, len(values)) * values[-1])
        if margin <= 0.02 * values[i]:
            break
    return max(float(values[i] - margin - zero), 0.0)


def eigenvalue_range(apply: Map, n: int) -> tuple[float, float]:
    """Two values that the extreme eigenvalues of any symmetric map lie beyond."""
    *_, last = _lanczos(apply, n, 3 * _LARGEST_STEPS)
    values = last.pairs()[0]
    return float(values[0]), float(values[-1])


def exact_norm(gram: Vector) -> float:
    """The norm of a matrix, from its small Gram matrix."""
    top, _, found, _, failure = lapack.dsyevx(gram, 0, "I", il=len(gram), iu=len(gram))
    largest = top[0] if found and not failure else np.linalg.eigvalsh(gram)[-1]
    return float(max(largest, 0.0)) ** 0.5 * (1 + 1e-14)


def _a_priori(n: int, steps: int) -> float:
    return (math.log(1.648 * math.sqrt(n) / RISK) / (2 * steps - 1)) ** 2


class _Tridiagonal(NamedTuple):
    """The map in Lanczos's basis. `beta` is the length of what leads out of that basis."""

    alphas: Vector
    betas: Vector
    beta: float

    def pairs(self) -> tuple[Vector, Vector]:
        """The Ritz values in rising order, and their residuals."""
        values, vectors = eigh_tridiagonal(self.alphas, self.betas, check_finite=False)
        return values, self.beta * np.abs(vectors[-1])

    def top_pair(self) -> tuple[float, float]:
        """The last of `pairs`, in a fraction of the time."""
        k, size = len(self.alphas), self.alphas.max()
        if k > 1 and size > 0:
            bands = self.alphas / size, self.betas / size
            count, values, *blocks, failure = lapack.dstebz(*bands, 2, 0, 0, k, k, 0, "B")
            if count == 1 and not failure:
                vector, failure = lapack.dstein(*bands, values[:1], *blocks)
                if not failure:
                    return size * values[0], self.beta * abs(vector[-1, 0])
        values, residuals = self.pairs()
        return values[-1], residuals[-1]


def _lanczos(apply: Map, n: int, steps: int) -> Iterator[_Tridiagonal]:
    """At growing intervals, and after the last step."""
    v = np.random.default_rng(0).standard_normal(n)
    v /= length(v)
    previous, beta = v, 0.0
    alphas: list[float] = []
    betas: list[float] = []
    due = 10
    for k in range(1, steps + 1):
        w = apply(v) - beta * previous
        alphas.append(float(w.dot(v)))
        w -= alphas[-1] * v
        beta = length(w)
        exhausted = beta <= 1e-14 * max(alphas)
        if exhausted or k in (due, steps):
            yield _Tridiagonal(np.array(alphas), np.array(betas), 0.0 if exhausted else beta)
            due += max(3, due // 4)
        if exhausted:
            return
        betas.append(beta)
        previous, v = v, w / beta
