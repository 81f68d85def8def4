"""Denoising by total variation: directly on a chain, and by dual ascent on any graph."""

import math
from typing import Any

import numpy as np

from benchmark_accel.methods.method import method
from benchmark_accel.methods.rewriting import OutsideClass, ProblemClass, Rewriting
from benchmark_accel.methods.state import Schedule, State, States
from benchmark_accel.model.checks import Vector
from benchmark_accel.model.counting import record
from benchmark_accel.model.fusion import Fusion
from benchmark_accel.model.problem import Problem

FEWEST_SWEEPS, TYPICAL_SWEEPS = 3, 100
HOPE = 1.5  # the error that the sweeps seem to leave at the first answer, in tolerances
SPELL = 60_000_000  # visits to an edge between two yields, so that Ctrl-C is heard
EARLY, ROUND_OFF = 1e-2, 1e-15  # relative errors


def _on_graph(problem: Problem) -> Rewriting:
    if not problem.fusion:
        raise OutsideClass(
            "it needs a separable, strongly convex quadratic, an ℓ1 norm of differences of two "
            "entries, and besides at most an ℓ1 norm and a box"
        )
    return Rewriting(problem)


def _on_chain(problem: Problem) -> Rewriting:
    rewriting, fusion = _on_graph(problem), problem.fusion
    if not _is_direct(fusion):
        raise OutsideClass(
            "it needs the differences of consecutive entries, and any ℓ1 weight, relative to the "
            "quadratic's, and any bounds to be the same for all entries"
        )
    return rewriting


def _is_direct(fusion: Fusion | None) -> bool:
    return bool(fusion and fusion.D.is_chain_difference and fusion.commutes)


def _along_chain(problem: Problem) -> tuple[Vector, Vector]:
    from benchmark_accel.model.functions.chain import denoise_chain

    fusion: Any = problem.fusion
    x, flows = denoise_chain(fusion.centre, fusion.weight, fusion.mass)
    if fusion.has_kinks:
        threshold = fusion.l1 / fusion.mass
        x -= np.clip(x, -threshold, threshold)
        np.clip(x, fusion.lower, fusion.upper, out=x)
    record(n_prox_h=1, work=20 * x.size)
    return x, fusion.multiplier(flows)


@method(
    "taut-string",
    "Taut-string",
    source="the taut string, and dynamic programming where that would be slow",
    provenance="derived",
    problem_class=ProblemClass("denoising by total variation along a chain", _on_chain),
    is_scaled=False,
    calls="anything",
    expected_work=lambda problem: 20 * problem.dim if _is_direct(problem.fusion) else math.inf,
    solution=_along_chain,
)
def taut_string(problem: Problem, start: State, steps: Schedule) -> States:
    """The exact solution in linear time: the prox of total variation, then that of the rest."""
    x, y = _along_chain(problem)
    yield State(x, y, x, start.grad).estimating(0.0)


def _ascent_work(problem: Problem) -> float:
    fusion = problem.fusion
    return TYPICAL_SWEEPS * _sweep_work(fusion) if fusion else math.inf


def _sweep_work(fusion: Fusion) -> int:
    return 4 * fusion.D.shape[0] + 6 * fusion.D.shape[1]


@method(
    "edge-ascent",
    "Edge-ascent",
    source="this project: coordinate ascent on the dual, with momentum and merged pieces",
    provenance="derived",
    problem_class=ProblemClass("denoising by anisotropic total variation on a graph", _on_graph),
    is_scaled=False,
    calls="anything",
    expected_work=_ascent_work,
)
def edge_ascent(problem: Problem, start: State, steps: Schedule, tol: float) -> States:
    """Maximises the dual over one edge's flow at a time, with momentum. Our own heuristic.

    The x that the flows give has small jumps where the solution has none, and pays for them in
    the first order. So the answer is constant wherever edges with capacity to spare connect it.
    """
    from benchmark_accel.methods.loops import edges

    fusion: Any = problem.fusion
    (m, n), centre, nodes = fusion.D.shape, fusion.centre, fusion.nodes
    (tails, heads, scales), index = fusion.D.edges, np.uint32 if max(m, n) < 2**32 else np.uint64
    capacities = fusion.weight * abs(scales)
    graph = *np.empty((2, m), index), np.empty(m) if np.ndim(capacities) else capacities
    edges.interleave(tails, heads, capacities, graph)
    flows, levels = np.zeros((2, m)), np.zeros((3 if fusion.commutes else 5, n))
    piece, sums = np.empty(n, index), np.empty((n, 5 if np.ndim(nodes[0]) else 2))
    levels[0] = centre

    past = 0, 0, edges.least_own_value(nodes, centre) if fusion.commutes else 0.0
    made, shown, least_at, goal = 0, 0, 0, HOPE * tol or math.inf
    least, spell = math.inf, max(SPELL // (m + n), FEWEST_SWEEPS)
    patience = TYPICAL_SWEEPS
    if fusion.has_kinks and fusion.commutes:  # the sweeps also gain where a kink hides the result
        patience = max(round(-2 * math.log10(tol or 1)), FEWEST_SWEEPS)  # two for each digit
    while True:
        # An answer costs several sweeps, so it is made only when the error seems to be `tol`.
        sweeps = min(FEWEST_SWEEPS + made // 8, spell), min(patience + made, spell)
        past, seeming = edges.ascend(graph, nodes, flows, levels, past, sweeps, goal)
        x, z = np.empty(n), np.empty(n)
        edges.find_pieces(graph, flows[0], piece)
        edges.level_pieces(piece, nodes, levels, sums, x, z)
        value, gap = edges.measure(graph, nodes, centre, flows[0], levels, z, x)
        if gap > EARLY * value:  # the pieces may still be far too large
            unmerged = edges.measure(graph, nodes, centre, flows[0], levels, z, z)
            if unmerged[0] < value:
                (value, gap), x = unmerged, z
        record(n_prox_h=past[0] - made, work=(past[0] - made + 1) * _sweep_work(fusion))
        made, error = past[0], max(gap, 0.0) / (abs(value + fusion.constant) or math.ulp(0))
        if error < least / 2:
            least, least_at = error, made
        is_last = error <= ROUND_OFF or made > 4 * least_at + 10 * TYPICAL_SWEEPS
        if is_last or error <= tol or tol == 0 or made >= shown + spell:
            dual, shown = np.empty(m), made
            edges.to_multiplier(flows[0], scales, fusion.weight, dual)
            yield State(x, fusion.multiplier(dual), z, start.grad).estimating(error)
        if is_last:
            return
        if tol and seeming <= goal:
            goal = seeming * min(tol / error, 1.0) ** 0.5
