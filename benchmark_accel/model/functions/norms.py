"""Norms and seminorms that couple their entries. Each serves as g or as h."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from benchmark_accel.model.checks import (
    Parameter,
    Vector,
    common_size,
    floats,
    integer,
    length,
    raveled,
    real_parameter,
    weight_number,
    weight_parameter,
)
from benchmark_accel.model.functions.base import BlockNorm, Composition, Function
from benchmark_accel.model.functions.piecewise import L1
from benchmark_accel.model.operators import Operator
from benchmark_accel.model.operators.differences import Difference


def reach_within(size: Vector, bound: Parameter) -> Vector:
    """min(1, bound/size), and 1 where both are zero."""
    if isinstance(bound, float) and 0 < bound < math.inf:
        return bound / np.maximum(size, bound)
    return np.divide(bound, size, out=np.ones_like(size), where=size > bound)


class Norm(Function):
    """It grows in proportion to `weight` and to v. Its conjugate is zero on the dual ball."""

    weight: Parameter
    lower_bound = 0.0
    has_conjugate = True

    @abstractmethod
    def conjugate_reach(self, u: Vector) -> Parameter: ...

    def conjugate(self, u: Vector) -> float:
        return 0.0

    def slope_range(self) -> tuple[Parameter, Parameter]:
        return -self.weight, self.weight

    def recession(self, d: Vector, slack: Vector, v: Vector) -> float:
        return self.value(d)

    def times(self, factor: float) -> Function:
        return self.replaced(weight=factor * self.weight)

    def rescaled(self, d: Parameter) -> Function | None:
        return super().rescaled(d) if np.ndim(d) else self.times(d)


class GroupNorm(Norm):
    """Σ weight·‖v_group‖₂, over groups that do not overlap."""

    @abstractmethod
    def _norms(self, v: Vector) -> Vector:
        """One for each group."""

    @abstractmethod
    def _spread(self, values: Vector) -> Vector:
        """From one number for each group to one for each entry."""

    def _scaled(self, v: Vector, factors: Vector) -> Vector:
        return floats(v) * self._spread(factors)

    def value(self, v: Vector) -> float:
        return float((self.weight * self._norms(v)).sum())

    def prox(self, v: Vector, step: Parameter) -> Vector:
        return self._scaled(v, 1 - reach_within(self._norms(v), step * self.weight))

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        return self._scaled(v, reach_within(self._norms(v), self.weight))

    def conjugate_reach(self, u: Vector) -> Parameter:
        return self._spread(reach_within(self._norms(u), self.weight))

    def slope_range(self) -> tuple[Parameter, Parameter]:
        bound = self._spread(self.weight) if np.ndim(self.weight) else self.weight
        return -bound, bound


class GroupL2(GroupNorm):
    """The penalty of the group LASSO, Σ weight·‖v_group‖₂, which sets whole groups to zero.

    Args:
        weight: One number, or one for each group in the order of the sorted labels.
        groups: An integer label for each entry. [0, 0, 1] puts the first two in one group.
    """

    exported = ("weight", "groups")

    def __init__(self, weight: Any, groups: Any) -> None:
        self.weight = weight_parameter("weight", weight)
        if isinstance(groups, list | tuple) and any(np.ndim(group) for group in groups):
            raise ValueError("groups must give one integer label for each entry, not index lists")
        labels = raveled("groups", groups)
        if (broken := labels[labels != np.round(labels)]).size:
            raise ValueError(f"groups must hold integer labels, not {broken[0]:g}")
        names, self.groups = np.unique(np.ravel(groups), return_inverse=True)
        if np.ndim(self.weight) and self.weight.size != names.size:
            raise ValueError(f"weight has {self.weight.size} entries for {names.size} groups")
        self.dim = labels.size
        self._keep_shape(groups)

    def check_size(self, name: str, size: int, source: str) -> None:
        super().check_size(f"{name} (its groups)", size, source)

    def _norms(self, v: Vector) -> Vector:
        return np.sqrt(np.bincount(self.groups, np.square(floats(v))))

    def _spread(self, values: Vector) -> Vector:
        return values[self.groups]


class L21(GroupNorm):
    """A sum of Euclidean norms. With a `Gradient` as K, it is the isotropic total variation.

    v is cut into equal blocks, and the i-th norm is taken over the blocks' i-th entries. With two
    blocks, v = (a, b, c, d) gives weight·(‖(a, c)‖ + ‖(b, d)‖).

    Args:
        weight: One number, or one for each norm.
        ndim: The number of blocks. By default that in the output of K, or 2 if K does not say.
    """

    exported = ("weight", "ndim")

    def __init__(self, weight: Any, ndim: int | None = None) -> None:
        self.weight = weight_parameter("weight", weight)
        self.ndim = 2 if ndim is None else integer("ndim", ndim, 1)
        self._follows_operator = ndim is None
        self.dim = self.ndim * self.weight.size if np.ndim(self.weight) else None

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

    def _spread(self, values: Vector) -> Vector:
        return np.tile(values, self.ndim)

    def _scaled(self, v: Vector, factors: Vector) -> Vector:
        return (floats(v).reshape(self.ndim, -1) * factors).ravel()


def is_uniform_pair_norm(function: Function) -> bool:
    """Whether it is an ℓ2,1 norm of two blocks with one positive weight, as in isotropic TV."""
    norm = function.block_norm()
    return norm is not None and norm.ndim == 2 and np.ndim(norm.weight) == 0 and norm.weight > 0


class L2(Norm):
    """The Euclidean norm, not squared: weight·‖v − center‖₂.

    Args:
        weight: One number, at least 0.
        center: The point from which the distance is taken, by default 0.
    """

    exported = ("weight", "center")

    def __init__(self, weight: Any, center: Any = None) -> None:
        self.weight = weight_number("weight", weight)
        self.center = None if center is None else real_parameter("center", center)
        self.dim = common_size(center=self.center)
        self._keep_shape(center)

    def value(self, v: Vector) -> float:
        return self.weight * length(floats(v) - self._at)

    def prox(self, v: Vector, step: Parameter) -> Vector:
        offset = (v := floats(v)) - self._at
        share = share_within(length(offset), step * self.weight)
        return v - share * offset if share < 1 else np.full(v.shape, self._at)

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        u = floats(v) - step * self._at
        return self.conjugate_reach(u) * u

    def conjugate(self, u: Vector) -> float:
        return float((floats(u) * self._at).sum())

    def conjugate_reach(self, u: Vector) -> float:
        return share_within(length(u), self.weight)

    def recession(self, d: Vector, slack: Vector, v: Vector) -> float:
        return self.weight * length(d)

    def rescaled(self, d: Parameter) -> Function | None:
        if np.ndim(d) or self.center is None:
            return super().rescaled(d)
        return L2(self.weight * d, self.center / d)

    @property
    def _at(self) -> Parameter:
        return 0.0 if self.center is None else self.center


def share_within(size: float, bound: float) -> float:
    """`reach_within` for one number."""
    return bound / size if size > bound else 1.0


class Nuclear(Norm):
    """weight × the sum of the singular values of a matrix. As a penalty it favours a low rank.

    Args:
        weight: One number, at least 0.
        shape: The matrix's (rows, columns). v holds it row by row.
    """

    exported = ("weight", "shape")

    def __init__(self, weight: Any, shape: Any) -> None:
        self.weight = weight_number("weight", weight)
        if np.shape(shape) != (2,):
            raise ValueError(f"shape must be a pair (rows, columns), not {shape!r}")
        self.shape = tuple(integer("each side of shape", side, 1) for side in shape)
        self.dim = math.prod(self.shape)

    def value(self, v: Vector) -> float:
        return self.weight * float(self._singular_values(v).sum())

    def prox(self, v: Vector, step: Parameter) -> Vector:
        return self._filtered(v, lambda values: np.maximum(values - step * self.weight, 0))

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        return self._filtered(v, lambda values: np.minimum(values, self.weight))

    def conjugate_reach(self, u: Vector) -> float:
        return share_within(float(self._singular_values(u)[0]), self.weight)

    def check_size(self, name: str, size: int, source: str) -> None:
        super().check_size(f"{name} (its shape)", size, source)

    # LAPACK raises on what is not finite, but a run that diverges must end by its status.

    def _singular_values(self, v: Vector) -> Vector:
        matrix = floats(v).reshape(self.shape)
        return np.linalg.svdvals(matrix) if np.isfinite(matrix).all() else np.array([np.inf])

    def _filtered(self, v: Vector, change: Any) -> Vector:
        matrix = floats(v).reshape(self.shape)
        if not np.isfinite(matrix).all():
            return np.full(matrix.size, np.nan)
        left, values, right = np.linalg.svd(matrix, full_matrices=False)
        rank = np.count_nonzero(values := change(values))
        return ((left[:, :rank] * values[:rank]) @ right[:rank]).ravel()


class TV1D(Norm):
    """The total variation of a signal, Σ weightᵢ·|vᵢ₊₁ − vᵢ|, which needs no K.

    Its prox is exact and takes linear time.

    Args:
        weight: One number, or one for each difference.
    """

    exported = ("weight",)
    _size = 0  # of v in the problem that holds the function

    def __init__(self, weight: Any) -> None:
        self.weight = weight_parameter("weight", weight)
        self.dim = self.weight.size + 1 if np.ndim(self.weight) else None

    def value(self, v: Vector) -> float:
        return float((self.weight * np.abs(np.diff(floats(v)))).sum())

    def prox(self, v: Vector, step: Parameter) -> Vector:
        from benchmark_accel.model.functions.chain import denoise_chain  # Numba is slow to import

        return denoise_chain(floats(v), step * self.weight)[0]

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        flow = np.cumsum(self.prox(v, 1.0) - v)[:-1]
        return -np.diff(np.clip(flow, -self.weight, self.weight), prepend=0.0, append=0.0)

    def conjugate_reach(self, u: Vector) -> float:
        """The domain holds the u that sum to zero, with each partial sum within its weight."""
        flow, noise = np.abs(np.cumsum(u)), 1e-15 * np.abs(u).sum()
        if not flow[-1] <= noise:
            return 0.0
        flow = np.where(flow[:-1] <= noise, 0.0, flow[:-1])
        return float(reach_within(flow, self.weight).min(initial=1.0))

    def slope_range(self) -> tuple[Parameter, Parameter]:
        bound = np.convolve(self.weight, [1.0, 1.0]) if self.dim else 2 * self.weight
        return -bound, bound

    def composition(self) -> Composition | None:
        return self._composition

    def adapted_to(self, K: Operator) -> Function:
        return self if self._size == K.shape[0] else self.replaced(_size=K.shape[0])

    @cached_property
    def _composition(self) -> Composition | None:
        size = self.dim or self._size
        return Composition(L1(self.weight), Difference(size)) if size > 1 else None
