"""Penalties, each of which serves as g or as h. A weight is one number or a vector."""

import math
from typing import Any

import numpy as np

from benchmark_accel.model.checks import (
    Parameter,
    Vector,
    common_size,
    floats,
    integer,
    weight_parameter,
)
from benchmark_accel.model.functions.base import BlockNorm, Elementwise, Function
from benchmark_accel.model.operators import Operator
from benchmark_accel.model.part import derived


def clip(v: Vector, bound: Parameter) -> Vector:
    return np.minimum(np.maximum(v, -bound), bound)  # np.clip takes several times as long


def reach_within(size: Vector, bound: Parameter) -> Vector:
    """min(1, bound/size), and 1 where both are zero."""
    return np.divide(bound, size, out=np.ones_like(size), where=size > bound)


class Penalty(Function):
    lower_bound = 0.0
    has_conjugate = True


class L1(Penalty):
    """Σ weightᵢ·|vᵢ|."""

    def __init__(self, weight: Any) -> None:
        self.weight = weight_parameter("weight", weight)
        self.dim = common_size(weight=self.weight)

    def value(self, v: Vector) -> float:
        return float((self.weight * np.abs(floats(v))).sum())

    def prox(self, v: Vector, step: Parameter) -> Vector:
        return v - clip(floats(v), step * self.weight)

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        return clip(floats(v), self.weight)

    def conjugate(self, u: Vector) -> float:
        return 0.0

    def slope_range(self) -> tuple[Parameter, Parameter]:
        return -self.weight, self.weight

    def elementwise(self) -> Elementwise:
        return Elementwise(l1=self.weight)

    def rescaled(self, d: Vector) -> Function:
        return L1(self.weight * d)


class _LinearPlusSquare(Penalty):
    hashed = ("strong_convexity",)

    def __init__(self, l1: Parameter, l2: Parameter) -> None:
        self.l1, self.l2 = l1, l2
        self.dim = common_size(l1=l1, l2=l2)
        self.smoothness = math.inf if np.any(l1) else float(np.max(l2))
        self._least_l2 = float(np.min(l2))

    @derived
    def strong_convexity(self) -> float:  # type: ignore[override]
        return self._least_l2

    def value(self, v: Vector) -> float:
        size = np.abs(floats(v))
        return float((self.l1 + self.l2 / 2 * size) @ size)

    def grad(self, v: Vector) -> Vector:
        return self.l2 * floats(v) if self.smoothness < math.inf else super().grad(v)

    def prox(self, v: Vector, step: Parameter) -> Vector:
        if self.smoothness == math.inf:
            v = v - clip(floats(v), step * self.l1)
        return floats(v) / (1 + step * self.l2)

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        inside = clip(floats(v), self.l1)
        return inside + (v - inside) * (self.l2 / (self.l2 + step))

    def conjugate(self, u: Vector) -> float:
        excess = u - clip(u, self.l1)
        return float(excess @ (excess / np.where(self.l2 > 0, self.l2, np.inf))) / 2

    def elementwise(self) -> Elementwise:
        return Elementwise(l1=self.l1, l2=self.l2)

    def rescaled(self, d: Vector) -> Function:
        return ElasticNet(self.l1 * d, self.l2 * d**2)


class ElasticNet(_LinearPlusSquare):
    """l1·‖v‖₁ + (l2/2)‖v‖²."""

    def __init__(self, l1: Any, l2: Any) -> None:
        super().__init__(weight_parameter("l1", l1), weight_parameter("l2", l2))


class SquaredL2(_LinearPlusSquare):
    """(weight/2)‖v‖²."""

    def __init__(self, weight: Any) -> None:
        self.weight = weight_parameter("weight", weight)
        super().__init__(0.0, self.weight)


class Huber(Penalty):
    """weight·Σ φ(vᵢ), where φ(t) is t²/(2δ) for |t| ≤ δ and |t| − δ/2 beyond."""

    def __init__(self, weight: Any, delta: Any) -> None:
        self.weight = weight_parameter("weight", weight)
        self.delta = weight_parameter("delta", delta)
        if np.min(self.delta) == 0:
            raise ValueError("delta must be positive; for delta = 0 use L1")
        self.dim = common_size(weight=self.weight, delta=self.delta)
        self.smoothness = float(np.max(self.weight / self.delta))

    def value(self, v: Vector) -> float:
        size = np.abs(floats(v))
        inner = np.minimum(size, self.delta)
        return float((self.weight / self.delta * inner) @ (size - inner / 2))

    def grad(self, v: Vector) -> Vector:
        return self.weight * clip(floats(v) / self.delta, 1.0)

    def prox(self, v: Vector, step: Parameter) -> Vector:
        v, reach = floats(v), step * self.weight
        inner = v * (self.delta / (self.delta + reach))
        return np.where(np.abs(v) <= self.delta + reach, inner, v - clip(v, reach))

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        return clip(floats(v) * (self.weight / (self.weight + step * self.delta)), self.weight)

    def conjugate(self, u: Vector) -> float:
        return float(u @ (u * (self.delta / np.where(self.weight > 0, self.weight, np.inf)))) / 2

    def elementwise(self) -> Elementwise:
        return Elementwise(l1=self.weight, delta=self.delta)

    def rescaled(self, d: Vector) -> Function:
        return Huber(self.weight * d, self.delta / d)


class L21(Penalty):
    """weight × the sum of Euclidean norms across `ndim` stacked blocks.

    Unless it is given, `ndim` is the number of blocks in the output of K, or 2 if K does not say.
    """

    def __init__(self, weight: Any, ndim: int | None = None) -> None:
        self.weight = weight_parameter("weight", weight)
        self.ndim = 2 if ndim is None else integer("ndim", ndim, 1)
        self._follows_operator = ndim is None
        self.dim = self.ndim * self.weight.size if np.ndim(self.weight) else None

    def value(self, v: Vector) -> float:
        return float((self.weight * self._norms(v)).sum())

    def prox(self, v: Vector, step: Parameter) -> Vector:
        return self._scaled(v, 1 - reach_within(self._norms(v), step * self.weight))

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        return self._scaled(v, reach_within(self._norms(v), self.weight))

    def conjugate(self, u: Vector) -> float:
        return 0.0

    def conjugate_reach(self, u: Vector) -> Parameter:
        return np.tile(reach_within(self._norms(u), self.weight), self.ndim)

    def slope_range(self) -> tuple[Parameter, Parameter]:
        bound = np.tile(self.weight, self.ndim) if self.dim else self.weight
        return -bound, bound

    def block_norm(self) -> BlockNorm:
        return BlockNorm(self.weight, self.ndim)

    def adapted_to(self, K: Operator) -> Function:
        if not self._follows_operator or K.n_blocks in (None, self.ndim):
            return self
        return self.replaced(ndim=K.n_blocks, dim=self.dim and K.n_blocks * self.weight.size)

    def check_size(self, name: str, size: int, source: str) -> None:
        if size % self.ndim:
            raise ValueError(f"{name} needs ndim = {self.ndim} equal blocks, but {source} {size}")
        super().check_size(name, size, source)

    def _norms(self, v: Vector) -> Vector:
        blocks = floats(v).reshape(self.ndim, -1)
        return np.sqrt(np.einsum("ij,ij->j", blocks, blocks))

    def _scaled(self, v: Vector, factors: Vector) -> Vector:
        return (floats(v).reshape(self.ndim, -1) * factors).ravel()


def is_uniform_pair_norm(function: Function) -> bool:
    """Whether it is an ℓ2,1 norm of two blocks with one positive weight, as in isotropic TV."""
    norm = function.block_norm()
    return norm is not None and norm.ndim == 2 and np.ndim(norm.weight) == 0 and norm.weight > 0
