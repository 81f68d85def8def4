"""Blurs and other filters, which do the same at every place of an array."""

import math
from functools import cached_property, reduce
from itertools import repeat
from typing import Any

import numpy as np
from scipy import fft, ndimage, sparse

from benchmark_accel.model.checks import (
    Parameter,
    Vector,
    check_magnitude,
    floats,
    real_array,
    weight_parameter,
)
from benchmark_accel.model.diagonalised import Diagonalised
from benchmark_accel.model.operators.base import MATRIX_ENTRIES
from benchmark_accel.model.operators.chains import Along, Chain, along, window_matrix
from benchmark_accel.model.operators.grids import (
    CosineOperator,
    GridOperator,
    cosine_gains,
    grid_shape,
)

PADDINGS = {"reflect": "symmetric", "wrap": "wrap", "constant": "constant"}  # as NumPy names them
DIRECT_TAPS = 25  # a larger kernel is applied faster by the FFT
CHAINED_TAPS = 400  # and likewise beyond this many in compiled code


class GaussianBlur(CosineOperator):
    """A Gaussian filter along every axis, cut at 4σ, with mirrored edges.

    Args:
        shape: The shape of the array that x holds, such as (height, width).
        sigma: σ, the filter's standard deviation in pixels.
    """

    exported = ("sigma", "taps")
    norm = 1.0

    def __init__(self, shape: Any, sigma: float) -> None:
        self.image_shape = grid_shape(shape)
        self.sigma = weight_parameter("sigma", sigma)
        if np.ndim(self.sigma) or self.sigma == 0:
            raise ValueError(f"sigma must be one positive number, not {sigma!r}")
        radius = int(4 * self.sigma + 0.5)
        taps = np.exp(-0.5 * (np.arange(-radius, radius + 1) / self.sigma) ** 2)
        self.taps: Vector = taps / taps.sum()
        self.shape = (math.prod(self.image_shape),) * 2

    def __repr__(self) -> str:
        return f"GaussianBlur({self.image_shape}, {self.sigma:g})"

    def __call__(self, x: Vector) -> Vector:
        image = floats(x).reshape(self.image_shape)
        for axis in range(image.ndim):
            image = ndimage.correlate1d(image, self.taps, axis, mode="reflect")
        return image.ravel()

    def adjoint(self, y: Vector) -> Vector:
        return self(y)

    @cached_property
    def chains(self) -> list[Chain] | None:
        shape = self.image_shape
        factors = (_filter_along(self.taps, shape, axis, "reflect") for axis in range(len(shape)))
        return [Chain(self.shape[0], tuple(factors))]

    def magnitudes(self, x: Vector) -> Vector:
        return self(np.abs(x))

    def adjoint_magnitudes(self, y: Vector) -> Vector:
        return self(np.abs(y))

    @cached_property
    def column_norms(self) -> Vector:
        return np.full(self.shape[1], float(self.taps @ self.taps) ** (len(self.image_shape) / 2))

    @property
    def blur(self) -> tuple[tuple[int, ...], Vector]:
        return self.image_shape, self.taps

    @property
    def cost(self) -> int:
        return 3 * self.shape[0] * len(self.taps) * len(self.image_shape)

    @cached_property
    def gram_spectrum(self) -> Vector:
        gains = [cosine_gains(self.taps, n) for n in self.image_shape]
        return reduce(np.multiply.outer, gains) ** 2


class Convolution(GridOperator):
    """A filter, such as a blur: `scipy.ndimage.convolve(x, kernel, mode=mode)`.

    Args:
        kernel: The filter's weights, with as many axes as the array.
        shape: The shape of the array that x holds, such as (height, width).
        mode: Beyond its edges the array is mirrored ("reflect"), repeated ("wrap") or zero
            ("constant").
    """

    exported = ("kernel", "mode")

    def __init__(self, kernel: Any, shape: Any, mode: str = "reflect") -> None:
        self.kernel, self.image_shape = real_array("kernel", kernel), grid_shape(shape)
        if self.kernel.size == 0:
            raise ValueError("kernel is empty")
        if self.kernel.ndim != len(self.image_shape):
            raise ValueError(
                f"kernel has {self.kernel.ndim} axes, but shape has {len(self.image_shape)}; "
                "to filter each channel by itself, give kernel[:, :, None]"
            )
        check_magnitude("kernel", self.kernel)
        if not isinstance(mode, str) or mode not in PADDINGS:
            raise ValueError(f"mode must be 'reflect', 'wrap' or 'constant', not {mode!r}")
        self.mode, self.shape = mode, (math.prod(self.image_shape),) * 2

    def __repr__(self) -> str:
        sides = "×".join(map(str, self.kernel.shape))
        return f"Convolution(<{sides} kernel>, {self.image_shape}, {self.mode!r})"

    def __call__(self, x: Vector) -> Vector:
        padded = self._padded(floats(x).reshape(self.image_shape), 0.0)
        return self._filtered(padded, is_adjoint=False)[self._inside].ravel()

    def adjoint(self, y: Vector) -> Vector:
        padded = np.pad(floats(y).reshape(self.image_shape), self._margins)
        spread = self._filtered(padded, is_adjoint=True)
        if self.mode == "constant":
            return spread[self._inside].ravel()
        return floats(np.bincount(self._sources.ravel(), spread.ravel(), self.shape[1]))

    def matrix(self) -> Any:
        return self._matrix

    @cached_property
    def chains(self) -> list[Chain] | None:
        """A kernel with two long axes is a sum of separable ones, one for each singular value."""
        axes = [axis for axis, n in enumerate(self.kernel.shape) if n > 1] or [0]
        if len(axes) > 2:
            return super().chains if self.kernel.size <= CHAINED_TAPS else None
        plane = self.kernel.reshape(self.kernel.shape[axes[0]], -1)
        terms: list[Any] = [plane.T]
        if len(axes) == 2:
            left, values, right = np.linalg.svd(plane, full_matrices=False)
            rank = int(np.sum(values > 2e-15 * values[0])) or 1
            terms = [(values[k] * left[:, k], right[k]) for k in range(rank)]
        if len(terms) * sum(plane.shape) > CHAINED_TAPS:
            return None
        layout = repeat(self.image_shape), axes, repeat(self.mode)
        return [Chain(self.shape[0], tuple(map(_filter_along, taps, *layout))) for taps in terms]

    @property
    def cost(self) -> int:
        return 3 * self.shape[0] * (5 + min(self.kernel.size, DIRECT_TAPS))

    def magnitudes(self, x: Vector) -> Vector:
        return self._absolute(np.abs(x))

    def adjoint_magnitudes(self, y: Vector) -> Vector:
        return self._absolute.adjoint(np.abs(y))

    def row_norms(self, columns: Parameter = 1.0) -> Vector:
        return self._squared(np.full(self.shape[1], columns**2)) ** 0.5

    def weighted_column_norms(self, rows: Parameter) -> Vector:
        return self._squared.adjoint(np.full(self.shape[0], rows**2)) ** 0.5

    @cached_property
    def diagonalised_gram(self) -> Diagonalised | None:
        if self.mode == "wrap":
            return Diagonalised("fourier", np.abs(fft.fftn(self._wrapped(self.image_shape))) ** 2)
        gains = np.pad(self.kernel, [(0, 1 - n % 2) for n in self.kernel.shape])  # centred
        flips = (np.flip(gains, axis) for axis in range(gains.ndim))
        error = max(np.abs(flipped - gains).sum() for flipped in flips)
        if self.mode == "constant" or error > 1e-15 * np.abs(gains).sum():
            return None
        for n in self.image_shape:
            gains = cosine_gains(np.moveaxis(gains, 0, -1), n)
        return Diagonalised("cosine", gains**2)

    @property
    def norm_bound(self) -> float:  # type: ignore[override]
        """The filter's largest gain, times the norm of the padding."""
        copies = np.bincount(self._sources[self._sources >= 0]).max()
        return float(np.abs(self._gains).max() * math.sqrt(copies)) * (1 + 1e-14)

    @cached_property
    def _margins(self) -> list[tuple[int, int]]:
        return [((n - 1) // 2, n // 2) for n in self.kernel.shape]

    @cached_property
    def _inside(self) -> tuple[slice, ...]:
        sides = zip(self._margins, self.image_shape, strict=True)
        return tuple(slice(before, before + n) for (before, _), n in sides)

    @cached_property
    def _sources(self) -> Any:
        """For each entry of the padded array, the entry of x that it copies, or −1."""
        return self._padded(np.arange(self.shape[1]).reshape(self.image_shape), -1)

    @cached_property
    def _transform_shape(self) -> tuple[int, ...]:
        return tuple(fft.next_fast_len(n, real=True) for n in self._sources.shape)

    @cached_property
    def _gains(self) -> Any:
        return fft.rfftn(self._wrapped(self._transform_shape))

    @cached_property
    def _absolute(self) -> "Convolution":
        return self.replaced(kernel=np.abs(self.kernel))

    @cached_property
    def _squared(self) -> "Convolution":
        return self.replaced(kernel=self.kernel**2)

    @cached_property
    def _matrix(self) -> Any:
        n, flipped = self.shape[0], np.flip(self.kernel)
        if n * np.count_nonzero(flipped) > MATRIX_ENTRIES:
            return None
        windows = np.lib.stride_tricks.sliding_window_view(self._sources, flipped.shape)
        columns = windows[..., flipped != 0].reshape(n, -1)
        rows, taps = np.nonzero(columns >= 0)
        entries = flipped[flipped != 0][taps], (rows, columns[rows, taps])
        return sparse.csr_array(entries, shape=self.shape)

    def _padded(self, array: Any, filler: float) -> Any:
        if self.mode == "constant":
            return np.pad(array, self._margins, constant_values=filler)
        return np.pad(array, self._margins, PADDINGS[self.mode])  # type: ignore[call-overload]

    def _filtered(self, padded: Vector, is_adjoint: bool) -> Vector:
        if self.kernel.size <= DIRECT_TAPS:
            direct = ndimage.correlate if is_adjoint else ndimage.convolve
            top = np.abs(self.kernel).max() or 1.0  # ndimage drops taps below 2e-16
            return top * direct(padded, self.kernel / top, mode="constant")
        spectrum = fft.rfftn(padded, self._transform_shape)
        spectrum *= self._gains.conj() if is_adjoint else self._gains
        result = fft.irfftn(spectrum, self._transform_shape)[tuple(map(slice, padded.shape))]
        # Round-off must not take a blurred image out of the domain of a logarithm.
        return np.maximum(result, 0) if self.kernel.min() >= 0 and padded.min() >= 0 else result

    def _wrapped(self, shape: tuple[int, ...]) -> Vector:
        """The kernel on a periodic array, with its centre at the origin."""
        sides = zip(self.kernel.shape, shape, strict=True)
        wrapped = np.zeros(shape)
        np.add.at(wrapped, np.ix_(*((np.arange(k) - k // 2) % n for k, n in sides)), self.kernel)
        return wrapped


def _filter_along(taps: Vector, shape: tuple[int, ...], axis: int, mode: str) -> Along:
    n, margins = shape[axis], ((len(taps) - 1) // 2, len(taps) // 2)
    sources = np.pad(np.arange(1, n + 1), margins, PADDINGS[mode]) - 1  # type: ignore[call-overload]
    return along(window_matrix(taps[::-1], sources, n), shape, axis)
