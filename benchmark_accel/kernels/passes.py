"""A pass renews one vector u from a sum of products, a tile at a time. Threads share its tiles.

The sum s stays in the first cache, where an update turns it into the new value t.
"""

from typing import Any

import numpy as np

from benchmark_accel.kernels.jit import exact, in_place, pasted, wide_vectors
from benchmark_accel.kernels.products import BATCH, add_product, clear
from benchmark_accel.kernels.raw import claim, count, floats_at, floats_from, read, wait_for
from benchmark_accel.kernels.updates import (
    ascended,
    assign,
    clip,
    descended,
    into_disc,
    inverse_root,
    positive_root,
)
from benchmark_accel.model.checks import Vector

SUM = 0  # t = s
AFFINE = 1  # t = c₀·s − c₁
AVERAGE = 2  # t = (u + η·s)/(1 + η)
DESCEND = 3  # t = prox(u − η·s) of an `Elementwise` function
PROJECT = 4  # the same, if that is only a linear term and a box
ASCEND, KINK, COUNTS, NORM = range(5, 9)  # t = prox(u + η·s) of a function's conjugate

TILE, SPARE = 1024, 2 * BATCH
_SIZES = "kind size blocks tile span first_product end_product is_relaxed writes_result"
# A coefficient that is one number is stored as a tile of copies, with the stride zero.
PASS = np.dtype(
    [(name, np.int64) for name in (*_SIZES.split(), "target", "start", "plain", "reflected")]
    + [("step", float), ("reflection", float)]
    + [("coefficients", np.int64, 6), ("strides", np.int64, 6)]
)


@in_place
def _update(s: Vector, u: Vector, this: Any, first: int) -> None:
    wide_vectors()
    kind, eta, tables, strides = this.kind, this.step, this.coefficients, this.strides
    a, b = floats_from(tables[0], strides[0] * first), floats_from(tables[1], strides[1] * first)
    c, d = floats_from(tables[2], strides[2] * first), floats_from(tables[3], strides[3] * first)
    if kind == AFFINE:
        for i in range(s.size):
            s[i] = a[i] * s[i] - b[i]
    elif kind == AVERAGE:
        share = eta / (1 + eta)
        for i in range(s.size):
            s[i] = u[i] + share * (s[i] - u[i])
    elif kind == PROJECT:
        for i in range(s.size):
            s[i] = clip(u[i] - eta * (s[i] - c[i]), a[i], b[i])
    elif kind == KINK:
        for i in range(s.size):
            s[i] = clip(u[i] + eta * (s[i] - a[i]), b[i], c[i])
    elif kind == COUNTS:
        for i in range(s.size):
            s[i] = c[i] - positive_root(c[i] - u[i] - eta * (s[i] + b[i]), eta * c[i] * a[i])
    else:
        prox = a, b, c, d, floats_from(tables[4], strides[4] * first)
        slope, step = floats_from(tables[5], strides[5] * first), 1 / eta
        if kind == DESCEND:
            for i in range(s.size):
                s[i] = descended(u[i] - eta * (s[i] - slope[i]), prox, i)
        else:
            for i in range(s.size):
                s[i] = eta * ascended(step * u[i] + s[i], step * slope[i], prox, i)


@in_place
def _into_balls(tiles: int, size: int, this: Any, first: int) -> None:
    """There is a tile for each block, and one more for the lengths."""
    wide_vectors()
    factors, eta = floats_from(tiles, this.blocks * this.tile), this.step
    radius = floats_from(this.coefficients[0], this.strides[0] * first)
    if this.blocks == 2:  # as in a picture; one loop is much quicker
        down, across = floats_from(tiles, 0), floats_from(tiles, this.tile)
        p, q = floats_from(this.start, first), floats_from(this.start, this.size + first)
        for i in range(size):
            down[i], across[i] = into_disc(p[i] + eta * down[i], q[i] + eta * across[i], radius[i])
        return
    clear(factors[:size])
    for block in range(this.blocks):
        s, u = (
            floats_from(tiles, block * this.tile),
            floats_from(this.start, block * this.size + first),
        )
        for i in range(size):
            s[i] = u[i] + eta * s[i]
            factors[i] += s[i] * s[i]
    for i in range(size):
        shrunk = radius[i] * inverse_root(factors[i])
        factors[i] = shrunk if factors[i] > radius[i] * radius[i] else 1.0
    for block in range(this.blocks):
        s = floats_from(tiles, block * this.tile)
        for i in range(size):
            s[i] *= factors[i]


@exact
def _relax(u: Vector, t: Vector, alpha: float) -> None:
    """To the bit as between two calls, so that the iterates do not depend on where a run pauses."""
    wide_vectors()
    for i in range(t.size):
        u[i] += alpha * (t[i] - u[i])


@in_place
def _commit(t: Vector, u: Vector, this: Any, first: int, alpha: float) -> None:
    """u moves to t, or α times as far. t and its reflection are kept where asked for."""
    wide_vectors()
    if this.plain:
        assign(floats_at(this.plain, first, t.size), t)
    if this.reflected:
        reflected, share = floats_from(this.reflected, first), this.reflection
        for i in range(t.size):
            reflected[i] = t[i] + share * (t[i] - u[i])
    if this.is_relaxed and alpha != 1:
        _relax(u, t, alpha)
    else:
        assign(u, t)


@pasted
def _renew(this: Any, first: int, products: Any, call: Any, spare: int) -> None:
    (argument, result, alpha), size = call, min(this.tile, this.size - first)
    target, tiles = this.target + this.writes_result * result, spare + 8 * SPARE
    for block in range(this.blocks):
        row, tile = block * this.size + first, tiles + 8 * block * this.tile
        is_blank = True
        for k in range(this.first_product, this.end_product):
            is_blank = add_product(tile, row, row + size, products[k], argument, spare, is_blank)
        if is_blank:
            clear(floats_at(tile, 0, size))
    if this.kind == NORM:
        _into_balls(tiles, size, this, first)
    elif this.kind != SUM:
        _update(floats_at(tiles, 0, size), floats_at(this.start, first, size), this, first)
    for block in range(this.blocks):
        row, t = block * this.size + first, floats_at(tiles, block * this.tile, size)
        _commit(t, floats_at(target, row, size), this, row, alpha)


@in_place
def run_passes(
    n: int, head: int, tail: int, passes: Any, products: Any, call: Any, counters: Any, spare: int
) -> None:
    """The passes from `head` to before `tail`, n times, by all threads that get these counters.

    A thread claims a span of tiles at a time, so none waits for one that has not started. One that
    is alone gets no counters, as claiming would take as long as a short pass.
    """
    wide_vectors()
    claimed, finished, begun, is_alone = counters[0], counters[1], 0, counters.size == 0
    for _ in range(n):
        for index in range(head, tail):
            this = passes[index if index < passes.size else index - passes.size]
            end = begun + (this.size + this.span - 1) // this.span
            ticket = begun if is_alone else read(claimed)
            while ticket < end:
                if is_alone or claim(claimed, ticket):
                    start = (ticket - begun) * this.span
                    for first in range(start, min(start + this.span, this.size), this.tile):
                        _renew(this, first, products, call, spare)
                    if not is_alone:
                        count(finished)
                ticket = ticket + 1 if is_alone else read(claimed)
            if not is_alone:
                wait_for(finished, end)
            begun = end
