"""Deblurring as a problem in d = Kx, on which Douglas–Rachford is ADMM: our polish's split."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from benchmark_accel.competitors.vocabulary import is_uniform, only
from benchmark_accel.model import Problem
from benchmark_accel.model.functions.norms import is_uniform_pair_norm

RELAXATION = 1.8
G_SCALE = 0.3  # a g is split off too, as this multiple of x


def has_gradient_split(problem: Problem) -> bool:
    squares = problem.f.least_squares()
    blur = squares.A.blur if squares else None
    return blur is not None and problem.has_h and problem.K.gradient_shape == blur[0]


def has_single_precision_split(problem: Problem) -> bool:
    return (
        has_gradient_split(problem)
        and len(problem.K.gradient_shape or ()) == 2
        and is_uniform_pair_norm(problem.h)
        and is_uniform(only(problem.g, "lower", "upper"))
    )


class GradientSplit:
    """The two proxes at the step τ. `x` is the image behind the latest `data_prox`."""

    dtype: Any = np.float64

    def __init__(self, problem: Any, tau: float) -> None:
        self._problem, self._cut = problem, problem.dual_dim
        self.size = problem.dual_dim + problem.has_g * problem.dim
        A, b = problem.f.least_squares()
        self._shape = problem.K.gradient_shape
        coupling = problem.K.gram_spectrum + problem.has_g * G_SCALE**2
        self._gain = (1 / (tau * A.gram_spectrum + coupling)).astype(self.dtype)
        self._shift = (tau * A.adjoint(b)).astype(self.dtype)
        self._K, self._h, self._g = problem.K, problem.h, problem.g
        self.x = np.zeros(problem.dim)

    def data_prox(self, v: np.ndarray, tau: float) -> np.ndarray:
        K, has_g = self._K, self._problem.has_g
        force = K.adjoint(v[: self._cut])
        force += self._shift
        if has_g:
            force += G_SCALE * v[self._cut :]
        spectrum = fft.dctn(force.reshape(self._shape), overwrite_x=True)
        spectrum *= self._gain
        self.x = fft.idctn(spectrum, overwrite_x=True).ravel()
        return np.concatenate((K(self.x), G_SCALE * self.x)) if has_g else K(self.x)

    def penalty_prox(self, v: np.ndarray, tau: float) -> np.ndarray:
        head = self._h.prox(v[: self._cut], tau)
        if not self._problem.has_g:
            return head
        tail = G_SCALE * self._g.prox(v[self._cut :] / G_SCALE, tau / G_SCALE**2)
        return np.concatenate((head, tail))


class SinglePrecisionSplit(GradientSplit):
    """With parts that, unlike the library's own, do not widen their input."""

    dtype = np.float32

    def __init__(self, problem: Any, tau: float) -> None:
        super().__init__(problem, tau)
        self._K, self._h = _Gradient(self._shape[1]), _PairNorm(problem.h.block_norm().weight)
        box = problem.g.elementwise()
        self._g = _Box(box.lower, box.upper)


@dataclass
class _Gradient:
    width: int

    def __call__(self, x: np.ndarray) -> np.ndarray:
        width, out = self.width, np.empty((2, x.size), x.dtype)
        np.subtract(x[width:], x[:-width], out=out[0, :-width])
        np.subtract(x[1:], x[:-1], out=out[1, :-1])
        out[0, -width:] = out[1, width - 1 :: width] = 0
        return out.ravel()

    def adjoint(self, y: np.ndarray) -> np.ndarray:
        """For y that is zero wherever Kx always is, as every iterate is."""
        width, (down, across) = self.width, y.reshape(2, -1)
        out = -(down + across)
        out[width:] += down[:-width]
        out[1:] += across[:-1]
        return out


@dataclass
class _Box:
    lower: float
    upper: float

    def prox(self, v: np.ndarray, step: Any) -> np.ndarray:
        return v.clip(np.float32(self.lower), np.float32(self.upper))


@dataclass
class _PairNorm:
    weight: float

    def prox(self, v: np.ndarray, step: Any) -> np.ndarray:
        pairs, reach = v.reshape(2, -1), np.float32(step * self.weight)
        lengths = np.sqrt(np.einsum("ij,ij->j", pairs, pairs))
        return (pairs * (1 - reach / np.maximum(lengths, reach))).ravel()
