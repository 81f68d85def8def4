"""Makes a dual point feasible where shrinking it cannot.

The slopes of f and h must sum to minus a slope w that g can have. Where g leaves an entry of x
unpenalised, that entry of w must be exactly zero; under x ≥ 0 it must not be positive. So f's and
h's minorants are tilted until it is.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from benchmark_accel.accuracy.minorants import EPSILON, Conjugate, Minorant, Tiltable
from benchmark_accel.accuracy.projection import Projector, System
from benchmark_accel.model.checks import Vector
from benchmark_accel.model.units import inverse

ROUNDS, REFINEMENTS = 4, 4
SHARE, MOST_ITERATIONS = 0.03, 300  # of a system that has no factor, beside the run's iterations
FIRST_INWARD, MOST_INWARD = 2, 256  # iterations in search of an inward tilt; doubled if it fails
ROUND_OFF = 64  # times the noise: what may be left of an exact solve


class Demand(NamedTuple):
    """w must equal `target` where `pinned`, and lie between `low` and `high` everywhere."""

    pinned: Any
    target: Vector
    low: Vector
    high: Vector


class Repaired(NamedTuple):
    terms: list[Minorant]
    w: Vector  # meets the demand
    dx: Vector  # the step that did it
    is_exact: bool  # whether w is what the terms ask of g, to round-off
    flat: Vector | None = None  # if not, a direction that no tilt reaches, and in which F falls


def demanded(terms: list[Minorant]) -> Vector:
    """The slope that g must have for the sum of the minorants to be flat."""
    return -terms[0].slope if len(terms) == 1 else -terms[0].slope - terms[1].slope


class Repair:
    def __init__(self, may_shrink: bool) -> None:
        self._may_shrink = may_shrink
        self.projector = Projector()
        self._inward: tuple[Vector, Vector] | None = None  # a step, and the sides that it serves
        self._inward_iterations = FIRST_INWARD
        self._null_response: tuple[Any, Vector] = None, np.zeros(0)

    def by_integration(self, terms: list[Minorant], demand: Demand) -> Repaired:
        """K* reaches every vector that is orthogonal to K's null space, and f takes the rest."""
        (f, h), null_space, dx = terms, terms[1].M.null_space, 0 * demand.target  # type: ignore[attr-defined]
        assert isinstance(h, Conjugate)
        target = np.where(demand.pinned, demand.target, demanded(terms))
        for _ in range(2):
            if isinstance(f, Tiltable) and null_space.shape[1]:
                excess = null_space.T @ (demanded([f, h]) - target)
                step = null_space @ (self._null_inverse(f, null_space) @ excess)
                f, dx = f.tilted(step), dx + step
            h = h.moved_to(h.u + h.M.solve_adjoint(demanded([f, h]) - target), h.u)
            noise = f.noise + h.noise
            if is_exact := np.abs(demanded([f, h]) - target).max() <= ROUND_OFF * noise.max():
                break
        return Repaired([f, h], target, dx, bool(is_exact))

    def by_projection(
        self, terms: list[Minorant], demand: Demand, n_iter: int, is_promising: Callable[[], bool]
    ) -> Repaired:
        """The least tilt, then again for the entries that it has sent astray.

        More than one dear solve is made only for a promising point.
        """
        pinned, target, low, high = demand
        dx, system = 0 * target, None
        for _ in range(ROUNDS):
            if (system := self.projector.system(terms, pinned)) is None:
                break
            iterations = 0
            if not system.is_direct and is_promising():
                iterations = min(int(SHARE * n_iter), MOST_ITERATIONS)
            if iterations or system.is_recurring:
                system.factorise(n_iter)
            tilted, step, is_exact = self._settle(terms, system, target, iterations)
            if not is_exact and system.is_repaid(n_iter) and is_promising() and system.decompose():
                tilted, step, is_exact = self._settle(terms, system, target, iterations)
            terms, dx = self._confined(tilted), dx + step
            w = np.clip(wanted := demanded(terms), low, high)
            strays = (w != wanted) & ~pinned
            if not strays.any() and all(a is b for a, b in zip(terms, tilted, strict=True)):
                if is_exact:
                    return Repaired(terms, np.where(pinned, target, w), dx, True)
                break
            if not (system.is_direct and (system.is_cheap or is_promising())):
                break
            pinned, target = pinned | strays, np.where(strays, w, target)
        if system and (low < high).any() and (pushed := self._pushed_inward(terms, demand, n_iter)):
            return pushed._replace(dx=dx + pushed.dx)
        w = np.clip(wanted := demanded(terms), low, high)
        flat = 0 * w
        if system:
            flat[system.columns] = (wanted - w)[system.columns] * inverse(system.norms) ** 2
        return Repaired(terms, w, dx, bool((w == wanted).all()), flat)

    def _settle(
        self, terms: list[Minorant], system: System, target: Vector, iterations: int
    ) -> tuple[list[Minorant], Vector, bool]:
        """Tilt, and tilt again for what cancellation left, which is measured afresh each time."""
        dx, columns = 0 * target, system.columns
        if not (system.is_direct or iterations):
            return terms, dx, False
        excess, before = demanded(terms) - target, np.inf
        for _ in range(REFINEMENTS if system.is_direct else 1):
            terms, step = self.projector.tilt(terms, system, excess, iterations)
            dx, excess = dx + step, demanded(terms) - target
            size = sum(term.size for term in terms if isinstance(term, Tiltable))
            noise = sum(term.noise[columns] for term in terms) + EPSILON * size * system.norms
            left = np.max(np.abs(excess[columns]) / (noise + np.finfo(float).tiny))
            if left <= 1 or left > before / 10:
                break
            before = left
        return terms, dx, bool(left <= ROUND_OFF)

    def _pushed_inward(self, terms: list[Minorant], demand: Demand, n_iter: int) -> Repaired | None:
        """One tilt that moves every one-sided entry of w inward, taken as far as is needed.

        It need not be accurate, so it serves systems of any size. With x ≥ 0 and A ≥ 0, as in
        tomography, it adds about a constant to the residual.
        """
        _, target, low, high = demand
        if (inward := self._inward_step(terms, demand, n_iter)) is None:
            return None
        step, rates = inward
        fixed = self.projector.system(terms, low == high)
        dx = 0 * target
        for margin in (1.01, 2.0):
            wanted = demanded(terms)
            share = margin * np.max(np.abs(wanted - np.clip(wanted, low, high)) * inverse(rates))
            terms = [t.tilted(share * step) if isinstance(t, Tiltable) else t for t in terms]
            is_exact = True
            if fixed:
                terms, dx, is_exact = self._settle(terms, fixed, target, 0)
            w = np.clip(wanted := demanded(terms), low, high)
            if is_exact and (w == wanted)[low < high].all():
                is_inside = all(a is b for a, b in zip(terms, self._confined(terms), strict=True))
                return Repaired(terms, w, dx, True) if is_inside else None
        return None

    def _inward_step(
        self, terms: list[Minorant], demand: Demand, n_iter: int
    ) -> tuple[Vector, Vector] | None:
        """A step, and the rate at which it moves each one-sided entry inward; 0 for the others."""
        tiltable = [term for term in terms if isinstance(term, Tiltable)]
        sides = 1.0 * np.isfinite(demand.high) - np.isfinite(demand.low)
        is_fresh = False
        while sides.any():
            if self._inward is not None:
                step, served = self._inward
                rates = served * np.sum([term.response(step) for term in tiltable], axis=0)
                if (rates[served != 0] > 0).all():
                    return step, rates
                self._inward, self._inward_iterations = (
                    None,
                    (1 + is_fresh) * self._inward_iterations,
                )
            if self._inward_iterations > min(MOST_INWARD, max(n_iter / 4, FIRST_INWARD)):
                break
            system = self.projector.system(terms, (sides != 0) | (demand.low == demand.high))
            assert system is not None
            wanted = 0 * sides
            wanted[system.columns] = sides[system.columns] * system.norms  # 0 for an empty column
            step = self.projector.tilt(terms, system, wanted, self._inward_iterations)[1]
            self._inward, is_fresh = (step, np.sign(wanted)), True
        return None

    def _confined(self, terms: list[Minorant]) -> list[Minorant]:
        return [t.confined(self._may_shrink) if isinstance(t, Tiltable) else t for t in terms]

    def _null_inverse(self, f: Tiltable, null_space: Any) -> Vector:
        """The inverse of f's response within the null space, where it has one."""
        if self._null_response[0] != f.key:
            basis = [null_space @ unit for unit in np.eye(null_space.shape[1])]
            response = np.array([null_space.T @ f.response(vector) for vector in basis])
            noise = 1e-24 * max(float(f.diagonal() @ vector**2) for vector in basis)
            invert: Any = np.linalg.pinv if response.size > 1 else np.reciprocal
            is_flat = np.abs(response).max() <= noise
            self._null_response = f.key, 0 * response if is_flat else invert(response)
        return self._null_response[1]
