"""Lays vectors, operators and proxes out as tables of passes, and runs those on the cores."""

from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from benchmark_accel.kernels import passes
from benchmark_accel.kernels.layouts import Layout, laid_out, padded, scattered
from benchmark_accel.kernels.memory import LINE, address, aligned_empty
from benchmark_accel.kernels.passes import PASS, SPARE, TILE, run_passes
from benchmark_accel.kernels.products import COLUMNS, COPY, PRODUCT, SCATTER
from benchmark_accel.kernels.proxes import Update
from benchmark_accel.kernels.threads import in_background, thread_count
from benchmark_accel.model.checks import Vector
from benchmark_accel.model.operators import Operator
from benchmark_accel.model.operators.chains import Along, Chain

# In the units of `Operator.cost`.
ENTRY_COSTS = {passes.SUM: 3, passes.COUNTS: 15}  # 6 for other updates
CALL_COST = 60_000  # of a return to Python
SPAN_COST = 50_000  # claimed at a time
THREAD_COST = 150_000  # of a thread's share in an average pass, or it would not repay the waiting
WAKING_COST = 1_000_000  # of a thread's share in a call

NARROWEST_COLUMNS, WIDEST_COLUMNS = 512, 2048  # rows of a dense column that are read together
UNPADDED_RUNS, UNPADDED_COST = 20, 2e6  # less would not repay an aligned copy of dense columns

Origin = tuple[int, bool]  # an address, and whether it counts from the argument of `run`
# The first and the end of the passes between two calls, their cost, and the threads they repay.
_Stretch = tuple[tuple[int, int], float, int]


class Term(NamedTuple):
    """A product that is ready to be added to the rows from `row` on."""

    row: int
    size: int
    kind: int
    fields: tuple[Any, ...]  # of a PRODUCT, from `source` on
    cost: float


class _Call(NamedTuple):
    """Before the pass with this index, target ← function(source)."""

    before: int
    function: Callable[[Vector], Vector]
    source: Vector
    target: Vector


class Program:
    """Passes, which run in the order in which they were added, and calls to Python among them.

    It holds addresses, so the vectors that it is given must be changed in place only.
    """

    def __init__(self) -> None:
        self.cost = 0.0
        self._passes: list[tuple[Any, ...]] = []
        self._products: list[tuple[Any, ...]] = []
        self._calls: list[_Call] = []
        self._updates: list[tuple[Update, list[Vector]]] = []
        self._costs: list[float] = []
        self._kept: list[Any] = []
        self._layouts: list[Layout] = []
        self._room = self._n_runs = 0
        self._spares: list[tuple[int, Vector]] = []

    def __reduce__(self) -> Any:
        raise TypeError("a compiled program holds addresses, and cannot be copied or pickled")

    def image(self, K: Operator, x: Vector) -> list[Term]:
        """The terms of Kx. Like all that follow, it adds the passes that must come first."""
        terms = []
        for part, rows in _parts(K):
            if part.chains is None:
                found = self.called(part, x, part.shape[0], part.cost)
            else:
                found = self.terms(part.chains, x)
            terms += [term._replace(row=term.row + rows.start) for term in found]
        return terms

    def pull(self, K: Operator, y: Vector, weight: float = 1.0) -> list[Term]:
        """The terms of weight·K*y."""
        terms = []
        for part, rows in _parts(K):
            if part.chains is None:
                terms += self.called(part.adjoint, y[rows], K.shape[1], part.cost, weight)
            else:
                terms += self.terms((c.transposed.times(weight) for c in part.chains), y[rows])
        return terms

    def called(
        self, function: Any, source: Vector, size: int, cost: float, weight: float = 1.0
    ) -> list[Term]:
        return self.copy_of(self.result_of(function, source, size, cost), weight)

    def result_of(self, function: Any, source: Vector, size: int, cost: float) -> Vector:
        self._calls.append(_Call(len(self._passes), function, source, aligned_empty(size)))
        self.cost += CALL_COST + cost
        return self._calls[-1].target

    def copy_of(self, source: Vector, weight: float = 1.0) -> list[Term]:
        return self.terms([Chain(source.size, weight=weight)], source)

    def terms(self, chains: Iterable[Chain], source: Vector | None) -> list[Term]:
        """None stands for the argument of `run`."""
        terms, start = [], 0 if source is None else address(source)
        for chain in chains:
            origin = start + 8 * chain.column, source is None
            for factor in chain.factors[:-1]:
                between = aligned_empty(factor.shape[0])
                self.add(between, self._terms(factor, between.size, origin, 1.0, 0))
                origin = address(between), False
            last = chain.factors[-1] if chain.factors else None
            terms += self._terms(last, chain.size, origin, chain.weight, chain.row)
        self._kept.append(source)
        return terms

    def add(
        self,
        target: Vector | int,
        terms: list[Term],
        update: Update = Update(),  # noqa: B008
        rows: slice = slice(None),
        *,
        is_relaxed: bool = False,
        start: Vector | None = None,
        plain: Vector | None = None,
        reflected: Vector | None = None,
    ) -> int:
        """A pass over these rows, and its index. A length stands for the result of `run`.

        The update begins at `start`, if that is not the target.
        """
        first, end, _ = rows.indices(target if isinstance(target, int) else target.size)
        size, head, has_columns = (end - first) // update.blocks, len(self._products), False
        cost: float = ENTRY_COSTS.get(update.kind, 6) * (end - first)
        for term in terms:
            if (shared := min(end, term.row + term.size) - max(first, term.row)) > 0:
                self._products.append((term.kind, term.row - first, term.size, *term.fields))
                cost += term.cost * shared / term.size
                has_columns |= term.kind == COLUMNS
        span = max(int(SPAN_COST * size / cost) // LINE * LINE, LINE)
        tile = min(span, max(2 * TILE // (update.blocks + 1) // LINE, 1) * LINE)
        if has_columns and size > span:  # the longer a piece of a column, the sooner it is read
            pieces = max(thread_count(-(-size // NARROWEST_COLUMNS)), -(-size // WIDEST_COLUMNS))
            span = tile = -(-size // (pieces * LINE)) * LINE
        if terms and terms[0].kind == SCATTER:
            span = tile = terms[0].size
        self._room = max(self._room, (update.blocks + 1) * tile)
        own = None if isinstance(target, int) else target
        vectors = own, own if start is None else start, plain, reflected
        places = (0 if v is None else address(v) + 8 * first for v in vectors)
        tables = update.tables(size, tile)
        unused = [0] * (6 - len(tables))
        shape = update.kind, size, update.blocks, tile, span // tile * tile
        roles = head, len(self._products), is_relaxed, isinstance(target, int)
        coefficients = [*map(address, tables), *unused], [t.size > tile for t in tables] + unused
        self._passes.append((*shape, *roles, *places, 1.0, 1.0, *coefficients))
        self._updates.append((update, tables))
        self._costs.append(cost)
        self._kept.append(vectors)
        self.cost += cost
        return len(self._passes) - 1

    def set_step(self, index: int, step: float) -> None:
        """From here on, as after `run`, no pass can be added."""
        self._steps[index] = step
        update, tables = self._updates[index]
        if update.stepped:
            tables[0][:], tables[1][:], tables[2][:] = update.stepped(step)

    def set_reflection(self, share: float) -> None:
        """What is kept as `reflected` is t + share·(t − u)."""
        self._tables[0]["reflection"] = share

    def run(self, n: int = 1, alpha: float = 1.0, vectors: tuple[Vector, ...] = ()) -> None:
        """Everything, n times. `vectors` are the argument and the result."""
        call = *(map(address, vectors) if vectors else (0, 0)), float(alpha)
        if self._n_runs <= max(UNPADDED_RUNS, UNPADDED_COST / (self.cost or 1)) < self._n_runs + n:
            self._pad()
        self._n_runs += n
        if not self._calls:
            return self._run(self._stretches[0], n, call, vectors)
        self._run(self._stretches[0], min(n, 1), call, vectors)
        for left in reversed(range(n)):
            for (_, function, source, target), stretch in self._turns[left > 0]:
                result = function(source)
                target.reshape(result.shape)[:] = result
                self._run(stretch, 1, call, vectors)

    def run_pass(self, index: int) -> None:
        """One pass alone, whose terms need no other pass and no call."""
        self._run(self._stretch(index, index + 1), 1, (0, 0, 1.0), ())

    def _run(self, stretch: _Stretch, n: int, call: Any, vectors: Any) -> None:
        span, cost, most_threads = stretch
        if not cost:
            return
        count = most_threads and thread_count(min(most_threads, int(n * cost / WAKING_COST)))
        while len(self._spares) < (count or 1):
            spare = aligned_empty(SPARE + self._room)
            self._spares.append((address(spare), spare))
        task = n, *span, *self._tables, call, np.zeros((2, 2 * LINE * (count > 1)), np.int64)
        for place, _ in self._spares[1:count]:
            in_background(self._work, task, place, vectors)
        self._work(task, self._spares[0][0], vectors)

    def _work(self, task: Any, spare: int, vectors: Any) -> None:
        """Its arguments keep the memory alive, also for a thread that Ctrl-C has left alone."""
        run_passes(*task, spare)

    def _pad(self) -> None:
        products = self._tables[1]
        for old in self._layouts:
            if (new := padded(old)) is not old:
                is_it = (products["values"] == old.fields.values) & (products["kind"] == old.kind)
                is_it &= products["width"] == old.fields.width  # one row and its transpose differ
                products["values"][is_it], products["height"][is_it] = (
                    new.fields.values,
                    new.fields.height,
                )
                self._kept.append(new)

    @cached_property
    def _tables(self) -> tuple[Any, Any]:
        return np.array(self._passes, PASS), np.array(self._products, PRODUCT)

    @cached_property
    def _steps(self) -> Vector:
        return self._tables[0]["step"]

    @cached_property
    def _stretches(self) -> list[_Stretch]:
        edges = [0, *(each.before for each in self._calls), len(self._passes)]
        return [self._stretch(first, end) for first, end in pairwise(edges)]

    @cached_property
    def _turns(self) -> list[list[tuple[_Call, _Stretch]]]:
        """Each call with the passes after it: in the last round, and in one that has a next."""
        *between, last = self._stretches[1:]
        around = self._stretch(self._calls[-1].before, len(self._passes) + self._calls[0].before)
        return [list(zip(self._calls, [*between, end], strict=True)) for end in (last, around)]

    def _stretch(self, first: int, end: int) -> _Stretch:
        """Beyond the last pass comes the first again."""
        cost = sum((2 * self._costs)[first:end])
        return (first, end), cost, int(cost / max(end - first, 1) / THREAD_COST)

    def _terms(
        self, factor: Along | None, size: int, origin: Origin, weight: float, row: int
    ) -> list[Term]:
        if factor is None:
            return [Term(row, size, COPY, (*origin, *[0] * 9, weight), size)]
        if (layout := laid_out(factor)).kind != SCATTER:
            return [self._term(layout, size, origin, weight, row)]
        # Each thread adds up its own share of the columns.
        shares = scattered(layout, thread_count(int(layout.cost / max(THREAD_COST, 30 * size))))
        sums, (start, reads_argument) = aligned_empty(len(shares), size), origin
        terms = [
            self._term(share, size, (start + 8 * first, reads_argument), weight, i * size)
            for i, (first, share) in enumerate(shares)
        ]
        self.add(sums.reshape(-1), terms)
        return [self._terms(None, size, (address(v), False), 1.0, row)[0] for v in sums]

    def _term(self, layout: Layout, size: int, origin: Origin, weight: float, row: int) -> Term:
        self._layouts.append(layout)
        return Term(row, size, layout.kind, (*origin, *layout.fields, weight), layout.cost)


def _parts(K: Operator) -> Iterable[tuple[Operator, slice]]:
    """K, or where it has no chains, the operators that are stacked in it."""
    first = 0
    for part in K.stacked if K.chains is None else [K]:
        yield part, slice(first, first := first + part.shape[0])
