"""Affine functions below a term of F. Every lower bound on F* is a sum of these.

A minorant says that term(x) ≥ ⟨slope, x⟩ − offset for all x. Some can be tilted: by a step dx,
which adds W·M·dx to the multiplier of a term φ(Mx), where W holds the squares of `freedom`.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import linalg, sparse

from benchmark_accel.model.checks import Vector, length
from benchmark_accel.model.factors import well_conditioned_root
from benchmark_accel.model.functions.base import Function
from benchmark_accel.model.operators import Operator
from benchmark_accel.model.units import inverse

EPSILON = float(np.finfo(float).eps)
WHOLE = 1 - 1e-14  # a reach that is 1 but for round-off


class Minorant(ABC):
    function: Function
    slope: Vector
    noise: Vector  # how far round-off may have moved each entry of the slope
    is_true = True  # False if it lies below a model of the term only

    @abstractmethod
    def offset(self, t: float = 1.0) -> float:
        """An offset that goes with the slope times t, where 0 < t ≤ `reach`."""

    @property
    def reach(self) -> float:
        """The slope must be shrunk by this factor for the minorant to hold."""
        return 1.0


@dataclass(frozen=True)
class Tangent(Minorant):
    """From a point where the slope is a gradient or a subgradient."""

    function: Function
    slope: Vector
    level: float
    noise: Vector

    def offset(self, t: float = 1.0) -> float:
        """φ* is convex, and φ*(0) is at most minus any lower bound of φ."""
        return self.level if t == 1 else t * self.level - (1 - t) * self.function.lower_bound

    def through(self, K: Operator) -> "Tangent":
        """The minorant of φ(Kx)."""
        noise = K.adjoint_magnitudes(self.noise + EPSILON * np.abs(self.slope))
        return replace(self, slope=K.adjoint(self.slope), noise=noise)


def tangent(function: Function, point: Vector, slope: Vector, noise: Vector) -> Tangent:
    value = function.value(point)
    level = float(slope @ point) - value + 4 * EPSILON * abs(value)
    return Tangent(function, slope, level if value < math.inf else math.inf, noise)


def prox_tangent(function: Function, v: Vector, slope: Vector, curvature: float) -> Tangent:
    return prox_step(function, v, slope, curvature)[1]


def prox_step(
    function: Function, v: Vector, slope: Vector, curvature: float
) -> tuple[Vector, Tangent]:
    """A prox step yields a point near v and a subgradient there near `slope`, for any function."""
    shifted = v + slope / curvature
    point = function.prox(shifted, 1 / curvature)
    subgradient = curvature * (shifted - point)
    return point, tangent(function, point, subgradient, EPSILON * curvature * np.abs(shifted))


class Tiltable(Minorant):
    """What `Projector` needs in order to find the least tilt that gives a wanted slope."""

    @abstractmethod
    def tilted(self, dx: Vector, share: Vector | None = None) -> Self:
        """`share` is `rows(...)` times dx, where that is known more exactly than dx is."""

    @abstractmethod
    def response(self, dx: Vector) -> Vector:
        """What `tilted(dx)` adds to the slope."""

    @abstractmethod
    def diagonal(self) -> Vector:
        """About the diagonal of `response`."""

    @abstractmethod
    def rows(self, columns: Any) -> Vector:
        """A dense R for which RᵀR is `response` among those columns."""

    @abstractmethod
    def sparse_response(self, columns: Any) -> Any:
        """The same RᵀR, if it is sparse and known; or None."""

    @property
    @abstractmethod
    def operator(self) -> Operator: ...

    @property
    @abstractmethod
    def key(self) -> bytes:
        """Equal for equal responses."""

    @property
    @abstractmethod
    def size(self) -> float:
        """The length of the multiplier, in the metric in which tilts are least."""

    def confined(self, may_shrink: bool) -> Self:
        """With every entry that has left its domain put back and frozen, unless shrinking helps."""
        return self


@dataclass(frozen=True)
class Conjugate(Tiltable):
    """φ(Mx) ≥ ⟨M*u, x⟩ − φ*(u)."""

    function: Function
    M: Operator
    u: Vector
    find_freedom: Any  # a function of no arguments, as most points are never tilted
    has_even_rows: bool = False  # as those of a dense loss are, which allows a cheaper `noise`

    @cached_property
    def slope(self) -> Vector:  # type: ignore[override]
        return self.M.adjoint(self.u)

    @cached_property
    def freedom(self) -> Vector:
        return np.full(self.u.size, self.find_freedom())

    def offset(self, t: float = 1.0) -> float:
        return self.function.conjugate(t * self.u)

    @cached_property
    def noise(self) -> Vector:  # type: ignore[override]
        if self.has_even_rows:
            return EPSILON * length(self.u) * self.M.column_norms
        return EPSILON * self.M.adjoint_magnitudes(self.u)

    @cached_property
    def reach(self) -> float:
        function, u = self.function, self.u
        low, high = function.slope_range() if function.is_separable else (None, None)
        if isinstance(low, float) and isinstance(high, float) and 0 <= high == -low:
            if high == math.inf:
                return 1.0
            longest = float(np.abs(u).max())  # which spares the reach of each entry
            return 1.0 if longest <= high else high / longest if longest < math.inf else 0.0
        reach = function.conjugate_reach(u)
        return reach if isinstance(reach, float) else float(reach.min())

    def moved_to(self, u: Vector, freedom: Vector | None = None) -> "Conjugate":
        kept = self.freedom if freedom is None else freedom
        return replace(self, u=u, find_freedom=lambda: kept)

    def tilted(self, dx: Vector, share: Vector | None = None) -> "Conjugate":
        share = self.freedom * self.M(dx) if share is None else share
        return self.moved_to(self.u + self.freedom * share)

    def response(self, dx: Vector) -> Vector:
        return self.M.adjoint(self.freedom**2 * self.M(dx))

    def diagonal(self) -> Vector:
        if (self.freedom == self.freedom[0]).all():
            return (self.freedom[0] * self.M.column_norms) ** 2
        return self.M.weighted_column_norms(self.freedom) ** 2

    def rows(self, columns: Any) -> Vector:
        return self.freedom[:, None] * self.M.columns(columns)

    def sparse_response(self, columns: Any) -> Any:
        if not sparse.issparse(matrix := self.M.matrix()):
            return None
        rows = sparse.diags_array(self.freedom) @ matrix[:, columns]
        is_sparse = (np.diff(rows.indptr).astype(float) ** 2).sum() <= 50 * rows.nnz
        return rows.T @ rows if is_sparse else None

    @property
    def operator(self) -> Operator:
        return self.M

    @property
    def key(self) -> bytes:
        return self.freedom.tobytes()

    @property
    def size(self) -> float:
        return float(np.linalg.norm(self.u * inverse(self.freedom)))

    def confined(self, may_shrink: bool) -> "Conjugate":
        if self.reach > (0.5 if may_shrink else WHOLE):
            return self
        u = into_domain(self.function, self.u)
        return self.moved_to(u, self.freedom * (u == self.u))


@dataclass(frozen=True)
class Parabola(Tiltable):
    """The tangent at z + dz of a quadratic with the Hessian H, given its tangent `base` at z."""

    base: Tangent
    z: Vector
    H: Operator
    dz: Vector
    is_true: bool = True

    @property
    def function(self) -> Function:  # type: ignore[override]
        return self.base.function

    @cached_property
    def slope(self) -> Vector:  # type: ignore[override]
        return self.base.slope + self.H(self.dz) if self.dz.any() else self.base.slope

    def offset(self, t: float = 1.0) -> float:
        bend = float((self.slope - self.base.slope) @ (self.z + self.dz / 2))
        return replace(self.base, level=self.base.level + bend).offset(t)

    @cached_property
    def noise(self) -> Vector:  # type: ignore[override]
        point = np.abs(self.dz) + self.is_true * np.abs(self.z)
        return self.base.noise + EPSILON * self.H.magnitudes(point)

    def tilted(self, dx: Vector, share: Vector | None = None) -> "Parabola":
        return replace(self, dz=self.dz + dx)

    def response(self, dx: Vector) -> Vector:
        return self.H(dx)

    def diagonal(self) -> Vector:
        matrix = self.H.matrix()
        return self.H.column_norms if matrix is None else matrix.diagonal()

    def rows(self, columns: Any) -> Vector:
        block = self.H.columns(columns)[columns]
        sizes = np.sqrt(np.abs(block.diagonal()))
        block = block * np.outer(inverse(sizes), inverse(sizes))
        if (root := well_conditioned_root(block)) is not None:
            return root * sizes
        values, vectors = linalg.eigh(block)
        values[values <= 10 * EPSILON * len(values) * values[-1]] = 0
        return (vectors * np.sqrt(values)).T * sizes

    def sparse_response(self, columns: Any) -> Any:
        matrix = self.H.matrix()
        return matrix[columns][:, columns] if sparse.issparse(matrix) else None

    @property
    def operator(self) -> Operator:
        return self.H

    @property
    def key(self) -> bytes:
        return str(id(self.H)).encode()

    @property
    def size(self) -> float:
        return 0.0  # its round-off is in `noise`


def into_domain(function: Function, u: Vector) -> Vector:
    """A point near u in the domain of the conjugate."""
    u = np.clip(u, *function.slope_range())
    return u * function.conjugate_reach(u)
