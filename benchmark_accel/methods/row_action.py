"""Dual coordinate ascent on the rows of a sparse matrix, inside a proximal point method.

Our own heuristic, with no proof; docs/structured-methods.md describes it.
"""

import math
from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np

from benchmark_accel.methods.control.row_blocks import random_numbers
from benchmark_accel.methods.control.row_sweeps import RowSweeps, Snapshot, Term, swept_terms
from benchmark_accel.methods.control.weights import movement
from benchmark_accel.methods.method import method
from benchmark_accel.methods.rewriting import OutsideClass, ProblemClass, Rewriting
from benchmark_accel.methods.state import Schedule, State, States
from benchmark_accel.model.checks import Vector, length
from benchmark_accel.model.counting import pass_size, record, uncounted
from benchmark_accel.model.functions.base import Function
from benchmark_accel.model.problem import Problem

PACE = 3.0  # the centre's speed, in distances to x an iteration
FEWEST_BATCHES, MOST_BATCHES, BATCH_WORK = 10, 40, 1.5  # the last is as in `_row_work`
WHOLE_BATCHES = 5  # where the first has all the rows
SHORTEST_EPOCH, LARGEST_CHANGE, BALANCE = 2, 10.0, 1.2
FIRST_LOOK, FASTEST_ORDER = 8, 6  # the error is taken to fall no faster than 1/k⁶
PRIMAL_SHARE = 0.35  # of the tolerance, which x may use up when the first ascent begins
ASCENT_LENGTH = 100  # batches, at tol = 1
LONGEST_STEP = 30.0  # of the first ascent, in lengths of x over the residual
FIRST_PROOF, NEXT_PROOF = 0.22, 1.3  # a share of the ascent, and a factor on its iterations
PATIENCE, ROUND_OFF = 200, 1e-14
LEAST_ROW_WORK, TYPICAL_PASSES = 4, 200


def _enter(problem: Problem) -> Rewriting:
    if not swept_terms(problem):
        raise OutsideClass(
            "it needs a least-squares, ℓ1, hinge, quantile or KL loss of a sparse matrix or of "
            "Fourier samples, and other terms with a prox and a conjugate, and no constraint in h"
        )
    return Rewriting(problem)


def _row_work(terms: list[Term]) -> float:
    """Of a sweep, over that of a step for all the other terms."""
    A = terms[0].M
    return A.non_zeros / (A.shape[1] + sum(M.non_zeros / 2 for _, M, _ in terms[1:]))


def _expected_work(problem: Problem) -> float:
    if not (terms := swept_terms(problem)):
        return math.inf
    if terms[0].is_taken_whole:  # the gain is only that the other terms get more steps
        pays = len(terms) > 1 and _row_work(terms) > LEAST_ROW_WORK / 2
    else:
        pays = _row_work(terms) > LEAST_ROW_WORK
    return TYPICAL_PASSES * pass_size(problem) if pays else math.inf


@method(
    "row-action",
    "Row-action",
    source="this project: dual coordinate ascent on rows, inside a proximal point method",
    provenance="derived",
    problem_class=ProblemClass("a loss of a sparse matrix or of Fourier samples", _enter),
    is_scaled=False,
    calls="anything",
    expected_work=_expected_work,
)
def row_action(
    problem: Problem, start: State, steps: Schedule, tol: float, twin: Any, *, seed: int = 0
) -> States:
    """Takes the rows of a sparse matrix one at a time, in random order. An iteration takes all."""
    run = _Run(problem, start, twin or RowSweeps, seed)
    sweeps, goal, least, least_at = run.sweeps, PRIMAL_SHARE * tol, math.inf, 0
    anchor, epoch_end, look, ascents = sweeps.snapshot(), SHORTEST_EPOCH, FIRST_LOOK, 0
    for k in count(1):
        run.iterate()
        x = sweeps.x.copy()
        error = run.error(x, k) if k == look else math.inf
        yield run.state(x, error if ascents else math.inf)  # the judge keeps its bound
        if error <= goal:
            yield from _ascent(run, x, tol, LONGEST_STEP / 3**ascents)
            goal, ascents = error / 2, ascents + 1
        if error < least / 2:
            least, least_at = error, k
        elif k == look and k >= 2 * least_at:
            sweeps.shorten_row_steps()
        if error <= ROUND_OFF or k > 4 * least_at + PATIENCE:
            return
        if k == look:
            wait = (error / goal) ** (1 / FASTEST_ORDER) if goal else math.inf
            look = 1 + int(k * min(max(1.05, wait), 2))
        if k == epoch_end:
            sweeps.set_step(run.balanced_step(anchor))
            anchor, epoch_end = sweeps.snapshot(), k + max(SHORTEST_EPOCH, k // 5)


def _ascent(run: "_Run", x: Vector, tol: float, longest: float) -> Iterator[State]:
    """Multipliers that prove x, from ever longer steps. The run then goes on from where it was."""
    sweeps, before = run.sweeps, run.sweeps.snapshot()
    most = round(ASCENT_LENGTH / min(run.batches, FEWEST_BATCHES) / tol ** (1 / 6))
    unit = before.tau * length(x) / (movement(before.centre, x) or math.inf)
    look = round(FIRST_PROOF * most)
    for k in range(1, most + 1):
        sweeps.set_step(max(before.tau, longest * unit * (k / most) ** 3))
        run.iterate()
        yield run.state(x, 0.0 if k >= look else math.inf)
        look = 1 + int(NEXT_PROOF * k) if k >= look else look
    sweeps.go_back(before)


class _Run:
    def __init__(self, problem: Problem, start: State, kind: type[RowSweeps], seed: int) -> None:
        self._problem, self._start, self._random = problem, start, random_numbers(seed)
        self._terms = terms = swept_terms(problem)
        self._is_whole = terms[0].is_taken_whole
        batches = int(np.clip(_row_work(terms) / BATCH_WORK, FEWEST_BATCHES, MOST_BATCHES))
        self.batches = WHOLE_BATCHES if self._is_whole else batches
        (loss, A, _), x = terms[0], start.x
        u, *others = (_first_multiplier(term, start) for term in terms)
        first = Snapshot(1.0, x, x - A.adjoint(u) if u.any() else x, [u, *others])
        self.sweeps = kind(terms, uncounted(problem.g), first, PACE / self.batches)
        self.sweeps.set_step(1 / (_curvature(loss) * np.mean(self.sweeps.inertias[0])))
        self._last_look = 0, 0.0

    def iterate(self) -> None:
        sweeps, n, n_rows = self.sweeps, self.batches, self._terms[0].M.shape[0]
        if self._is_whole:
            sweeps.sweep_all()
            sweeps.follow(n)
        else:
            order = self._random.permutation(n_rows)  # runs of neighbours would be less stable
            for i in range(n):
                sweeps.sweep(order[i * n_rows // n : (i + 1) * n_rows // n])
                sweeps.follow(1)
        for term in self._terms:
            self._record(term, 2 if term is self._terms[0] else 2 * n)
        record(n_prox_g=n * self._problem.has_g, n_prox_h=n * self._problem.has_h)

    def state(self, x: Vector, error: float = math.inf) -> State:
        y, of_f = np.zeros(self._problem.dual_dim), np.zeros(0)
        for term, v in zip(self._terms, self.sweeps.multipliers, strict=True):
            if term.rows:
                y[term.rows] = v
            else:
                of_f = v.copy()
        return State(x, y, x, self._start.grad).proved_by(of_f, error)

    def error(self, x: Vector, k: int) -> float:
        """The gap if the multipliers left no residual, or if more, what F seems still to fall."""
        value, gap = self._problem.g.value(x), 0.0
        for term, v in zip(self._terms, self.sweeps.multipliers, strict=True):
            own = term.function.value(image := term.M(x))
            value, gap = value + own, gap + own + term.function.conjugate(v) - float(v @ image)
            self._record(term, 1)
        (then, earlier), self._last_look = self._last_look, (k, value)
        fall = (earlier - value) / ((k / then) ** FASTEST_ORDER - 1) if then else 0.0
        return max(abs(gap), fall) / (abs(value) or math.ulp(0)) if value < math.inf else math.inf

    def balanced_step(self, old: Snapshot) -> float:
        """Halfway to the τ at which the centre and the multipliers have moved equally far."""
        sweeps, dual = self.sweeps, 0.0
        roots = [np.sqrt(inertia / self.batches) for inertia in sweeps.inertias]
        roots[0] *= self.batches**0.5  # a row has one step an iteration
        for root, v_old, v in zip(roots, old.multipliers, sweeps.multipliers, strict=True):
            dual += movement(root * v_old, root * v) ** 2
        if not (dual and (primal := movement(old.centre, sweeps.centre))):
            return sweeps.tau
        change = math.sqrt(BALANCE * primal / math.sqrt(PACE * dual) / sweeps.tau)
        return sweeps.tau * min(max(change, 1 / LARGEST_CHANGE), LARGEST_CHANGE)

    def _record(self, term: Term, products: int) -> None:
        if term.rows:
            size = sum(M.non_zeros for _, M, rows in self._terms if rows)
            record(n_matvec=products * term.M.non_zeros / (size or 1))
        else:
            record(n_grad=products / 2)


def _first_multiplier(term: Term, start: State) -> Vector:
    """f's slope would be a poor one, unless the start is near the solution."""
    loss, A, rows = term
    if rows:
        return start.y[rows]
    return loss.grad(A(start.x)) if start.y.any() else np.zeros(A.shape[0])


def _curvature(loss: Function) -> float:
    """A typical one, or for a kink its jump in slope over its place."""
    if kink := loss.single_kink():
        return float(np.mean(kink.high - kink.low) or 1.0) / float(np.mean(np.abs(kink.at)) or 1.0)
    if fit := loss.count_fit():
        return float(np.mean(fit.weight) or 1.0) / float(np.mean(fit.counts) or 1.0)
    return loss.smoothness or 1.0
