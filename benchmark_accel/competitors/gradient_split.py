"""Deblurring as a problem in d = Kx, on which Douglas–Rachford is ADMM: our polish's split."""

from typing import Any

import numpy as np
from scipy import fft

from benchmark_accel.model import GaussianBlur, Gradient, LeastSquares, Problem

RELAXATION = 1.8
G_SCALE = 0.3  # a g is split off too, as this multiple of x


def has_gradient_split(problem: Problem) -> bool:
    f, K = problem.f, problem.K
    return (
        isinstance(f, LeastSquares)
        and isinstance(f.A, GaussianBlur)
        and problem.has_h
        and isinstance(K, Gradient)
        and K.image_shape == f.A.image_shape
    )


class GradientSplit:
    """The two proxes at the step τ. `x` is the image behind the latest `data_prox`."""

    def __init__(self, problem: Any, tau: float) -> None:
        self._problem, self._cut = problem, problem.dual_dim
        self.size = problem.dual_dim + problem.has_g * problem.dim
        coupling = problem.K.gram_spectrum + problem.has_g * G_SCALE**2
        self._gain = 1 / (tau * problem.f.A.gram_spectrum + coupling)
        self._shift = tau * problem.f.correlation
        self.x = np.zeros(problem.dim)

    def data_prox(self, v: np.ndarray, tau: float) -> np.ndarray:
        K, has_g = self._problem.K, self._problem.has_g
        force = K.adjoint(v[: self._cut])
        force += self._shift
        if has_g:
            force += G_SCALE * v[self._cut :]
        spectrum = fft.dctn(force.reshape(K.image_shape), overwrite_x=True)
        spectrum *= self._gain
        self.x = fft.idctn(spectrum, overwrite_x=True).ravel()
        return np.concatenate((K(self.x), G_SCALE * self.x)) if has_g else K(self.x)

    def penalty_prox(self, v: np.ndarray, tau: float) -> np.ndarray:
        problem = self._problem
        head = problem.h.prox(v[: self._cut], tau)
        if not problem.has_g:
            return head
        tail = G_SCALE * problem.g.prox(v[self._cut :] / G_SCALE, tau / G_SCALE**2)
        return np.concatenate((head, tail))
