"""Problems with a known saddle point in which nothing is quadratic.

f is the logistic loss on real data, plus the linear term that makes the chosen point optimal.
"""

from typing import Any

import numpy as np

import benchmark_accel as ba
from benchmark_accel.instances import Instance
from benchmark_accel.instances.designs import load_design
from benchmark_accel.model.functions.base import Function

SAMPLES = 60  # few, so that a gradient is cheap
ROWS = 12  # of K


class TiltedLogistic(Function):
    """The logistic loss plus the linear term that gives it `gradient` at `x`."""

    has_prox = False

    def __init__(self, loss: ba.Logistic, x: np.ndarray, gradient: np.ndarray) -> None:
        self.loss, self.tilt = loss, gradient - loss.grad(x)
        self.smoothness, self.dim = loss.smoothness, x.size

    def value(self, v: np.ndarray) -> float:
        return self.loss.value(v) + float(self.tilt @ v)

    def grad(self, v: np.ndarray) -> np.ndarray:
        return self.loss.grad(v) + self.tilt


class HuberRidge(Function):
    """A g that is smooth and strongly convex, as Theorem 3 asks, without being quadratic."""

    def __init__(self, huber: ba.Huber, ridge: float) -> None:
        self.huber, self.strong_convexity = huber, ridge
        self.smoothness = huber.smoothness + ridge

    def value(self, v: np.ndarray) -> float:
        return self.huber.value(v) + self.strong_convexity * float(v @ v) / 2

    def grad(self, v: np.ndarray) -> np.ndarray:
        return self.huber.grad(v) + self.strong_convexity * v

    def prox(self, v: np.ndarray, step: Any) -> np.ndarray:
        shrink = 1 + step * self.strong_convexity
        return self.huber.prox(v / shrink, step / shrink)


def curved_problem(regime: str, kappa: float, chi: float) -> Instance:
    """L_f/μ_g = `kappa`; `chi` is ‖K‖²/λ⁺_min, and ‖K‖²/(μ_g μ_h*) too if h is smooth."""
    rng = np.random.default_rng(0)
    design = load_design("breast-cancer", classes=True)
    loss = ba.Logistic(design.A[:SAMPLES] / np.sqrt(SAMPLES), design.target[:SAMPLES])
    mu = loss.smoothness / kappa
    x = rng.standard_normal(design.A.shape[1])
    x[::2] = 0

    g: Any
    if regime in ("two-operator", "smooth"):
        g, g_slope = ba.ElasticNet(l1=mu, l2=mu), mu * (x + _sign(rng, x))
    else:
        g = HuberRidge(ba.Huber(mu, 0.5), mu)
        g_slope = g.grad(x)
    if regime == "two-operator":
        return Instance(ba.Problem(f=TiltedLogistic(loss, x, -g_slope), g=g), x_star=x)

    h, K, y = _outer_term(rng, regime, x, mu, chi)
    f = TiltedLogistic(loss, x, -g_slope - K.T @ y)
    return Instance(ba.Problem(f=f, g=g, h=h, K=K), x_star=x, y_star=y)


def _outer_term(
    rng: np.random.Generator, regime: str, x: np.ndarray, mu: float, chi: float
) -> tuple[Any, np.ndarray, np.ndarray]:
    """h, a K of norm 1, and a y in ∂h(Kx)."""
    K = np.zeros((ROWS, x.size))
    # Even rows see only the zeros of x, which puts half of Kx at the kink of h.
    for parity in (0, 1):
        block = K[parity::2, parity::2]
        left, _, right = np.linalg.svd(rng.standard_normal(block.shape), full_matrices=False)
        block[:] = left * np.geomspace(1, chi**-0.5, len(block)) @ right
    if regime == "smooth":
        h = ba.Huber(mu, 1 / chi)
        return h, K, h.grad(K @ x)
    if regime == "nonsmooth":
        return ba.L1(mu), K, mu * _sign(rng, K @ x)
    K = np.vstack([K, K]) / np.sqrt(2)  # rank-deficient, with the same singular values
    return ba.Equality(K @ x), K, mu * K @ rng.standard_normal(x.size)


def _sign(rng: np.random.Generator, v: np.ndarray) -> np.ndarray:
    """A subgradient of the ℓ1 norm."""
    return np.where(v == 0, rng.uniform(-0.9, 0.9, v.size), np.sign(v))
