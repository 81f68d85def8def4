"""Which update of `passes` a function's prox is."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from benchmark_accel.kernels import passes
from benchmark_accel.kernels.updates import prox_coefficients
from benchmark_accel.model.checks import Parameter, Vector, is_zero
from benchmark_accel.model.functions.base import Block, Elementwise, Function

MANY_BLOCKS = 8  # beyond this, blocks are better taken as one function


class Update(NamedTuple):
    """A kind with its coefficients. `stepped` gives those that come first and follow the step."""

    kind: int = passes.SUM
    fixed: tuple[Parameter, ...] = ()
    stepped: Callable[[float], tuple[Parameter, Parameter, Parameter]] | None = None
    blocks: int = 1

    def tables(self, size: int, tile: int) -> list[Vector]:
        """One number becomes a tile of copies, so that one compiled loop serves every function."""
        given = (*self.stepped(1.0), *self.fixed) if self.stepped else self.fixed
        tables = [np.empty(size if getattr(c, "ndim", 0) else min(size, tile)) for c in given]
        for table, value in zip(tables, given, strict=True):
            table[:] = value
        return tables


DualBlocks = list[tuple[Update, slice]]


def primal_update(function: Function) -> Update | None:
    form = function.elementwise()
    if form and is_zero(form.l1) and is_zero(form.l2):
        return Update(passes.PROJECT, (form.lower, form.upper, form.slope))
    return form and _elementwise(passes.DESCEND, form, lambda step: step)


def dual_blocks(function: Function) -> DualBlocks | None:
    """The prox of the conjugate, block by block."""
    whole = [Block(function, slice(None))]
    blocks = function.blocks() or whole
    if len(blocks) > MANY_BLOCKS and function.elementwise() is not None:
        blocks = whole
    updates: Any = [(_dual_update(part), rows) for part, rows in blocks]
    return updates if all(update for update, _ in updates) else None


def _dual_update(function: Function) -> Update | None:
    if kink := function.single_kink():
        return Update(passes.KINK, kink)
    if fit := function.count_fit():
        return Update(passes.COUNTS, fit)
    if norm := function.block_norm():
        return Update(passes.NORM, (norm.weight,), blocks=norm.ndim)
    form = function.elementwise()
    return form and _elementwise(passes.ASCEND, form, lambda step: 1 / step)


def _elementwise(kind: int, form: Elementwise, prox_step: Callable[[float], float]) -> Update:
    fixed = form.lower, form.upper, form.slope
    return Update(kind, fixed, lambda step: prox_coefficients(*form[:3], prox_step(step)))
