"""Denoising by total variation: directly on a chain, and by dual ascent on any graph."""

import math
from typing import Any

import numpy as np

from benchmark_accel.methods.method import method
from benchmark_accel.methods.rewriting import OutsideClass, ProblemClass, Rewriting
from benchmark_accel.methods.state import Schedule, State, States
from benchmark_accel.model.checks import Vector
from benchmark_accel.model.counting import record, uncounted
from benchmark_accel.model.fusion import Fusion
from benchmark_accel.model.problem import Problem

FEWEST_SWEEPS, TYPICAL_SWEEPS = 4, 100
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
    yield State(x, y, x, uncounted(problem.f).grad(x)).estimating(0.0)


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
    graph = np.empty(m, index), np.empty(m, index), np.empty(m)
    edges.interleave(tails, heads, scales, fusion.weight, graph, order := np.empty(m, index))
    flows, levels, sums = (
        np.zeros((2, m)),
        np.zeros((5, n)),
        np.empty((n, 5 if np.ndim(nodes[0]) else 2)),
    )
    piece, open_edges, levels[0] = np.empty(n, index), np.empty(m, index), centre

    made = shown = age = least_at = 0
    least, spell = math.inf, max(SPELL // (m + n), FEWEST_SWEEPS)
    wanted = max(round(-2 * math.log10(tol or 1)), FEWEST_SWEEPS)  # two for each digit
    while True:
        sweeps, x, z = min(wanted - made, spell), np.empty(n), np.empty(n)
        age = edges.ascend(graph, nodes, not fusion.commutes, flows, levels, age, sweeps)
        edges.find_pieces(graph, flows[0], piece, open_edges)
        edges.level_pieces(piece, nodes, levels, sums, x, z)
        value, gap = edges.measure(graph, nodes, centre, flows[0], levels, z, x)
        if gap > EARLY * value:  # the pieces may still be far too large
            unmerged = edges.measure(graph, nodes, centre, flows[0], levels, z, z)
            if unmerged[0] < value:
                (value, gap), x = unmerged, z
        record(n_prox_h=sweeps, work=(sweeps + 1) * _sweep_work(fusion))
        made, error = made + sweeps, max(gap, 0.0) / (abs(value + fusion.constant) or math.ulp(0))
        if error < least / 2:
            least, least_at = error, made
        is_last = error <= ROUND_OFF or made > 4 * least_at + 10 * TYPICAL_SWEEPS
        if is_last or error <= tol or tol == 0 or made >= shown + spell:
            dual, shown = np.empty(m), made
            edges.to_multiplier(flows[0], order, scales, fusion.weight, dual)
            yield State(x, fusion.multiplier(dual), z, problem.f.grad(z)).estimating(error)
        if is_last:
            return
        # An answer costs several sweeps, so the next is made about when the error should be `tol`.
        growth = (error / tol) ** (1 / 6) if tol else 1.0
        wanted = int(made * min(max(1.15, growth), 2.5)) + 3
