"""PyProximal's solvers, stepped through its class interface."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmark_accel.competitors import splitting
from benchmark_accel.competitors.base import Iterating, Report
from benchmark_accel.competitors.data_prox import exact_prox, has_exact_prox
from benchmark_accel.competitors.gradient_split import (
    RELAXATION,
    GradientSplit,
    SinglePrecisionSplit,
    has_gradient_split,
    has_single_precision_split,
)
from benchmark_accel.competitors.regression import GRAM_LIMIT
from benchmark_accel.model import Problem


@dataclass(frozen=True)
class _Function:
    """The part of PyProximal's ProxOperator that an iteration calls, without its checks."""

    prox: Any = None
    proxdual: Any = None
    grad: Any = None

    def __call__(self, x: np.ndarray) -> float:
        return 0.0  # values feed only its log and its stopping rule, both of which are off


class PyProximal(Iterating):
    name = "PyProximal"
    requires = ("pyproximal", "pylops")

    def refusal(self, problem: Problem) -> str | None:
        if self.forms(problem):
            return super().refusal(problem)
        return "has no gradient term in its primal–dual solvers, and no prox for this f"

    def forms(self, problem: Problem) -> list[str]:
        f = problem.f
        forms = []
        if has_exact_prox(f):
            forms.append("exact-prox")
        if has_gradient_split(problem):
            forms.append("admm")
        if has_single_precision_split(problem):
            forms.append("admm-float32")
        if squares := f.least_squares():
            if problem.dim <= GRAM_LIMIT and isinstance(squares.A.matrix(), np.ndarray):
                forms.append("factorised")
            if problem.has_h:
                forms.append("lifted")
        if not problem.has_f:
            forms.append("lifted")
        elif not problem.has_h and problem.L_f > 0:
            forms.append("fista")
        return forms

    def _run(self, problem: Problem, report: Report, form: str, position: float | None) -> None:
        from pyproximal.optimization import cls_primal, cls_primaldual

        if form.startswith("admm"):
            split = GradientSplit if form == "admm" else SinglePrecisionSplit
            return _admm(problem, report, position, split)
        x0 = np.zeros(problem.dim)
        if form == "fista":
            solver = cls_primal.ProximalGradient()
            f, g = _Function(grad=problem.f.grad), _Function(prox=problem.g.prox)
            state = solver.setup(f, g, x0, tau=1 / problem.L_f, acceleration="fista")
        else:
            primal, dual = _two_terms(problem, form)
            tau = splitting.primal_step(problem, splitting.penalty_terms(problem), position)
            squares = problem.f.least_squares()
            if form == "lifted" and squares and squares.A.is_stored:
                tau /= 4  # its dual variable also holds the residual, and so is longer
            solver = cls_primaldual.PrimalDual()
            conjugate = _Function(proxdual=dual.prox_conjugate)
            state = solver.setup(primal, conjugate, dual, x0, tau, splitting.dual_step(tau, dual))
        while True:
            state = solver.step(*state)
            report(state[0])


def _admm(
    problem: Problem, report: Report, position: float | None, kind: type[GradientSplit]
) -> None:
    from pyproximal.optimization import cls_primal

    # The primal–dual step is the dual of this one: 1/τ plays the part of its dual step.
    dual = splitting.h_term(problem)
    tau = 1 / splitting.dual_step(splitting.primal_step(problem, dual, position), dual)
    split, solver = kind(problem, tau), cls_primal.DouglasRachfordSplitting()
    data, penalty = _Function(prox=split.data_prox), _Function(prox=split.penalty_prox)
    state = solver.setup(data, penalty, np.zeros(split.size, split.dtype), tau, eta=RELAXATION)
    while True:
        state = solver.step(*state)
        report(split.x)


def _two_terms(problem: Problem, form: str) -> tuple[Any, splitting.DualTerm]:
    import pylops
    import pyproximal

    f: Any = problem.f
    if form == "exact-prox":
        return _Function(prox=exact_prox(f)), splitting.penalty_terms(problem)
    if form == "factorised":
        A, b = f.least_squares()
        primal = pyproximal.L2(pylops.MatrixMult(A.matrix()), b, densesolver="factorize")
        return primal, splitting.penalty_terms(problem)
    dual = splitting.h_term(problem)
    if problem.has_f:
        dual = splitting.stacked(splitting.data_term(problem), dual, relative_norm=1.0)
    return _Function(prox=problem.g.prox), dual
