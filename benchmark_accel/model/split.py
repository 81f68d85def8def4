"""Spreads sums that have no exact prox over f, g and further blocks of h."""

from itertools import accumulate
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse

from benchmark_accel.model.checks import Vector
from benchmark_accel.model.functions.base import Block, Function, Zero
from benchmark_accel.model.functions.blocks import Blocks
from benchmark_accel.model.functions.sums import add
from benchmark_accel.model.operators import Identity, Operator, Stack

if TYPE_CHECKING:
    from benchmark_accel.model.problem import Problem


class _Term(NamedTuple):
    """function(Kx), a block of the new h."""

    function: Function
    K: Operator
    given_rows: slice | None  # the entries of the given y that it has a share in


def can_split(function: Function, may_join_f: bool) -> bool:
    """Whether it has a prox, or is a sum whose every term finds a place."""
    if function.has_prox:
        return True
    if blocks := function.blocks():
        return all(can_split(block.function, may_join_f) for block in blocks)
    terms = function.terms()
    return len(terms) > 1 and all(t.has_prox or (may_join_f and t.has_grad) for t in terms)


def split(problem: "Problem") -> "Problem":
    if problem.g.has_prox and problem.h.has_prox:
        return problem
    smooth, g, terms = _spread(problem)
    h, K = problem.h, problem.K
    if len(terms) == 1:
        h, K, _ = terms[0]
    elif terms:
        h = Blocks([term.function for term in terms], [term.K.shape[0] for term in terms])
        K = Stack([term.K for term in terms])
    return problem.with_terms(f=add([problem.f, *smooth]), g=g, h=h, K=K)


def given_multiplier(problem: "Problem", y: Vector) -> Vector:
    """The y of `problem` from that of its split form: the terms of a sum add their multipliers."""
    if problem.g.has_prox and problem.h.has_prox:
        return y
    given, start = np.zeros(problem.dual_dim), 0
    for term in _spread(problem)[2]:
        if term.given_rows is not None:
            given[term.given_rows] += y[start : start + term.K.shape[0]]
        start += term.K.shape[0]
    return given


def split_multiplier(problem: "Problem", y: Vector) -> Vector:
    """A start for the split form of `problem`: the given y, and zero for the further blocks."""
    if problem.g.has_prox and problem.h.has_prox:
        return y
    size = sum(term.K.shape[0] for term in _spread(problem)[2]) or y.size
    return np.pad(y, (0, size - y.size)) if problem.has_h else np.zeros(size)


def _spread(problem: "Problem") -> tuple[list[Function], Function, list[_Term]]:
    """What joins f, what stays in g, and the blocks of h, which begin with the given rows."""
    first: list[_Term] = []
    further: list[_Term] = []
    if problem.has_h:
        for function, rows in problem.h.blocks() or [Block(problem.h, slice(None))]:
            K = rows_of(problem.K, rows)
            kept, *others = _groups(function)
            first.append(_Term(kept, K, rows))
            further += [_Term(other, K, rows) for other in others]
    groups = _groups(problem.g)
    g = next((group for group in groups if group.has_prox), Zero())
    moved = groups[:]
    if g in moved:
        moved.remove(g)  # once: F + F may hold the same object twice
    smooth = [group for group in moved if group.has_grad and not group.has_constraints]
    further += [_Term(group, Identity(problem.dim), None) for group in moved if group not in smooth]
    return smooth, g, first + further


def rows_of(K: Operator, rows: slice) -> Operator:
    if rows == slice(None):
        return K
    ends = list(accumulate((part.shape[0] for part in K.stacked), initial=0))
    if rows.start not in ends or rows.stop not in ends:
        return sparse.eye_array(K.shape[0], format="csr")[rows] @ K
    parts = K.stacked[ends.index(rows.start) : ends.index(rows.stop)]
    return Stack(parts) if len(parts) > 1 else parts[0]


def _groups(function: Function) -> list[Function]:
    """Few sums with a prox each, and the terms that have none, in the order of `_claim_to_g`."""
    if function.has_prox:
        return [function]
    groups: list[Function] = []
    for term in sorted(function.terms(), key=_claim_to_g):
        for i, group in enumerate(groups):
            if (joined := add([group, term])).has_prox:
                groups[i] = joined
                break
        else:
            groups.append(term)
    return groups


def _claim_to_g(term: Function) -> tuple[bool, ...]:
    """The iterates meet the constraints of g exactly, and those of h only in the limit.

    A bounded set comes before a box, and a separable penalty before others: each makes it easier
    to find a feasible dual point, and so a gap.
    """
    is_constraint = term.has_constraints
    return not is_constraint, term.is_opaque, term.has_grad, term.is_separable == is_constraint
