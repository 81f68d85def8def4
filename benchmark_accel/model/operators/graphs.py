"""Differences along the edges of a graph."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from benchmark_accel.model.checks import (
    Vector,
    check_magnitude,
    floats,
    integer,
    length,
    real_array,
    real_vector,
    simplest,
)
from benchmark_accel.model.factors import SHIFT
from benchmark_accel.model.linsolve import DENSE_ENTRIES
from benchmark_accel.model.operators.base import Edges
from benchmark_accel.model.operators.matrices import Matrix
from benchmark_accel.model.spectrum import largest_eigenvalue

REFINEMENTS = 5
CHEAP_CG_STEPS = 300


class Incidence(Matrix):
    """The differences along a graph's edges: row e gives weightₑ·(x[j] − x[i]) for edge (i, j).

    Args:
        edges: The pairs (i, j), as an array with two columns. Nodes are counted from 0.
        n_nodes: The length of x.
        weights: One for each edge, by default 1.
    """

    n_blocks = 1

    def __init__(self, edges: Any, n_nodes: int, weights: Any = None) -> None:
        n_nodes = integer("n_nodes", n_nodes, 1)
        ends = _ends(edges, n_nodes)
        given = 1.0 if weights is None else real_array("weights", weights)
        count = len(ends)
        weights = real_vector("weights", given if np.ndim(given) else np.full(count, given), count)
        if weights.min() < 0:
            raise ValueError(f"weights must not be negative, but one is {weights.min():g}")
        check_magnitude("weights", weights)
        entries = np.outer(weights, [-1, 1]).ravel(), (np.arange(2 * count) // 2, ends.ravel())
        array = sparse.csr_array(entries, shape=(count, n_nodes))
        array.eliminate_zeros()
        super().__init__(array)

    def __repr__(self) -> str:
        return f"Incidence(<{self.shape[0]} edges>, {self.shape[1]})"

    @property
    def norm_bound(self) -> float:  # type: ignore[override]
        """By Gershgorin's circles on K*K."""
        return float(2 * self.column_norms.max() ** 2) ** 0.5 * (1 + 1e-14)

    @cached_property
    def edges(self) -> Edges | None:
        array = self.array
        if array.nnz < 2 * self.shape[0]:  # a loop, or a weight of zero, has left a row empty
            return super().edges
        return Edges(array.indices[::2], array.indices[1::2], simplest(array.data[1::2]))

    @cached_property
    def null_space(self) -> Any:
        """The constant of each connected component."""
        count = self._components.max() + 1
        if (count > 1 and count * self.shape[1] > DENSE_ENTRIES) or not self._is_solved_cheaply:
            return None
        return 1.0 * (self._components[:, None] == np.arange(count))

    def solve_adjoint(self, v: Vector) -> Vector:
        y, rest = np.zeros(self.shape[0]), self._centred(floats(v))
        for _ in range(REFINEMENTS):
            y += self(self._gram_solver(rest))
            before, rest = length(rest), self._centred(v - self.adjoint(y))
            if length(rest) <= 1e-15 * length(v) or 2 * length(rest) > before:
                break
        return y

    def _least_square(self, skip_zero: bool) -> float:
        """From the inverse of a large Laplacian, whose largest eigenvalue is quickly found."""
        rank = self.shape[1] - self._components.max() - 1
        if not rank or (not skip_zero and rank < min(self.shape)):
            return 0.0
        if self.is_small or not self._gram_solver.is_direct:
            return super()._least_square(skip_zero)

        def inverse(v: Vector) -> Vector:
            return self._centred(self._gram_solver(self._centred(v)))

        shift = 2 * SHIFT * self.norm_bound**2  # what the factor may have added
        return max(1 / largest_eigenvalue(inverse, self.shape[1]) - shift, 0.0)

    @cached_property
    def _components(self) -> Any:
        pattern = self.array.astype(bool)
        return connected_components(pattern.T @ pattern, directed=False)[1]

    @cached_property
    def _is_solved_cheaply(self) -> bool:
        solver = self._gram_solver
        if solver.is_direct:
            return True
        v = self._centred(np.random.default_rng(0).standard_normal(self.shape[1]))
        return length(solver.product(solver(v, most_steps=CHEAP_CG_STEPS)) - v) <= 1e-10 * length(v)

    def _centred(self, v: Vector) -> Vector:
        labels = self._components
        return v - (np.bincount(labels, v) / np.bincount(labels))[labels]


def _ends(edges: Any, n_nodes: int) -> Any:
    is_collection = hasattr(edges, "__iter__") and not hasattr(edges, "shape")
    ends = real_array("edges", list(edges) if is_collection else edges)
    if ends.ndim != 2 or ends.shape[1] != 2 or ends.size == 0:
        raise ValueError(f"edges must be one or more pairs (i, j), not of shape {ends.shape}")
    is_missing = (ends < 0) | (ends >= n_nodes) | (ends % 1 != 0)
    if is_missing.any():
        edge, end = np.argwhere(is_missing)[0]
        raise ValueError(
            f"edges[{edge}] names the node {ends[edge, end]:.15g}, "
            f"but with n_nodes = {n_nodes} the nodes are 0 to {n_nodes - 1}"
        )
    return ends.astype(int)
