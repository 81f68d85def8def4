"""Products with a sparse matrix that is stored row by row, and with its transpose.

Where entries have neighbours in their rows, as after any interpolation, they are stored in pairs.
That halves the loads, which are what a sparse product waits for.
"""

from typing import Any, NamedTuple

import numpy as np

from benchmark_accel.kernels.jit import in_place, inlined
from benchmark_accel.kernels.lanes import entry, load_two, store
from benchmark_accel.kernels.raw import floats_from, indices_from, prefetch
from benchmark_accel.model.checks import Vector

MOST_FILL = 1.3  # stored entries, with the zeros that complete a pair, over the non-zeros
LONG_ROW = 16  # entries, on average
AHEAD = 512  # values. The processor by itself does not fetch beyond the page that is being read.
_STEPS = tuple(np.arange(1, 5, dtype=np.uint64))  # a signed step would make an index a float
_ZEROS = np.zeros(2)


class Rows(NamedTuple):
    """As CSR. If there are twice as many values as columns, each column starts a pair."""

    pointers: Any
    columns: Any
    values: Vector


def unsigned_rows(matrix: Any) -> Rows:
    """Indices of 32 bits are shared with the CSR matrix."""
    indices = (_plain(matrix.indptr), _plain(matrix.indices))
    pointers, columns = (v.view("u4") if v.itemsize == 4 else v.astype("u4") for v in indices)
    return Rows(pointers, columns, _plain(matrix.data.astype(float, copy=False)))


def _plain(array: Any) -> Any:
    return array if array.flags.carray else array.copy()


def transposed_rows(matrix: Any) -> Rows:
    rows, size = unsigned_rows(matrix), matrix.nnz
    other = Rows(np.zeros(matrix.shape[1] + 1, "u4"), np.empty(size, "u4"), np.empty(size))
    _transpose(*rows, *other)
    return other


@in_place
def _transpose(
    pointers: Any, columns: Any, values: Vector, starts: Any, places: Any, moved: Vector
) -> None:
    """Each new row is filled from its end, which leaves `starts` at its start."""
    for p in range(places.size):
        starts[columns[p]] += 1
    for j in range(1, starts.size):
        starts[j] += starts[j - 1]
    for i in range(pointers.size - 2, -1, -1):
        for p in range(np.int64(pointers[i + 1]) - 1, np.int64(pointers[i]) - 1, -1):
            starts[columns[p]] -= 1
            places[starts[columns[p]]], moved[starts[columns[p]]] = i, values[p]


def paired(rows: Rows, width: int) -> Rows:
    """The same rows, in pairs if that pays."""
    size = int(rows.pointers[-1])
    if width < 2 or size < LONG_ROW * (rows.pointers.size - 1):
        return rows
    most = int(MOST_FILL * size / 2)
    if size - _neighbours(rows.columns[:size]) > most:  # known before any memory is taken
        return rows
    pairs = Rows(np.empty_like(rows.pointers), np.empty(most, np.uint32), np.empty(2 * most))
    return pairs if _pair_up(*rows, *pairs, width) else rows


@in_place
def _neighbours(columns: Any) -> int:
    count = 0
    for p in range(columns.size - 1):
        count += columns[p + 1] - columns[p] == 1
    return count


@in_place
def _pair_up(
    pointers: Any, columns: Any, values: Vector, starts: Any, firsts: Any, pairs: Vector, width: int
) -> bool:
    """False if there is no room."""
    count = starts[0] = 0
    for i in range(pointers.size - 1):
        first: Any = -2
        for p in range(pointers[i], pointers[i + 1]):
            column = np.int64(columns[p])
            if not first <= column <= first + 1:
                if count == firsts.size:
                    return False
                first = min(column, width - 2)
                firsts[count], pairs[2 * count], pairs[2 * count + 1] = first, 0.0, 0.0
                count += 1
            pairs[2 * count - 2 + column - first] += values[p]
        starts[i + 1] = count
    return True


@in_place
def gather(out: Vector, product: Any, source: int, first: int) -> None:
    pointers, v, weight = (
        indices_from(product.pointers, first),
        floats_from(source, 0),
        product.weight,
    )
    entries = indices_from(product.columns, 0), floats_from(product.values, 0)
    if product.is_paired:
        for i in range(out.size):
            out[i] += weight * dot_pairs(entries, pointers[i], pointers[i + 1], v, AHEAD // 2)
    else:
        for i in range(out.size):
            out[i] += weight * dot(entries, pointers[i], pointers[i + 1], v, AHEAD)


@in_place
def scatter(out: Vector, product: Any, source: int) -> None:
    """The transpose of `product.width` rows, added to the whole of a vector."""
    pointers, v, weight = indices_from(product.pointers, 0), floats_from(source, 0), product.weight
    entries = indices_from(product.columns, 0), floats_from(product.values, 0)
    if product.is_paired:
        for j in range(product.width):
            add_pairs(entries, pointers[j], pointers[j + 1], weight * v[j], out, AHEAD // 2)
    else:
        for j in range(product.width):
            add(entries, pointers[j], pointers[j + 1], weight * v[j], out, AHEAD)


# The next four take the entries from `first` to `last`, and start to load those that lie `ahead`.


@inlined
def dot(entries: Any, first: Any, last: Any, v: Vector, ahead: int) -> float:
    """Four sums at once, since each addition would wait for the one before."""
    (columns, values), (one, two, three, four) = entries, _STEPS
    p, end, total = np.uint64(first), np.uint64(last), 0.0
    if p + four <= end:
        a = b = c = d = 0.0
        while p + four <= end:
            _fetch(entries, np.int64(p) + ahead, 1)
            a += values[p] * v[columns[p]]
            b += values[p + one] * v[columns[p + one]]
            c += values[p + two] * v[columns[p + two]]
            d += values[p + three] * v[columns[p + three]]
            p += four
        total = (a + b) + (c + d)
    if p + two <= end:
        total += values[p] * v[columns[p]] + values[p + one] * v[columns[p + one]]
        p += two
    if p < end:
        total += values[p] * v[columns[p]]
    return total


@inlined
def dot_pairs(entries: Any, first: Any, last: Any, v: Vector, ahead: int) -> float:
    (columns, values), (one, two, three, four) = entries, _STEPS
    p, end = np.uint64(first), np.uint64(last)
    a = b = c = d = load_two(_ZEROS, 0)
    while p + four <= end:
        _fetch(entries, np.int64(p) + ahead, 2)
        a = a + load_two(values, two * p) * load_two(v, columns[p])
        b = b + load_two(values, two * (p + one)) * load_two(v, columns[p + one])
        c = c + load_two(values, two * (p + two)) * load_two(v, columns[p + two])
        d = d + load_two(values, two * (p + three)) * load_two(v, columns[p + three])
        p += four
    while p < end:
        a = a + load_two(values, two * p) * load_two(v, columns[p])
        p += one
    total = (a + b) + (c + d)
    return entry(total, 0) + entry(total, 1)


@inlined
def add(entries: Any, first: Any, last: Any, weight: float, out: Vector, ahead: int) -> None:
    (places, values), (one, two, three, four) = entries, _STEPS
    p, end = np.uint64(first), np.uint64(last)
    while p + four <= end:
        _fetch(entries, np.int64(p) + ahead, 1)
        a, b, c, d = places[p], places[p + one], places[p + two], places[p + three]
        out[a] += weight * values[p]
        out[b] += weight * values[p + one]
        out[c] += weight * values[p + two]
        out[d] += weight * values[p + three]
        p += four
    while p < end:
        out[places[p]] += weight * values[p]
        p += one


@inlined
def add_pairs(entries: Any, first: Any, last: Any, weight: float, out: Vector, ahead: int) -> None:
    (places, values), (one, two, three, four) = entries, _STEPS
    p, end = np.uint64(first), np.uint64(last)
    while p + four <= end:
        _fetch(entries, np.int64(p) + ahead, 2)
        a, b, c, d = places[p], places[p + one], places[p + two], places[p + three]
        _add_pair(out, a, weight * load_two(values, two * p))
        _add_pair(out, b, weight * load_two(values, two * (p + one)))
        _add_pair(out, c, weight * load_two(values, two * (p + two)))
        _add_pair(out, d, weight * load_two(values, two * (p + three)))
        p += four
    while p < end:
        _add_pair(out, places[p], weight * load_two(values, two * p))
        p += one


@inlined
def _fetch(entries: Any, p: int, width: int) -> None:
    """`width` values go with each column."""
    prefetch(entries[0], p)
    prefetch(entries[1], width * p)


@inlined
def _add_pair(out: Vector, place: Any, pair: Any) -> None:
    store(out, place, load_two(out, place) + pair)
