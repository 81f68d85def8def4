"""The loops of `edge-ascent`. Each works in place.

`nodes` is (mass, l1, lower, upper) of a `Fusion`, all numbers or all vectors. A `graph` is (tails,
heads, capacities), and a flow is a multiplier of x[head] − x[tail], within ±capacity.
The capacities may be one number.
"""

from typing import Any

import numpy as np

from benchmark_accel.model.checks import Parameter, Vector
from benchmark_accel.model.jit import at, compiled, inlined, summing, within

# Edges are visited in this many interleaved rounds. If each edge followed its neighbour, it would
# have to wait for it, and a change would run far in one direction, which the momentum amplifies.
ROUNDS = 13
BLOCK = 4096 * ROUNDS  # edges whose rounds are made together, while their nodes are in the cache
HEAD_START = 3  # sweeps, which gain far more than later ones and so say nothing of what is left
BATCH = 1024  # edges that are sifted at a time


@compiled
def interleave(tails: Any, heads: Any, capacities: Parameter, graph: Any) -> None:
    """`graph` gets the edges in the order of a sweep."""
    (new_tails, new_heads, new_capacities), k = graph, np.uint64(0)
    for start in range(0, tails.size, BLOCK):
        for first in range(start, start + ROUNDS):
            for signed in range(first, min(start + BLOCK, tails.size), ROUNDS):
                e = np.uint64(signed)
                new_tails[k], new_heads[k] = tails[e], heads[e]
                if not isinstance(capacities, float):
                    new_capacities[k] = capacities[e]
                k += np.uint64(1)


@compiled
def to_multiplier(flows: Vector, scales: Parameter, weight: Parameter, dual: Vector) -> None:
    k = np.uint64(0)
    for start in range(0, dual.size, BLOCK):
        for first in range(start, start + ROUNDS):
            for e in range(first, min(start + BLOCK, dual.size), ROUNDS):
                dual[np.uint64(e)] = flows[k]
                k += np.uint64(1)
    for e in range(dual.size):
        dual[e] = within(dual[e] * (1 / at(scales, e) if at(scales, e) else 0.0), at(weight, e))


@summing
def least_own_value(nodes: Any, centre: Vector) -> float:
    """The dual objective without flows."""
    (mass, l1, lower, upper), value = nodes, 0.0
    for i in range(centre.size):
        best = _shrunk(centre[i], at(l1, i) * (1 / at(mass, i)), at(lower, i), at(upper, i))
        value += at(mass, i) / 2 * (best - centre[i]) ** 2 + at(l1, i) * abs(best)
    return value


@compiled
def ascend(
    graph: Any, nodes: Any, flows: Vector, levels: Vector, past: Any, sweeps: Any, goal: float
) -> tuple[tuple[int, int, float], float]:
    """Between the least and the most of `sweeps`, until the error seems to be within `goal`.

    Returns the new `past` and that error. `past` is the sweeps made, those since the dual objective
    last fell, and about its value. The rows of `flows` are the last two iterates. Those of
    `levels` are the x that the flows give and how far the kinks of g have pulled it. Then come x
    of the sweep before and, if the sweeps heed the kinks, the pull before and g's conjugate.
    """
    (made, age, dual), (least, most), error = past, sweeps, np.inf
    x, pull, x_before = levels[0], levels[1], levels[2]
    for k in range(1, most + 1):
        momentum, gain = age / (age + 3), 0.0
        _extrapolate(x, x_before, momentum)
        _over_edges(graph, nodes[0], flows[0], flows[1], momentum, x)
        if len(levels) > 3:
            _extrapolate(pull, levels[3], momentum)
            gain -= _over_nodes(nodes, x, pull, levels[4])
        gain -= _energy_gained(nodes[0], x, x_before)
        made, age, dual = made + 1, 0 if gain < 0 else age + 1, dual + gain
        error = abs(max(made - HEAD_START, 1) * gain / dual) if gain else 0.0
        if k >= least and not error > goal:
            break
    return (made, age, dual), error


@inlined
def _extrapolate(v: Vector, before: Vector, momentum: float) -> None:
    for i in range(v.size):
        v[i], before[i] = v[i] + momentum * (v[i] - before[i]), v[i]


@inlined
def _over_edges(
    graph: Any, mass: Parameter, flow: Vector, before: Vector, momentum: float, x: Vector
) -> None:
    """Each flow levels its two ends, as far as its capacity allows."""
    tails, heads, capacities = graph
    for e in range(tails.size):
        i, j = tails[e], heads[e]
        old, before[e] = flow[e] + momentum * (flow[e] - before[e]), flow[e]
        tail, head, give_i, give_j = x[i], x[j], 1 / at(mass, i), 1 / at(mass, j)
        level = old + (head - tail) * (1 / (give_i + give_j))
        flow[e] = new = within(level, at(capacities, e))
        x[i], x[j] = tail + give_i * (new - old), head - give_j * (new - old)


@inlined
def _over_nodes(nodes: Any, x: Vector, pull: Vector, toll: Vector) -> float:
    """The best multiplier of g. Returns the rise of g's conjugate."""
    (mass, l1, lower, upper), rise = nodes, 0.0
    for i in range(x.size):
        free, m = x[i] + pull[i], at(mass, i)
        new = _shrunk(free, at(l1, i) * (1 / m), at(lower, i), at(upper, i))
        conjugate = m * (free - new) * new - at(l1, i) * abs(new)
        rise += conjugate - toll[i]
        x[i], pull[i], toll[i] = new, free - new, conjugate
    return rise


@inlined
def _energy_gained(mass: Parameter, x: Vector, before: Vector) -> float:
    gain = 0.0
    for i in range(x.size):
        gain += at(mass, i) * (x[i] - before[i]) * (x[i] + before[i])
    return gain / 2


@compiled
def find_pieces(graph: Any, flow: Vector, piece: Any) -> None:
    """Name each node by the first one that it reaches through edges with capacity to spare."""
    (tails, heads, capacities), open_edges = graph, np.empty(BATCH, np.uint64)
    for i in range(piece.size):
        piece[i] = i
    for start in range(0, tails.size, BATCH):
        count = 0
        for e in range(np.uint64(start), np.uint64(min(start + BATCH, tails.size))):
            open_edges[count] = e  # apart from the unions, as this needs no branch
            count += abs(flow[e]) < at(capacities, e)
        for e in open_edges[:count]:
            i, j = piece[tails[e]], piece[heads[e]]
            while (piece[i] != i) | (piece[j] != j):
                piece[i], piece[j] = piece[piece[i]], piece[piece[j]]
                i, j = piece[i], piece[j]
            piece[max(i, j)] = piece[tails[e]] = piece[heads[e]] = min(i, j)
    for i in range(piece.size):
        piece[i] = piece[piece[i]]


@compiled
def level_pieces(
    piece: Any, nodes: Any, levels: Vector, sums: Vector, x: Vector, z: Vector
) -> None:
    """z is the best point given all flows, and x the best that is constant on each piece.

    A row of `sums` gets a piece's mass and moment and, if the nodes differ, its l1 and bounds.
    """
    (mass, l1, lower, upper), is_even = nodes, sums.shape[1] == 2
    for i in range(x.size):
        first, free, m = piece[i], levels[0, i] + levels[1, i], at(mass, i)
        z[i] = _shrunk(free, at(l1, i) * (1 / m), at(lower, i), at(upper, i))
        sums[i, 0] = sums[i, 1] = 0.0
        sums[first, 0] += m
        sums[first, 1] += m * free
        if not is_even:
            sums[i, 2], sums[i, 3], sums[i, 4] = 0.0, -np.inf, np.inf
            sums[first, 2] += at(l1, i)
            sums[first, 3] = max(sums[first, 3], at(lower, i))
            sums[first, 4] = min(sums[first, 4], at(upper, i))
    for i in range(x.size):
        first, low, high = piece[i], at(lower, i), at(upper, i)
        mean = sums[first, 1] / sums[first, 0]
        if is_even:
            x[i] = _shrunk(mean, at(l1, i) * (1 / at(mass, i)), low, high)
        else:
            level = _shrunk(mean, sums[first, 2] / sums[first, 0], sums[first, 3], sums[first, 4])
            x[i] = min(max(level, low), high)  # the boxes may have no common point


@summing
def measure(
    graph: Any, nodes: Any, centre: Vector, flow: Vector, levels: Vector, z: Vector, x: Vector
) -> tuple[float, float]:
    """The objective at x, and its gap to the dual objective."""
    (tails, heads, capacities), (mass, l1, _, _) = graph, nodes
    variation = unpaid = value = gap = 0.0
    for e in range(tails.size):
        jump = x[heads[e]] - x[tails[e]]
        variation += at(capacities, e) * abs(jump)
        unpaid += at(capacities, e) * abs(jump) - flow[e] * jump
    for i in range(x.size):
        move, pull, kink = x[i] - z[i], levels[0, i] + levels[1, i] - z[i], at(l1, i) * abs(x[i])
        value += at(mass, i) / 2 * (x[i] - centre[i]) ** 2 + kink
        gap += at(mass, i) * move * (move / 2 - pull) + kink - at(l1, i) * abs(z[i])
    return value + variation, gap + unpaid


@inlined
def _shrunk(v: float, threshold: float, lower: float, upper: float) -> float:
    return min(max(v - within(v, threshold), lower), upper)
