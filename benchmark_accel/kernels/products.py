"""Adds some rows of a product to a tile, for any factor of a `Chain`.

In a filter or a difference, most rows are the row before, shifted by one place. Such a run of rows
is read once and applied to whole vectors of entries.
"""

from typing import Any

import numpy as np

from benchmark_accel.kernels.jit import in_place, inlined, pasted, reduction_in_place, wide_vectors
from benchmark_accel.kernels.lanes import load, store, zero_lanes
from benchmark_accel.kernels.memory import LINE
from benchmark_accel.kernels.raw import floats_at, floats_from, indices_from
from benchmark_accel.kernels.sparse_rows import gather, scatter
from benchmark_accel.model.checks import Vector

COPY, RUNS = 0, 1
SPARSE, SCATTER = 2, 3  # CSR, and CSC, which is added to the whole of a vector at once
ROWS, COLUMNS = 4, 5  # dense, in C and in Fortran order
_INTEGERS = "kind row size source reads_argument height width inner n_runs is_paired"
PRODUCT = np.dtype(
    [(name, np.int64) for name in (*_INTEGERS.split(), "starts", "pointers", "columns", "values")]
    + [("weight", float)]
)
BATCH = 8  # columns of a dense matrix that are added together
_LAST_LANES = np.repeat([0.0, 1.0], LINE)


@in_place
def find_runs(starts: Any, pointers: Any, columns: Any, values: Vector) -> int:
    """Notes the first row of each run, and returns their number."""
    count = 0
    for i in range(starts.size - 1):
        first, length = np.int64(pointers[i]), np.int64(pointers[i + 1]) - pointers[i]
        is_shifted = i > 0 and first - pointers[i - 1] == length
        for p in range(first, first + length):
            if not is_shifted:
                break
            is_shifted = columns[p] == columns[p - length] + 1 and values[p] == values[p - length]
        starts[count] = i
        count += not is_shifted
    starts[count] = starts.size - 1
    return count


@inlined
def _add_shifts(
    out: Vector, weight: float, source: Vector, stride: int, row: Any, is_blank: bool
) -> None:
    """out[j] += weight·Σ values[p]·source[stride·columns[p] + j]. A blank `out` is not read."""
    (columns, values), size, done, zero = row, out.size, 0, zero_lanes(out)
    while done + 4 * LINE <= size:
        a = b = c = d = zero
        if not is_blank:
            a, b = load(out, done), load(out, done + LINE)
            c, d = load(out, done + 2 * LINE), load(out, done + 3 * LINE)
        for p in range(values.size):
            at, value = stride * np.int64(columns[p]) + done, weight * values[p]
            a, b = a + value * load(source, at), b + value * load(source, at + LINE)
            c, d = c + value * load(source, at + 2 * LINE), d + value * load(source, at + 3 * LINE)
        store(out, done, a)
        store(out, done + LINE, b)
        store(out, done + 2 * LINE, c)
        store(out, done + 3 * LINE, d)
        done += 4 * LINE
    while done < size >= LINE:  # the last lanes slide back, and add nothing where they overlap
        first, a = min(done, size - LINE), zero
        for p in range(values.size):
            a = a + weight * values[p] * load(source, stride * np.int64(columns[p]) + first)
        if not is_blank:
            a = load(out, first) + load(_LAST_LANES, LINE + first - done) * a
        store(out, first, a)
        done += LINE
    for j in range(done, size):
        total = 0.0 if is_blank else out[np.uint64(j)]
        for p in range(values.size):
            total += weight * values[p] * source[np.uint64(stride * np.int64(columns[p]) + j)]
        out[np.uint64(j)] = total


@in_place
def _add_runs(out: Vector, product: Any, source: int, first: int, is_blank: bool) -> None:
    wide_vectors()
    starts, pointers = indices_from(product.starts, 0), indices_from(product.pointers, 0)
    inner, slab_size = product.inner, product.height * product.inner
    slab, place = first // slab_size, first % slab_size
    run, beyond = 0, product.n_runs
    while beyond - run > 1:
        middle = (run + beyond) // 2
        run, beyond = (middle, beyond) if starts[middle] * inner <= place else (run, middle)
    done = 0
    while done < out.size:
        row, end = np.int64(starts[np.uint64(run)]), np.int64(starts[np.uint64(run + 1)])
        size = min(end * inner - place, out.size - done)
        head, tail = np.int64(pointers[np.uint64(row)]), np.int64(pointers[np.uint64(row + 1)])
        shifted = floats_from(source, (slab * product.width - row) * inner + place)
        values = floats_at(product.values, head, tail - head)
        part = floats_at(np.int64(out.ctypes.data), done, size)
        entries = indices_from(product.columns, head), values
        _add_shifts(part, product.weight, shifted, inner, entries, is_blank)
        done, place, run = done + size, place + size, run + 1
        if run == product.n_runs:
            slab, place, run = slab + 1, 0, 0


@reduction_in_place
def _add_rows(out: Vector, product: Any, source: int, first: int) -> None:
    wide_vectors()
    v, last = floats_at(source, 0, product.width), first + out.size - 1
    for i in range(0, out.size, 4):  # beyond the end, the last row is read again
        p = floats_from(product.values, (first + i) * v.size)
        q = floats_from(product.values, min(first + i + 1, last) * v.size)
        r = floats_from(product.values, min(first + i + 2, last) * v.size)
        s = floats_from(product.values, min(first + i + 3, last) * v.size)
        a = b = c = d = 0.0
        for j in range(v.size):
            a, b, c, d = a + p[j] * v[j], b + q[j] * v[j], c + r[j] * v[j], d + s[j] * v[j]
        for k, total in enumerate((a, b, c, d)):
            if i + k < out.size:
                out[i + k] += product.weight * total


@in_place
def _add_columns(out: Vector, product: Any, source: int, first: int, spare: int) -> None:
    """Only those whose entry of the source is not zero are read."""
    wide_vectors()
    v, matrix = floats_from(source, 0), floats_from(product.values, first)
    values, columns, count = floats_from(spare, 0), indices_from(spare + 8 * BATCH, 0), 0
    for j in range(product.width):
        values[np.uint64(count)], columns[np.uint64(count)] = v[j], j
        count += v[j] != 0
        if count == BATCH or (j + 1 == product.width and count):
            _add_shifts(
                out, product.weight, matrix, product.height, (columns, values[:count]), False
            )
            count = 0


@pasted
def add_product(
    tile: int, first: int, end: int, product: Any, argument: int, spare: int, is_blank: bool
) -> bool:
    """Adds to a tile of the rows from `first` to `end`, and tells whether it is still blank.

    A blank tile counts as zeros, whatever it holds. `spare` has room for 2·BATCH numbers.
    """
    low, high = max(first, product.row), min(end, product.row + product.size)
    if low >= high:
        return is_blank
    if is_blank and (product.kind > RUNS or high - low < end - first):
        clear(floats_at(tile, 0, end - first))
        is_blank = False
    out, first = floats_at(tile, low - first, high - low), low - product.row
    source = product.source + product.reads_argument * argument
    if product.kind == COPY:
        v, weight = floats_from(source, first), product.weight
        for i in range(out.size):
            out[i] = weight * v[i] if is_blank else out[i] + weight * v[i]
    elif product.kind == RUNS:
        _add_runs(out, product, source, first, is_blank)
    elif product.kind == SPARSE:
        gather(out, product, source, first)
    elif product.kind == SCATTER:
        scatter(out, product, source)
    elif product.kind == ROWS:
        _add_rows(out, product, source, first)
    else:
        _add_columns(out, product, source, first, spare)
    return False


@in_place
def clear(out: Vector) -> None:
    for i in range(out.size):
        out[i] = 0.0
