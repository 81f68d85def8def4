"""A quadratic or linear program as f + g + h(Kx): its objective, its bounds and its rows."""

import numpy as np

from benchmark_accel.instances.instance import Instance
from benchmark_accel.model import Box, Equality, Linear, Problem, Quadratic
from benchmark_accel.model.functions.base import Function
from benchmark_accel.model.functions.quadratics import Constant
from benchmark_accel.readers.program import Program


def program_instance(program: Program, notes: list[str]) -> Instance:
    P, q, r, A, rows, bounds = program
    is_quadratic = P.count_nonzero() > 0
    try:
        f: Function = Quadratic(P, q) if is_quadratic else Linear(q)
    except ValueError as error:
        raise ValueError(f"the objective is not a convex quadratic: {error}") from error
    if r:
        f += Constant(r)
        notes.append(f"the objective includes the constant {r:g}")
    g = Box(*bounds) if np.isfinite(bounds).any() else None

    binds = np.isfinite(rows.lower) | np.isfinite(rows.upper)
    lower, upper = rows.lower[binds], rows.upper[binds]
    n_equal = int(np.sum(lower == upper))
    counts = f"variables: {q.size}, equalities: {n_equal}, inequalities: {lower.size - n_equal}"
    notes.insert(0, f"{'a QP' if is_quadratic else 'an LP'} ({counts})")
    if not binds.any():
        return Instance(Problem(f, g, dim=q.size))
    h = Equality(lower) if n_equal == lower.size else Box(lower, upper)
    return Instance(Problem(f, g, h, A[binds]))
