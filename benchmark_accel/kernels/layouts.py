"""How a factor of a `Chain` is stored for `add_product`."""

from itertools import pairwise
from typing import Any, NamedTuple
from weakref import ref

import numpy as np
from scipy import sparse

from benchmark_accel.kernels.memory import LINE, address, aligned_empty
from benchmark_accel.kernels.products import COLUMNS, ROWS, RUNS, SCATTER, SPARSE, find_runs
from benchmark_accel.kernels.sparse_rows import (
    LONG_ROW,
    Rows,
    paired,
    transposed_rows,
    unsigned_rows,
)
from benchmark_accel.model.operators.chains import Along

SHORTEST_RUN = 8  # rows, on average, for runs to pay
CACHED_ENTRIES = 1_000_000
ENTRY_COST, ROW_COST = 4, 10  # of a sparse matrix, as `Operator.cost`


class Fields(NamedTuple):
    """Those of a PRODUCT that describe the matrix. The last four are addresses."""

    height: int
    width: int
    inner: int = 1
    n_runs: int = 0
    is_paired: bool = False
    starts: int = 0
    pointers: int = 0
    columns: int = 0
    values: int = 0


class Layout(NamedTuple):
    kind: int
    fields: Fields
    cost: float
    arrays: tuple[Any, ...]  # at the addresses


# No WeakKeyDictionary: its clean-up is Python code, and a Ctrl-C that arrives there is ignored.
_KNOWN: dict[ref[Along], dict[bool, Layout]] = {}


def laid_out(factor: Along) -> Layout:
    """Kept for as long as the operator lives."""
    known = _KNOWN.setdefault(ref(factor.transposes or factor, _KNOWN.pop), {})
    key = bool(factor.transposes)
    if key not in known:
        known[key] = _sparse(factor) if sparse.issparse(factor.matrix) else _dense(factor)
    return known[key]


def scattered(layout: Layout, count: int) -> list[tuple[int, Layout]]:
    """Equal shares of its columns, each with the first of them."""
    fields, pointers, shares = layout.fields, layout.arrays[1], []
    edges = np.searchsorted(pointers, np.arange(count) * int(pointers[-1]) // count).tolist()
    for first, end in pairwise([*edges, fields.width]):
        share = fields._replace(width=end - first, pointers=fields.pointers + 4 * first)
        shares.append((first, Layout(SCATTER, share, layout.cost / count, layout.arrays)))
    return shares


def padded(layout: Layout) -> Layout:
    """A copy of dense columns in which each starts on a cache line, if they fit in a cache."""
    if layout.kind != COLUMNS or layout.cost > CACHED_ENTRIES:
        return layout
    (columns,), height = layout.arrays, layout.fields.height
    copy = aligned_empty(len(columns), -(-height // LINE) * LINE)
    copy[:, :height] = columns
    fields = layout.fields._replace(height=copy.shape[1], values=address(copy))
    return layout._replace(fields=fields, arrays=(copy,))


def runs_of(rows: Rows) -> tuple[Any, int, bool]:
    """The first row of each run, their number, and whether they are long enough to pay."""
    starts = np.empty(rows.pointers.size, np.uint32)
    n_runs = find_runs(starts, *rows)
    return starts, n_runs, SHORTEST_RUN * n_runs < starts.size


def _dense(factor: Along) -> Layout:
    matrix = factor.matrix.T if factor.transposes else factor.matrix
    kind, (height, width) = COLUMNS if matrix.flags.f_contiguous else ROWS, factor.sides
    values = np.ascontiguousarray(matrix.T if kind == COLUMNS else matrix, float)
    return Layout(kind, Fields(height, width, values=address(values)), matrix.size, (values,))


def _sparse(factor: Along) -> Layout:
    """Where all lines are long, one copy serves both products. It runs along the longer side.

    The scattered reads or writes then go to the shorter vector, which stays in a nearer cache.
    """
    matrix, copies = factor.matrix, factor.outer * factor.inner
    (height, width), is_given = factor.sides, not factor.transposes
    is_wide = height < width or (height == width and not is_given)
    has_long_lines = matrix.nnz >= LONG_ROW * max(height, width)
    if copies == 1 and (is_wide if has_long_lines else matrix.nnz < height and not is_given):
        stored = laid_out(factor.transposed)
        if stored.kind == SPARSE:
            return stored._replace(kind=SCATTER, fields=Fields(height, width, *stored.fields[2:]))
    rows = (unsigned_rows if is_given else transposed_rows)(matrix.tocsr())
    starts, n_runs, are_long = runs_of(rows)
    if copies > 1 or are_long:
        kind, stored_rows, cost = RUNS, rows, copies * (matrix.nnz + 2 * height)
    else:
        kind, stored_rows = SPARSE, paired(rows, width)
        cost = ENTRY_COST * int(stored_rows.pointers[-1]) + ROW_COST * height
    arrays, is_paired = (starts, *stored_rows), stored_rows is not rows
    fields = Fields(height, width, factor.inner, n_runs, is_paired, *map(address, arrays))
    return Layout(kind, fields, cost, arrays)
