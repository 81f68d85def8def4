"""Over-relaxed ADMM for ½‖Ax − b‖² + weight·TV(x), with A a Gaussian blur, perhaps within a box.

On the split d = Kx, with the multiplier y, the penalty ρ and u = y − ρd, an iteration is

    x = (A*A + ρK*K)⁻¹(A*b − K*u)       ỹ = u + ρKx
    v = y + ρd + α(ỹ − y)               y⁺ = v put into the discs       ρd⁺ = v − y⁺

The first line says that A*(Ax − b) + K*ỹ = 0, so ỹ is a dual point if it lies in the discs.
A box is a second split, of x itself, with q and s in the place of y and u.
"""

from typing import Any, NamedTuple

import numpy as np

from benchmark_accel.kernels.cosine import CosineTransform, blank_plane, padded
from benchmark_accel.kernels.polish import admm_kernels as kernels
from benchmark_accel.model.checks import Vector, length
from benchmark_accel.model.operators.grids import cosine_gains, laplacian_spectrum

RELAXATION = 1.85
LEAST_BOX_SHARE, PULL_SHARE = 0.1, 0.3
SPILL = 2.0  # what the bound loses, in widths of the box, for each unit of ỹ outside its disc


class Dual(NamedTuple):
    """Estimates that steer the penalty. They prove nothing."""

    bound: float  # the lower bound that the judge would find
    value: float  # as if ỹ were feasible: no bound, but much nearer the optimum


class Multipliers(NamedTuple):
    """All that a dual point depends on."""

    u: Vector
    s: Vector | None
    rho: float


class Admm:
    """Works on the image less its mean, which leaves more digits to single precision."""

    def __init__(self, problem: Any, x: Vector, rho: float, dtype: Any) -> None:
        self._problem, self._weight, self._is_boxed = problem, problem.h.weight, problem.has_g
        self._shape = height, width = problem.K.image_shape
        self._mean, self._box_share = float(problem.f.b.mean()), _box_share(problem)
        self._cosine = CosineTransform(self._shape, dtype)
        self._cosine.fill(self._centred(problem.f.b))
        self._cosine.forward()
        self._data = padded(self._cosine.spectrum[:width, :height], dtype)
        along = padded(self._axis(height, 0.0), dtype)
        along[1, height:] = np.inf  # so that round-off in the padding does not grow
        self._axes = along, self._axis(width, self._box_share).astype(dtype)
        self._grid = height, padded(np.arange(width) < np.array([[width], [width - 1]]), dtype)
        self._duals = tuple(blank_plane(self._shape, dtype) for _ in range(4))
        if self._is_boxed:
            self._box = float(problem.g.lower - self._mean), float(problem.g.upper - self._mean)
            self._box_duals = blank_plane(self._shape, dtype), blank_plane(self._shape, dtype)
            self._clipped = CosineTransform(self._shape, dtype)
        self._x = self._cosine.image
        self._cosine.fill(self._centred(x))
        self.rho = rho
        self.advance([rho], relaxation=1.0)

    def advance(self, penalties: list[float], relaxation: float = RELAXATION) -> None:
        """One iteration at each of the penalties."""
        for done, rho in enumerate(penalties, 1):
            self._ascend(relaxation, rho / self.rho)
            self._cosine.forward()
            kernels.divide(self._cosine.spectrum, self._data, self._axes, rho)
            if done == len(penalties):
                self._misfit = kernels.misfit(self._cosine.spectrum, self._data, self._axes)
            self._cosine.inverse()
            self.rho = rho

    def point(self) -> Vector:
        height, width = self._shape
        x = np.add(self._x[:height, :width], self._mean, dtype=float)
        return self._problem.g.nearest(x.ravel())

    def value(self) -> float:
        """F at `point()`."""
        if not self._is_boxed:
            return self._misfit / 2 + self._weight * kernels.variation(self._x, *self._grid)
        (height, width), clipped = self._shape, self._clipped
        clipped.fill(np.clip(self._x[:height, :width], *self._box))
        penalty = self._weight * kernels.variation(clipped.image, *self._grid)
        clipped.forward()
        return kernels.misfit(clipped.spectrum, self._data, self._axes) / 2 + penalty

    def dual(self) -> Dual:
        x, weight, misfit = self._x, self._weight, self._misfit
        pairing, outside, farthest = kernels.dual_sums(
            x, *self._grid, self._duals, weight, self.rho
        )
        value = misfit / 2 + pairing
        if not self._is_boxed:  # the whole dual point is shrunk until it is feasible
            t = weight / (weight + farthest)
            return Dual((t - t * t / 2) * misfit + t * pairing, value)
        rho, (lower, upper) = self._box_share * self.rho, self._box
        least, likely = kernels.box_sums(x, *self._grid, self._box_duals[1], self._box, rho)
        return Dual(value + least - SPILL * (upper - lower) * outside, value + likely)

    def multipliers(self) -> Multipliers:
        height, width = self._shape
        u = np.array([plane[1 : height + 1, :width] for plane in self._duals[2:]], float).ravel()
        s = self._box_duals[1][:height, :width].flatten() if self._is_boxed else None
        return Multipliers(u, s, self.rho)

    def dual_point(self, multipliers: Multipliers) -> tuple[Vector, Vector]:
        """ỹ put into the discs, and the x that it goes with, taken again in double precision."""
        (u, s, rho), f, K = multipliers, self._problem.f, self._problem.K
        force = f.correlation - K.adjoint(u)
        if s is not None:
            force -= s
            force += self._box_share * rho * self._mean
        curvature = f.A.gram_spectrum + rho * (K.gram_spectrum + self._box_share)
        x = K.filtered(force, 1 / curvature)
        u += rho * K(x)
        return self._problem.h.prox_conjugate(u, 1.0), x

    def _ascend(self, relaxation: float, growth: float) -> None:
        """Leaves K*u + s in the place of x."""
        if self._is_boxed:
            steps = relaxation, self._box_share * self.rho, growth
            kernels.ascend_box(self._x, *self._grid, self._box_duals, self._box, steps)
        steps = relaxation, self.rho, growth
        kernels.ascend(self._x, *self._grid, self._duals, self._weight, steps)
        if self._is_boxed:
            self._x += self._box_duals[1]

    def _centred(self, v: Vector) -> Vector:
        return v.reshape(self._shape) - self._mean

    def _axis(self, n: int, shift: float) -> Vector:
        """For each cosine: the blur's gain, K*K's eigenvalue plus `shift`, Parseval's weight."""
        gains, weights = cosine_gains(self._problem.f.A.taps, n), (1 + (np.arange(n) > 0)) / n
        return np.array([gains, laplacian_spectrum(n) + shift, weights])


def _box_share(problem: Any) -> float:
    """The box's penalty over ρ. It is larger if data outside the box pull harder than TV can."""
    if not problem.has_g:
        return 0.0
    pull = length(problem.f.b - problem.g.nearest(problem.f.b)) / problem.dim**0.5
    return max(LEAST_BOX_SHARE, PULL_SHARE * pull / problem.h.weight)
