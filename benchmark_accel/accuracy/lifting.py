"""Writes a g or an h of the form outer(Av) as blocks of h, whose multipliers a repair can move.

The slopes of `TV1D` must sum to zero exactly, so no tilt and no shrinking keeps them feasible.
Those of the ℓ1 norm of the differences only have to stay in a box.
"""

import numpy as np

from benchmark_accel.accuracy.minorants import prox_tangent
from benchmark_accel.model.checks import Vector
from benchmark_accel.model.functions.base import Block, Composition, Function
from benchmark_accel.model.problem import Problem
from benchmark_accel.model.split import rows_of


class Lifting:
    """`problem` has the same x and the same F as the given one."""

    def __init__(self, given: Problem) -> None:
        self._given, self._blocks = given, _blocks(given)
        terms = []
        for function, rows in self._blocks:
            K, form = rows_of(given.K, rows), _form(function)
            terms.append((form.outer, form.A @ K) if form else (function, K))
        if form := _form(given.g):
            terms.append(form)
        functions, operators = map(list, zip(*terms, strict=True))
        self.problem = given.with_terms(g=None if form else given.g, h=functions, K=operators)

    @staticmethod
    def applies(problem: Problem) -> bool:
        return any(map(_form, [problem.g, *(block.function for block in _blocks(problem))]))

    def multiplier(self, x: Vector, y: Vector, z: Vector, curvature: float) -> Vector:
        given, image = self._given, self._given.K(x)
        parts = [_lifted(function, image[rows], y[rows]) for function, rows in self._blocks]
        if _form(given.g):
            wanted = -given.f.grad(z) - given.K.adjoint(y)
            parts.append(_lifted(given.g, x, prox_tangent(given.g, x, wanted, curvature).slope))
        return np.concatenate(parts)


def _blocks(problem: Problem) -> list[Block]:
    return (problem.h.blocks() or [Block(problem.h, slice(None))]) if problem.has_h else []


def _form(function: Function) -> Composition | None:
    return None if function.is_separable else function.composition()


def _lifted(function: Function, v: Vector, slope: Vector) -> Vector:
    if (form := _form(function)) is None:
        return slope
    return form.outer.grad(form.A(v)) if form.outer.has_grad else form.A.solve_adjoint(slope)
