"""F and the duality gap of denoising by total variation, in one pass over edges and one over nodes.

For any multiplier y within its bounds, F(x) − F* is at most the sum of weight·|Dx| − y·Dx over the
edges and, over the nodes, of how far φ(x) + (D*y)·x lies above its minimum, where φ is the node's
own term. The module imports Numba, so import it late.
"""

from typing import Any

import numpy as np

from benchmark_accel.accuracy.minorants import EPSILON
from benchmark_accel.model.checks import Parameter, Vector
from benchmark_accel.model.fusion import Fusion
from benchmark_accel.model.jit import at, summing, within


def value_and_gap(fusion: Fusion, x: Vector, y: Vector) -> tuple[float, float]:
    """The gap has its allowance for round-off, and is inf if x is outside its box."""
    if fusion.term == "h":
        y = fusion.D.solve_adjoint(y)
    elif fusion.term == "g":
        y = fusion.D.solve_adjoint(fusion.mass * (fusion.centre - x))
    pull = np.zeros(x.size)
    if fusion.D.is_chain_difference:
        variation, unpaid, flow = _over_chain(fusion.weight, x, y, pull)
    else:
        edges: Any = fusion.D.edges
        variation, unpaid, flow = _over_edges(*edges, fusion.weight, x, y, pull)
    own, excess, distance, blur = _over_nodes(fusion.nodes, fusion.centre, x, pull)
    sums = (x.size + y.size) ** 0.5 * (own + variation + abs(fusion.constant))
    allowance = 4 * EPSILON * (sums + blur + flow * distance)
    return own + variation + fusion.constant, unpaid + excess + allowance


@summing
def _over_chain(weight: Parameter, x: Vector, y: Vector, pull: Vector) -> Any:
    variation = unpaid = flow = 0.0
    for e in range(y.size):
        jump, dual = x[e + 1] - x[e], within(y[e], at(weight, e))
        variation += at(weight, e) * abs(jump)
        unpaid += at(weight, e) * abs(jump) - dual * jump
        flow += abs(dual)
        pull[e + 1] = dual
    for e in range(y.size):
        pull[e] -= pull[e + 1]
    return variation, unpaid, flow


@summing
def _over_edges(
    tails: Any, heads: Any, scales: Parameter, weight: Parameter, x: Vector, y: Vector, pull: Vector
) -> Any:
    variation = unpaid = flow = 0.0
    for e in range(y.size):
        i, j, scale = np.uint64(tails[e]), np.uint64(heads[e]), at(scales, e)
        jump, dual = scale * (x[j] - x[i]), within(y[e], at(weight, e))
        variation += at(weight, e) * abs(jump)
        unpaid += at(weight, e) * abs(jump) - dual * jump
        flow += abs(scale * dual)
        pull[i] -= scale * dual
        pull[j] += scale * dual
    return variation, unpaid, flow


@summing
def _over_nodes(nodes: Any, centre: Vector, x: Vector, pull: Vector) -> Any:
    """`blur` is what a change in the last place of the centres and minimisers would do."""
    mass, l1, lower, upper = nodes
    own = excess = distance = blur = 0.0
    for i in range(x.size):
        m, kink, low, high = at(mass, i), at(l1, i), at(lower, i), at(upper, i)
        free = centre[i] - pull[i] * (1 / m)
        best = min(max(free - within(free, kink * (1 / m)), low), high)
        misfit, move = x[i] - centre[i], x[i] - best
        own += m / 2 * misfit * misfit + kink * abs(x[i])
        excess += move * (m * (misfit - move / 2) + pull[i]) + kink * (abs(x[i]) - abs(best))
        excess += 0.0 if (low <= x[i]) & (x[i] <= high) else np.inf
        distance += abs(move)
        size = abs(centre[i]) + abs(best)
        blur += size * (m * (abs(misfit) + abs(move) + EPSILON * size) + kink)
    return own, excess, distance, blur
