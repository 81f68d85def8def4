"""`method="auto"`: which methods to run, and when to hand over. Our own heuristic.

A method made for the problem's structure goes first. Otherwise splitting does, as it costs little
to try, and it hands over to the interior-point method once that is expected to be done sooner.
Times here are estimates from sizes, in nanoseconds. No clock is read, so a solve repeats exactly.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from benchmark_accel import kernels
from benchmark_accel.methods import METHODS
from benchmark_accel.methods.control.row_sweeps import swept_terms
from benchmark_accel.methods.finishers import FINISHERS
from benchmark_accel.methods.finishers.finisher import correlation
from benchmark_accel.methods.rewriting import lacks_smoothness
from benchmark_accel.model.counting import operators_of, pass_size, product_cost
from benchmark_accel.model.operators import Operator
from benchmark_accel.model.problem import Problem
from benchmark_accel.run import Run

NANOSECONDS = 0.4  # for each unit of `Run.cost`
OVERHEAD = 1e7  # of an interior-point solve, however small
QUICK_PROGRAM = 3e8  # splitting rarely solves an LP or a QP sooner than this
SMALL_PROGRAM = 500  # rows and columns; even dense factors then take less than that
SMALL = 5e4  # multiplications in a pass; on more, the cost of a factor takes long to find out
# As `Operator.cost`, of a product with A and one with K. A loss gains more from a local L_f.
TINY_SQUARES, TINY_LOSS = 1e5, 3e4
LARGE_WORTH, MOST_SMALL_WORTH = 1500, 4000  # iterations
ROW_WORTH = 600  # iterations of row-action
FINISHER_WORTH = 1000  # iterations, in which a finisher makes its first attempts
SMALL_GRAM = 640  # unknowns; with more, working sets are quicker than the active-set finisher
CHEAP_GRAM, HEAVY_WEIGHT = 128, 0.1  # unknowns; and a share of the weight from which x is zero
NARROW_BAND = 8
STRUCTURED = {
    "taut-string": "total variation on a chain has a direct solution",
    "edge-ascent": "total variation on a graph",
    "working-set": "a loss of a stored matrix, with a separable penalty",
}


class Stage(NamedTuple):
    """A method's turn. What comes next costs `time`, or so many of its `iterations` if less."""

    method: str
    reason: str = ""
    time: float = math.inf
    iterations: float = math.inf

    def worth(self, run: Run) -> float:
        if self.time == math.inf:  # asking for the cost would lay out a kernel that may never run
            return self.iterations
        return min(self.iterations, self.time / NANOSECONDS / run.cost)


def stages(problem: Problem, tol: float, backend: str, polish: bool) -> Iterator[Stage]:
    """Lazily, so that nothing is measured for a stage that is never reached."""
    problem = problem.split()
    if backend != "auto" or not kernels.is_available():
        yield Stage("acv-1" if backend == "compiled" else "acv-plus")
        return
    is_known = not problem.is_opaque
    has_finisher = polish and is_known and any(f.applies(problem) for f in FINISHERS.values())
    splitting = "acv-plus"
    if has_finisher or (is_known and kernels.has_fused_sweep(problem)):
        splitting = "acv-1"
    finishing = Stage(splitting, "a finisher takes this problem", iterations=FINISHER_WORTH)
    if has_finisher and problem.dim <= SMALL_GRAM and not _has_sparse_solution(problem):
        yield finishing

    structured = (name for name in STRUCTURED if METHODS[name].expected_work(problem) < math.inf)
    if is_known and (name := next(structured, None)):
        yield Stage(name, STRUCTURED[name])

    if is_known and not has_finisher and _rows_pay(problem):
        yield Stage(
            "row-action", "products with A are dear beside the other terms", iterations=ROW_WORTH
        )

    is_banded = cache(lambda: is_known and _is_banded(problem))
    is_program = is_known and _is_program(problem)
    first_try = splitting
    if has_finisher:
        yield finishing
    elif is_program or (problem.h.smoothness == math.inf and is_banded()):
        pass
    elif (is_tiny := _is_tiny(problem)) or pass_size(problem) + _hidden(problem) <= SMALL:
        first_try = "acv-1" if is_tiny else splitting
        yield Stage(first_try, "a first try", OVERHEAD, MOST_SMALL_WORTH)
    else:
        yield Stage(splitting, "a first try", iterations=LARGE_WORTH)

    is_quick = is_banded() or (is_program and problem.dim + problem.dual_dim <= SMALL_PROGRAM)
    time = 0.0 if is_quick else METHODS["interior-point"].expected_work(problem)
    is_dear = time > (QUICK_PROGRAM if is_program else OVERHEAD)
    if is_dear and first_try != splitting:
        yield Stage(first_try, "a change of method would be dear", time, LARGE_WORTH)
    if time < math.inf:
        if is_dear:
            yield Stage(splitting, "a factorisation would be dear", time)
        yield Stage("interior-point", "its factorisations are expected to cost less than splitting")
    yield Stage(splitting, "nothing cheaper is left")


def _has_sparse_solution(problem: Problem) -> bool:
    """Whether a LASSO's weight is so large that working sets are done before its Gram matrix is."""
    if problem.has_h or problem.dim <= CHEAP_GRAM:
        return False
    form: Any = problem.g.elementwise()
    return bool((form.l1 >= HEAVY_WEIGHT * np.abs(correlation(problem.f))).all())


def _is_tiny(problem: Problem) -> bool:
    """Whether an iteration is so quick that the additions of acv-plus would take longer."""
    every_product = sum(K.cost for K in operators_of(problem))  # also of a sum or a quadratic
    cost = max(product_cost(problem), every_product) + _hidden(problem)
    squares = problem.f.least_squares()
    if squares and squares.A.has_small_gram and kernels.stepper_for("acv-1", problem):
        cost += problem.dim**2 // 2 - squares.A.cost  # the kernel takes one product with AᵀA
    most = TINY_SQUARES if squares or not problem.has_f else TINY_LOSS
    return cost <= most and not lacks_smoothness(problem)


def _hidden(problem: Problem) -> int:
    """The entries that a user's operators may have. A factor would need them written out."""
    return sum(math.prod(K.shape) for K in operators_of(problem) if K.is_opaque)


def _rows_pay(problem: Problem) -> bool:
    if pass_size(problem) <= SMALL or METHODS["row-action"].expected_work(problem) == math.inf:
        return False
    loss = swept_terms(problem)[0]
    if loss.function.single_kink():  # near a linear program it is slower than splitting
        return False
    is_compiled = kernels.compiled_moves("row-action", problem) is not None
    return is_compiled and (loss.is_taken_whole or not kernels.is_filter(loss.M))


def _is_program(problem: Problem) -> bool:
    """Whether it is written as an LP or a QP, with its rows as constraints."""
    is_plain = not problem.has_f or problem.f.hessian() or problem.f.elementwise()
    return bool(is_plain and problem.h.has_constraints and problem.K.is_stored)


def _is_banded(problem: Problem) -> bool:
    """Whether only near neighbours in x are coupled, as in trend filtering."""
    loss = problem.f.composition()
    if not (problem.has_h and loss and problem.dim > 10 * NARROW_BAND):
        return False
    return all(map(_is_narrow, [*loss.A.stacked, *problem.K.stacked]))


def _is_narrow(M: Operator) -> bool:
    if len(M.input_shape or ()) > 1 or M.non_zeros > NARROW_BAND * max(M.shape):
        return False
    if M.is_identity or not sparse.issparse(matrix := M.matrix()):
        return M.is_identity
    starts = matrix.indptr[:-1][np.diff(matrix.indptr) > 0]
    if not starts.size:
        return True
    first, last = (end.reduceat(matrix.indices, starts) for end in (np.minimum, np.maximum))
    return bool((last - first).max() < NARROW_BAND)
