"""The optimum that the benchmark measures against, with its own error bound."""

import math
from dataclasses import asdict, dataclass

import numpy as np

from benchmark_accel.accuracy.judge import Judge
from benchmark_accel.kernels import with_compiled_parts
from benchmark_accel.model import Problem
from benchmark_accel.model.checks import Vector
from benchmark_accel.run import Run
from benchmark_accel.storage import cache_folder, cached_json

TARGET = 1e-12
MOST_ITERATIONS, FEWEST_ITERATIONS, MULTIPLICATIONS = 200_000, 8000, 4e10


@dataclass(frozen=True)
class Reference:
    """|value − F*| ≤ error_bound·scale: by a duality gap if `is_certified`, else estimated."""

    value: float
    error_bound: float
    scale: float
    is_certified: bool

    def suboptimality(self, value: float) -> float:
        return (value - self.value) / self.scale

    def error(self, problem: Problem, x: Vector) -> float:
        """The larger of the relative distance from the optimum and the relative infeasibility."""
        return max(abs(self.suboptimality(problem.value(x))), problem.infeasibility(x))


def reference_optimum(problem: Problem) -> Reference:
    """Computed once for each set of data. Our method finds it, but the bound does not trust it."""
    path = cache_folder() / "reference" / f"{problem.fingerprint()}.json"
    return Reference(**cached_json(path, lambda: asdict(_compute(problem.fresh()))))


def _compute(problem: Problem) -> Reference:
    run = Run(problem, "acv-1")
    if run.backend == "compiled":
        problem = with_compiled_parts(problem)
    judge = Judge(problem, np.zeros(problem.dim))
    A = getattr(problem.f, "A", problem.K)
    cost = A.cost + problem.K.cost + 10 * (problem.dim + problem.dual_dim)
    budget = min(MOST_ITERATIONS, max(FEWEST_ITERATIONS, int(MULTIPLICATIONS / cost)))
    best = earlier = judge.assess(run.x, run.y, TARGET, is_early=True)
    earlier_at = 0
    while best.worst > TARGET and run.n_iter < budget:
        run.advance(max(20, min(run.n_iter // 10, budget - run.n_iter)))
        latest = judge.assess(run.x, run.y, TARGET, run.z)
        best = min(best, latest, key=lambda assessment: assessment.worst)
        if run.n_iter >= 2 * earlier_at:
            if problem.has_h and latest.gap_stalls_since(earlier):
                run.lengthen_primal_step()
            earlier, earlier_at = latest, run.n_iter
        if judge.finds_infeasible(run, latest, 1e-6):
            raise ValueError("the constraints are infeasible, so the problem has no optimum")
    if not math.isfinite(best.worst):
        raise ValueError("no reference optimum was found: the problem may be unbounded")
    return Reference(best.value, best.worst, best.scale or 1.0, best.gap is not None)
