"""Gives the blocks of a stacked K equal norms. Our own heuristic.

One dual step serves all blocks, and the longest sets it, so a short one would hardly move. A block
of K times c, with hᵢ(·/c) in place of hᵢ, is the same term. That needs only a prox and a norm.
"""

import numpy as np

from benchmark_accel.methods.rewriting import Rewriting
from benchmark_accel.model import Problem
from benchmark_accel.model.operators import Stack
from benchmark_accel.model.split import rows_of

TOLERATED_SPREAD = 1.5


def balance_blocks(problem: Problem) -> Rewriting:
    K, blocks = problem.K, problem.h.blocks()
    parts = [rows_of(K, block.rows) for block in blocks] if blocks else K.stacked
    if not problem.has_h or len(parts) == 1:
        return Rewriting(problem)
    norms = np.array([part.norm for part in parts])
    factors = np.divide(norms.max(), norms, out=np.ones_like(norms), where=norms > 0)
    rows = np.repeat(factors, [part.shape[0] for part in parts])
    # An h that joins the entries of several blocks cannot be rescaled in one of them.
    if factors.max() <= TOLERATED_SPREAD or (h := problem.h.rescaled(1 / rows)) is None:
        return Rewriting(problem)
    if len(K.stacked) == 1:
        K = K.scaled(rows=rows)
    else:
        K = Stack([factor * part for factor, part in zip(factors.tolist(), parts, strict=True)])
    notes = ("the blocks of K get equal norms",)
    return Rewriting(problem.with_terms(h=h, K=K), y_scale=rows, notes=notes)
