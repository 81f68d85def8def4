"""The largest Ψ_{k+1}/Ψ_k over a whole function class, by performance estimation with PEPit.

The library's own iteration takes one step on PEPit's symbolic points. Shifting and tilting the
functions changes neither the errors nor Ψ, so the saddle point is put at 0 with zero gradients.
"""

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from types import SimpleNamespace
from typing import Any

import benchmark_accel as ba
from benchmark_accel.methods import METHODS
from benchmark_accel.methods.accelerated import theta
from benchmark_accel.methods.state import State, Steps
from benchmark_accel.studies.paper.lyapunov import SIGNS, Signs, lyapunov_formula
from benchmark_accel.studies.paper.theorems import Setting, representative, settings

# Clarabel has been seen 1e-5 short of the optimum, so a theorem must hold by more than that.
SOLVER_ERROR = 2e-5


@dataclass(frozen=True)
class WorstCase:
    setting: Setting

    check = "pep"

    @property
    def case(self) -> str:
        return str(self.setting)

    @property
    def name(self) -> str:
        return f"pep {self.setting.method} {self.setting.regime} {self.case}"

    def measure(self) -> dict[str, Any]:
        problem, method = representative(self.setting), self.setting.method
        steps = self.setting.steps(problem)
        promised, worst = theta(problem, steps), worst_ratio(problem, method, steps, SIGNS[method])
        return {"theta": promised, "worst_ratio": worst, "holds": worst + SOLVER_ERROR <= promised}


def is_available() -> bool:
    return all(find_spec(package) for package in ("PEPit", "clarabel"))


def worst_cases(quick: bool) -> list[WorstCase]:
    sizes = [(10.0, 10.0, 1.0)]
    if not quick:
        sizes += [(10, 100, 1), (10, 1000, 1), (1000, 10, 1), (10, 10, 0.2), (10, 10, 5)]
    # Without h there is no χ, so those sizes would repeat one another.
    cases = (WorstCase(setting) for setting in settings(*sizes))
    return list({case.name: case for case in cases}.values())


def worst_ratio(problem: ba.Problem, method: str, steps: Steps, signs: Signs) -> float:
    """An upper bound on Ψ_1/Ψ_0 over all starts and all problems with `problem`'s constants.

    It is infinite if the solver finds none.
    """
    from cvxpy import SolverError
    from PEPit import PEP, Point

    pep = PEP()
    symbolic = _symbolic_problem(pep, problem)

    def psi(state: State) -> Any:
        bregman = symbolic.f.value(state.z)
        return lyapunov_formula(signs, steps, symbolic.K, state, bregman, dot=lambda a, b: a * b)

    z = Point()
    start = State(Point(), Point(), z, symbolic.f.grad(z))
    pep.set_initial_condition(psi(start) <= 1)
    pep.set_performance_metric(psi(next(METHODS[method].iterate(symbolic, start, [steps]))))
    if problem.regime in ("nonsmooth", "constrained"):
        pep.add_psd_matrix(symbolic.K.expansion(problem.lambda_min_plus))
    worst = None
    with warnings.catch_warnings(), suppress(SolverError):
        warnings.filterwarnings("ignore", "Solution may be inaccurate")  # see SOLVER_ERROR
        worst = pep.solve(verbose=0, solver="CLARABEL")
    return math.inf if worst is None else float(worst)


class _SymbolicOperator:
    """K applied to PEPit's basis points and extended linearly.

    Applying it to dependent points would leave the semidefinite program without an interior.
    """

    def __init__(self, operator: Any) -> None:
        self._operator = operator

    def __call__(self, x: Any) -> Any:
        return _extend_linearly(self._operator.gradient, x)

    def adjoint(self, y: Any) -> Any:
        return _extend_linearly(self._operator.T.gradient, y)

    def expansion(self, smallest: float) -> list[list[Any]]:
        """A matrix that is positive semidefinite if KK* ⪰ `smallest`; PEPit has no such class."""
        pairs = [(y, image) for y, image, _ in self._operator.T.list_of_points]
        return [[Ku * Kv - smallest * (u * v) for v, Kv in pairs] for u, Ku in pairs]


def _extend_linearly(apply: Callable[[Any], Any], point: Any) -> Any:
    first, *others = (weight * apply(leaf) for leaf, weight in point.decomposition_dict.items())
    return sum(others, first)


def _symbolic_problem(pep: Any, problem: ba.Problem) -> Any:
    from PEPit import functions, null_expression, null_point
    from PEPit.operators import LinearOperator
    from PEPit.primitive_steps import proximal_step

    def declare(kind: Any, **constants: float) -> Any:
        function = pep.declare_function(kind, **constants)
        function.add_point((null_point, null_point, null_expression))
        return function

    def prox(function: Any) -> Callable[[Any, float], Any]:
        return lambda v, step: proximal_step(v, function, step)[0]

    f = declare(functions.SmoothConvexFunction, L=problem.L_f)
    if problem.regime in ("two-operator", "smooth"):
        g = declare(functions.StronglyConvexFunction, mu=problem.mu_g)
    else:
        g = declare(functions.SmoothStronglyConvexFunction, mu=problem.mu_g, L=problem.L_g)
    symbolic = SimpleNamespace(
        f=SimpleNamespace(grad=f.gradient, value=f.value), g=SimpleNamespace(prox=prox(g)), K=None
    )
    if problem.has_h:
        symbolic.K = _SymbolicOperator(pep.declare_function(LinearOperator, L=problem.K_norm))
    if problem.regime == "constrained":
        symbolic.h = SimpleNamespace(prox_conjugate=lambda v, step: v)
    elif problem.has_h:
        h_conj = declare(functions.StronglyConvexFunction, mu=problem.mu_h_conj)
        symbolic.h = SimpleNamespace(prox_conjugate=prox(h_conj))
    return symbolic
