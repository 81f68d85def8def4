"""The loops of `edge-ascent`. Each works in place.

`nodes` is (mass, l1, lower, upper) of a `Fusion`, all numbers or all vectors. A `graph` is (tails,
heads, capacities), and a flow is a multiplier of x[head] − x[tail], within ±capacity.
"""

from typing import Any

import numpy as np

from benchmark_accel.model.checks import Parameter, Vector
from benchmark_accel.model.jit import at, compiled, inlined, summing

# Edges are visited in this many interleaved rounds. If each edge followed its neighbour, it would
# have to wait for it, and a change would run far in one direction, which the momentum amplifies.
ROUNDS = 13
BLOCK = 4096 * ROUNDS  # edges whose rounds are made together, while their nodes are in the cache


@compiled
def interleave(
    tails: Any, heads: Any, scales: Parameter, weight: Parameter, graph: Any, order: Any
) -> None:
    """`order` gets the edges as a sweep visits them. The last few, too few for all rounds, stay."""
    new_tails, new_heads, capacities = graph
    for start in range(0, order.size, BLOCK):
        block = order[start : start + BLOCK]
        length = block.size // ROUNDS
        for turn in range(ROUNDS):
            own = block[turn * length : (turn + 1) * length]
            for row in range(length):
                own[row] = start + row * ROUNDS + turn
        for k in range(ROUNDS * length, block.size):
            block[k] = start + k
    for k in range(order.size):
        e = order[k]
        new_tails[k], new_heads[k] = i, j = tails[e], heads[e]
        capacities[k] = at(weight, e) * abs(at(scales, e)) if i != j else 0.0


@compiled
def to_multiplier(
    flows: Vector, order: Any, scales: Parameter, weight: Parameter, dual: Vector
) -> None:
    for k in range(order.size):
        dual[order[k]] = flows[k]
    for e in range(dual.size):
        share = dual[e] / at(scales, e) if at(scales, e) else 0.0
        dual[e] = min(max(share, -at(weight, e)), at(weight, e))


@compiled
def ascend(
    graph: Any, nodes: Any, with_kinks: bool, flows: Vector, levels: Vector, age: int, sweeps: int
) -> int:
    """Returns the new `age`, the sweeps since the dual objective last fell.

    The rows of `flows` are the last two iterates. Those of `levels` are the x that the flows give,
    how far the kinks of g have pulled it, the same two of the sweep before, and g's conjugate.
    """
    x, pull, x_before, pull_before, toll = levels[0], levels[1], levels[2], levels[3], levels[4]
    for _ in range(sweeps):
        momentum, fall = age / (age + 3), 0.0
        _extrapolate(x, x_before, momentum)
        _over_edges(graph, nodes[0], flows[0], flows[1], momentum, x)
        if with_kinks:
            _extrapolate(pull, pull_before, momentum)
            fall += _over_nodes(nodes, x, pull, toll)
        age = 0 if fall + _energy_gained(nodes[0], x, x_before) > 0 else age + 1
    return age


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
        flow[e] = new = min(max(level, -capacities[e]), capacities[e])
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
def find_pieces(graph: Any, flow: Vector, piece: Any, open_edges: Any) -> None:
    """Name each node by the first one that it reaches through edges with capacity to spare."""
    (tails, heads, capacities), count = graph, 0
    for e in range(tails.size):  # apart from the unions, as this needs no branch
        open_edges[count] = e
        count += abs(flow[e]) < capacities[e]
    for i in range(piece.size):
        piece[i] = i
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
        variation += capacities[e] * abs(jump)
        unpaid += capacities[e] * abs(jump) - flow[e] * jump
    for i in range(x.size):
        move, pull, kink = x[i] - z[i], levels[0, i] + levels[1, i] - z[i], at(l1, i) * abs(x[i])
        value += at(mass, i) / 2 * (x[i] - centre[i]) ** 2 + kink
        gap += at(mass, i) * move * (move / 2 - pull) + kink - at(l1, i) * abs(z[i])
    return value + variation, gap + unpaid


@inlined
def _shrunk(v: float, threshold: float, lower: float, upper: float) -> float:
    return min(max(v - min(max(v, -threshold), threshold), lower), upper)
