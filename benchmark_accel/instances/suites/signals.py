"""Series and spectra: trend filtering, the fused LASSO, and sparse recovery from equations."""

from typing import Any

import numpy as np
from scipy.fft import idct

import benchmark_accel as ba
from benchmark_accel.instances.suites.learning import l1_weight
from benchmark_accel.instances.suites.recipe import (
    Posed,
    binned,
    grey,
    noise_level,
    problem,
    random_numbers,
    standardised,
)


@problem("trend filtering", "china", "clarabel")
def trend_small(picture: np.ndarray) -> Posed:
    return _trend(grey(picture)[200], order=2)


@problem("trend filtering", "ecg", "clarabel")
def trend_ecg(lead: np.ndarray) -> Posed:
    posed = _trend(lead / 800, order=2)  # in millivolts
    return Posed(posed.problem, lead[:2000] / 800, lambda x: x[:2000])


@problem("trend filtering", "fermentation", "clarabel")
def trend_fermentation(spectra: np.ndarray) -> Posed:
    return _trend(spectra[:, 500], order=1)  # one wavenumber, over time


@problem("structured regression", "coffee", "clarabel")
def fused_lasso_coffee(spectra: np.ndarray, is_ethiopian: np.ndarray) -> Posed:
    return _fused(ba.Logistic(standardised(spectra), 2 * is_ethiopian - 1), spectra)


@problem("structured regression", "glucose", "clarabel")
def fused_lasso_glucose(spectra: np.ndarray, glucose: np.ndarray) -> Posed:
    spectra = _live_channels(spectra)
    return _fused(ba.LeastSquares(standardised(spectra), glucose - glucose.mean()), spectra)


@problem("sparse regression", "glucose", "clarabel")
def constrained_lasso(spectra: np.ndarray, glucose: np.ndarray) -> Posed:
    """A baseline that is a parabola in the channel's number must not change the prediction."""
    spectra = _live_channels(spectra)
    f = ba.LeastSquares(standardised(spectra), glucose - glucose.mean())
    spread = spectra.std(axis=0)
    baselines = np.vander(np.linspace(-1, 1, spread.size), 3).T * (spread.min() / spread)
    stated = ba.Problem(f, ba.L1(l1_weight(f)), ba.Equality(np.zeros(3)), baselines)
    return Posed(stated, spectra[:3])


@problem("basis pursuit", "china", "clarabel")
def basis_pursuit_small(picture: np.ndarray) -> Posed:
    return _interpolation(binned(grey(picture)[300, :512], 2))


@problem("basis pursuit", "ecg", "clarabel")
def basis_pursuit(lead: np.ndarray) -> Posed:
    return _interpolation(binned(lead[:4096] / 800, 4))


class SmoothedL1:
    """Σ sqrt(xᵢ² + e²) + e·xᵢ²/2."""

    def __init__(self, e: float) -> None:
        self.e, self.smoothness, self.strong_convexity = e, 1 / e + e, e

    def value(self, x: np.ndarray) -> float:
        return float(np.hypot(x, self.e).sum() + self.e * (x @ x) / 2)

    def grad(self, x: np.ndarray) -> np.ndarray:
        return x / np.hypot(x, self.e) + self.e * x


@problem("basis pursuit", None)
def opapc() -> Posed:
    """The experiment of Salim, Condat, Kovalev and Richtárik (2022), with our own random draws."""
    rng, f_condition, k_condition = random_numbers(), 1e4, 1e5
    left, _, right = np.linalg.svd(rng.standard_normal((250, 1000)), full_matrices=False)
    draws = rng.random_sample(250)
    singular_values = np.interp(draws, (draws.min(), draws.max()), (k_condition**-0.5, 1))
    K, planted = (left * singular_values) @ right, np.zeros(1000)
    planted[rng.permutation(1000)[:50]] = 1
    f = SmoothedL1((f_condition - 1) ** -0.5)
    return Posed(ba.Problem(f, h=ba.Equality(K @ planted), K=K), planted)


def _trend(series: np.ndarray, order: int) -> Posed:
    """Noise alone rarely makes a knot within a stretch of 30 samples."""
    weight = noise_level(np.diff(series)) * 30 ** (order - 0.5)
    K = ba.Difference(series.size, order)
    return Posed(ba.Problem(ba.LeastSquares(None, series), h=ba.L1(weight), K=K), series)


def _live_channels(spectra: np.ndarray) -> np.ndarray:
    return spectra[:, np.ptp(spectra, axis=0) > 0]


def _fused(f: Any, spectra: np.ndarray) -> Posed:
    weight = l1_weight(f)
    return Posed(ba.Problem(f, ba.L1(weight), ba.L1(weight), ba.Difference(f.dim)), spectra[:3])


def _interpolation(series: np.ndarray) -> Posed:
    """The cosine coefficients of least ℓ1 norm that fit a random half of the samples."""
    kept = np.sort(random_numbers().permutation(series.size)[: series.size // 2])
    K = idct(np.eye(series.size), axis=0, norm="ortho")[kept]
    stated = ba.Problem(g=ba.L1(1.0), h=ba.Equality(series[kept]), K=K)
    return Posed(stated, series, lambda x: idct(x, norm="ortho"))
