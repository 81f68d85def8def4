"""The least tilt of some minorants that changes chosen entries of their total slope as wanted.

With R the sum of their responses, it solves R·dx = change among those entries. For least squares
that is Newton's step, so x + dx also tells where the solution lies.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import linalg, sparse

from benchmark_accel.accuracy.minorants import EPSILON, Minorant, Tiltable
from benchmark_accel.model.checks import Vector, length
from benchmark_accel.model.factors import well_conditioned_solver
from benchmark_accel.model.linsolve import factor_cost, semidefinite_solver
from benchmark_accel.model.units import inverse

MOST_COLUMNS, MOST_ENTRIES = 1000, 5_000_000  # of a dense system that may be decomposed
CHEAP_DENSE = 1e8  # multiplications; above this a sparse factor is tried first
FACTOR_SHARE = 0.3  # of the run's work so far, which a sparse factor may cost
SURVEY = 100  # iterations of that share; what it takes to find out what a factor would cost
KEPT_SYSTEMS = 3


class System:
    """One set of entries, with a decomposition if one was affordable."""

    def __init__(self, terms: Sequence[Tiltable], columns: Any) -> None:
        self.columns, self._terms = columns, terms  # which keeps alive what the key names
        self.factor: Callable[[Vector], Vector] | None = None
        self._product = 2 * sum(term.operator.cost for term in terms) + 20 * columns.size + 100_000
        self.cost, self._factor_cost = 0, float(SURVEY * self._product)
        self.is_dense = self.is_recurring = False
        height = sum(term.operator.shape[0] for term in terms)
        self._dense_cost = 10 * height * columns.size * min(height, columns.size)
        if not fits_dense(terms, columns.size) or self._dense_cost > CHEAP_DENSE:
            self._set_norms(np.sum([term.diagonal()[columns] for term in terms], axis=0) ** 0.5)
        if fits_dense(terms, columns.size) and self._dense_cost > CHEAP_DENSE:
            self._factorise(self._dense_cost / 10)
        if not self.factor:
            self.decompose()

    @property
    def is_direct(self) -> bool:
        return self.is_dense or self.factor is not None

    @property
    def is_cheap(self) -> bool:
        return self._dense_cost <= CHEAP_DENSE / 10

    def is_repaid(self, n_iter: int) -> bool:
        """Whether a run of that length has cost as much as a decomposition would."""
        return self._dense_cost <= n_iter * self._product

    def decompose(self) -> bool:
        """By an SVD, unless squaring the condition number does no harm. False if neither."""
        if self.is_dense or not fits_dense(self._terms, self.columns.size):
            return False
        blocks = [term.rows(self.columns) for term in self._terms]
        stacked = np.vstack(blocks)
        self._set_norms(np.sqrt(np.einsum("ij,ij->j", stacked, stacked)))
        stacked *= self._inverse_norms
        self.factor, self.is_dense = _pseudo_inverse(stacked), True
        self.cost += self._dense_cost // (10 if self.factor else 1)
        if self.factor:
            return True
        left, values, right = linalg.svd(stacked, full_matrices=False)
        rank = np.count_nonzero(values > max(stacked.shape) * EPSILON * values[0])
        self._svd = left[:, :rank], values[:rank], right[:rank]
        self._ends = np.cumsum([len(block) for block in blocks[:-1]], dtype=int)
        return True

    def solve(self, change: Vector, iterations: int) -> tuple[Vector, Sequence[Any]]:
        """dx among the columns, and each term's share of the tilt if that is known."""
        scaled = change * self._inverse_norms
        if self.is_dense and not self.factor:
            left, values, right = self._svd
            coordinates = right @ scaled / values
            shares = np.split(left @ coordinates, self._ends)
            return coordinates / values @ right * self._inverse_norms, shares
        dx = self.factor(scaled) if self.factor else self._iterate(scaled, iterations)
        return dx * self._inverse_norms, [None] * len(self._terms)

    def factorise(self, n_iter: int) -> None:
        """If the system is sparse, and a run of that length can afford its factor."""
        budget = FACTOR_SHARE * n_iter * self._product
        if not self.is_direct and budget >= self._factor_cost:
            self._factorise(budget)

    def _set_norms(self, norms: Vector) -> None:
        self.norms, self._inverse_norms = norms, inverse(norms)

    def _factorise(self, budget: float) -> None:
        parts = [term.sparse_response(self.columns) for term in self._terms]
        self._factor_cost = np.inf
        if all(part is not None for part in parts):
            scale = sparse.diags_array(self._inverse_norms)
            matrix = sparse.csr_array(scale @ sum(parts) @ scale)
            if (cost := factor_cost(matrix)).fits:
                self._factor_cost = cost.multiplications
            if self._factor_cost <= budget:
                self.factor = semidefinite_solver(matrix)
                self.cost += int(self._factor_cost)

    def _iterate(self, change: Vector, iterations: int) -> Vector:
        """Conjugate residuals, whose residual falls even where the system has no solution."""
        full = np.zeros(self._terms[0].slope.size)

        def apply(v: Vector) -> Vector:
            self.cost += self._product
            full[self.columns] = v * self._inverse_norms
            response: Any = sum(term.response(full) for term in self._terms)
            return response[self.columns] * self._inverse_norms

        dx, residual, direction, bent, energy = 0 * change, change, 0 * change, 0 * change, 1.0
        for _ in range(iterations):
            image = apply(residual)
            energy, before = float(residual @ image), energy
            if not energy > 1e-14 * length(residual) ** 2 + 1e-290:
                break
            direction, bent = residual + energy / before * direction, image + energy / before * bent
            step = energy / length(bent) ** 2
            dx, residual = dx + step * direction, residual - step * bent
            if length(residual) <= EPSILON * length(change):
                break
        return dx


class Projector:
    """Keeps its last few systems, as the same one tends to come back at every check."""

    def __init__(self) -> None:
        self._systems: dict[int, System] = {}
        self.cost = 0  # multiplications, until someone resets it

    def system(self, terms: Sequence[Minorant], pinned: Any) -> System | None:
        tiltable = [term for term in terms if isinstance(term, Tiltable)]
        if not (tiltable and pinned.any()):
            return None
        key = hash((pinned.tobytes(), *(term.key for term in tiltable)))
        if system := self._systems.pop(key, None):
            system.is_recurring = True
        system = system or System(tiltable, np.flatnonzero(pinned))
        self._systems = dict(list(self._systems.items())[1 - KEPT_SYSTEMS :]) | {key: system}
        return system

    def tilt(
        self, terms: Sequence[Minorant], system: System, change: Vector, iterations: int
    ) -> tuple[list[Minorant], Vector]:
        """The terms with about `change` added to their slope among the system's columns, and dx."""
        dx = np.zeros(change.size)
        dx[system.columns], shares = system.solve(change[system.columns], iterations)
        self.cost, system.cost = self.cost + system.cost, 0
        share = iter(shares)
        return [t.tilted(dx, next(share)) if isinstance(t, Tiltable) else t for t in terms], dx


def _pseudo_inverse(R: Vector) -> Callable[[Vector], Vector] | None:
    """Of RᵀR, if the columns of R or its rows are far from dependent."""
    if len(R) >= R.shape[1]:
        return well_conditioned_solver(R)
    solve = well_conditioned_solver(R.T)
    return (lambda v: solve(solve(R @ v)) @ R) if solve else None


def fits_dense(terms: Sequence[Minorant], columns: int) -> bool:
    height = sum(term.operator.shape[0] for term in terms if isinstance(term, Tiltable))
    return columns <= MOST_COLUMNS and columns * height <= MOST_ENTRIES
