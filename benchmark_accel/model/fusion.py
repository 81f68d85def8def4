"""Recognises denoising by total variation on a graph, however the problem states it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from benchmark_accel.model.checks import Parameter, Vector, is_zero, simplest
from benchmark_accel.model.functions.base import Elementwise, Function
from benchmark_accel.model.operators.base import Operator

if TYPE_CHECKING:
    from benchmark_accel.model.problem import Problem


@dataclass(frozen=True)
class Fusion:
    """Σ (massᵢ/2)(xᵢ − centreᵢ)² + l1ᵢ|xᵢ| + Σ weightₑ|(Dx)ₑ| + constant, on lower ≤ x ≤ upper.

    Each row of D is a multiple of the difference of two entries, and each mass is positive.
    """

    mass: Parameter
    centre: Vector
    l1: Parameter
    lower: Parameter
    upper: Parameter
    weight: Parameter
    D: Operator
    term: str  # that holds the differences: "K", or "g" or "h" if they are inside the function
    norm: Function  # of Dx
    separable: list[Function]  # the other terms

    @cached_property
    def has_kinks(self) -> bool:
        return not _is_plain(self.l1, self.lower, self.upper)

    @cached_property
    def commutes(self) -> bool:
        """Whether the kinks can be applied afterwards, to the solution without them.

        One increasing map of all entries keeps the signs of the jumps, and so the multiplier.
        """
        shared = self.l1 / self.mass, self.lower, self.upper
        return all(isinstance(simplest(each), float) for each in shared)

    @cached_property
    def constant(self) -> float:
        """A term without a quadratic or linear part shows its constant cheaply, at zero."""
        total = _at_zero(self.norm)
        for term in self.separable:
            form: Any = term.elementwise()
            if is_zero(form.l2) and is_zero(form.slope):
                total += _at_zero(term)
            elif not ((squares := term.least_squares()) and squares.b is self.centre):
                total += term.value(self.centre)
                total -= 0.0 if is_zero(form.l1) else float((form.l1 * abs(self.centre)).sum())
        return total

    @cached_property
    def nodes(self) -> tuple[Parameter, ...]:
        """mass, l1, lower and upper: all numbers or all vectors, so that few loops are compiled."""
        nodes = self.mass, self.l1, self.lower, self.upper
        is_even = all(isinstance(each, float) for each in nodes)
        return nodes if is_even else tuple(np.full(self.centre.size, each) for each in nodes)

    def multiplier(self, dual: Vector) -> Vector:
        """The problem's y, from the multiplier of Dx."""
        if self.term == "g":
            return np.zeros(self.centre.size)
        return dual if self.term == "K" else self.D.adjoint(dual)


def recognise(problem: "Problem") -> Fusion | None:
    separable, term = [problem.f, problem.g], "K"
    variation: Any = problem.h, problem.K
    if not problem.has_h:
        separable, variation, term = [problem.f], problem.g.composition(), "g"
    elif problem.K.is_identity:
        variation, term = problem.h.composition(), "h"
    f, g = problem.f.elementwise(), Elementwise() if term == "g" else problem.g.elementwise()
    if not (f and g and variation and (h := variation[0].elementwise())):
        return None
    unwanted = g.delta, h.delta, h.l2, h.slope
    if not (_is_plain(f.l1, h.lower, h.upper) and all(map(is_zero, unwanted))):
        return None
    mass, D = simplest(f.l2 + g.l2), variation[1]
    if not (is_zero(mass <= 0) and (D.is_chain_difference or D.edges)):
        return None
    centre = f.slope if is_zero(g.slope) else f.slope + g.slope
    if isinstance(centre, float) or not is_zero(mass != 1):
        centre = np.divide(centre, mass, out=np.empty(problem.dim))
    l1, lower, upper, weight = map(simplest, (g.l1, g.lower, g.upper, h.l1))
    separable = [each for each in separable if not each.is_zero]
    return Fusion(mass, centre, l1, lower, upper, weight, D, term, variation[0], separable)


def _at_zero(function: Function) -> float:
    is_known = (kink := function.single_kink()) and is_zero(kink.at)
    return 0.0 if is_known else function.value(np.zeros(function.dim or 1))


def _is_plain(l1: Parameter, lower: Parameter, upper: Parameter) -> bool:
    return is_zero(l1) and is_zero(lower != -math.inf) and is_zero(upper != math.inf)
