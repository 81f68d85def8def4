"""Our problems as CVXPY models, and the conic solvers Clarabel, OSQP and SCS on them."""

import warnings
from abc import abstractmethod
from typing import Any

import numpy as np

from benchmark_accel.competitors.base import Answer, Restarting
from benchmark_accel.competitors.cvxpy_terms import (
    QUADRATIC_KINDS,
    TERMS,
    added,
    gram_least_squares,
    translated,
)
from benchmark_accel.competitors.regression import GRAM_LIMIT
from benchmark_accel.competitors.vocabulary import (
    PROBING_LIMIT,
    can_write_out,
    constituents,
    kind,
    operators,
    written_out,
)
from benchmark_accel.model import Problem


def conic_model(problem: Problem, gram: bool = False) -> tuple[Any, Any]:
    """The CVXPY problem and its variable. With `gram`, least squares enters through AᵀA."""
    import cvxpy as cp

    if reason := unmodelled(problem):
        raise ValueError(f"CVXPY {reason}")
    x = cp.Variable(problem.dim)
    f, g, h = problem.f, problem.g, problem.h
    terms = [
        (gram_least_squares if gram else translated)(f, x),
        translated(g, x),
        translated(h, written_out(problem.K) @ x if problem.has_h else x),
    ]
    start = 0 if f.least_squares() else 0 * cp.sum(x)  # keeps x in the model
    value, constraints = added(terms)
    return cp.Problem(cp.Minimize(start + value), constraints), x


def unmodelled(problem: Problem) -> str | None:
    for name, function in zip("fgh", (problem.f, problem.g, problem.h), strict=True):
        if function.is_opaque:
            return f"cannot model {name}, a function known only by its gradient or prox"
        for part in constituents(function):
            if kind(part) not in TERMS:
                return f"has no model for {name}, this form of {type(part).__name__}"
    if not all(map(can_write_out, operators(problem))):
        return f"needs matrices, and one operator is matrix-free with over {PROBING_LIMIT} columns"
    return None


class ConicSolver(Restarting):
    """One solver behind CVXPY. All three adapt their own steps, so only accuracy is set."""

    solver: str
    needs_a_row = False  # of constraints, which a plain quadratic does not give

    def refusal(self, problem: Problem) -> str | None:
        return unmodelled(problem)

    def forms(self, problem: Problem) -> list[str]:
        if (squares := problem.f.least_squares()) and problem.dim <= GRAM_LIMIT:
            A = squares.A.matrix()
            if isinstance(A, np.ndarray):
                # The form with fewer non-zeros to factorise goes first.
                tall = 2 * A.shape[0] >= A.shape[1]
                return ["gram", "residual"] if tall else ["residual", "gram"]
        return ["residual"]

    def budget_kinds(self, form: str) -> tuple[str, ...]:
        return ("tolerance",)

    @abstractmethod
    def _options(self, tol: float) -> dict[str, Any]: ...

    def _solve(self, problem: Problem, form: str, tol: float, max_iter: int | None) -> Answer:
        if max_iter is not None:
            raise ValueError(f"{self.name} is stopped by a tolerance, not an iteration count")
        import cvxpy as cp

        conic, x = conic_model(problem, gram=form == "gram")
        if self.needs_a_row and not conic.constraints:
            conic = cp.Problem(conic.objective, [cp.Variable() == 0])
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")  # we judge that
            try:
                conic.solve(solver=self.solver, **self._options(tol))
            except cp.SolverError:  # as at a tolerance that it cannot meet; another may do
                return Answer(np.zeros(problem.dim))
        stats = conic.solver_stats
        # At a loose tolerance a solver may wrongly find the problem unbounded, and give no point.
        point = np.zeros(problem.dim) if x.value is None else x.value
        return Answer(point, stats.solve_time + (stats.setup_time or 0.0))


class Clarabel(ConicSolver):
    name, solver, requires = "Clarabel", "CLARABEL", ("cvxpy", "clarabel")

    def _options(self, tol: float) -> dict[str, Any]:
        from threadpoolctl import threadpool_info

        # Clarabel has its own thread pool; hold it to the limit set for the BLAS.
        threads = min((pool["num_threads"] for pool in threadpool_info()), default=1)
        accuracy = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tol)
        return {**accuracy, "time_limit": self.time_limit, "max_threads": threads}


class Osqp(ConicSolver):
    name, solver, requires = "OSQP", "OSQP", ("cvxpy", "osqp")

    def refusal(self, problem: Problem) -> str | None:
        if reason := super().refusal(problem):
            return reason
        for function in (problem.f, problem.g, problem.h):
            for part in constituents(function):
                if kind(part) not in QUADRATIC_KINDS:
                    return f"solves quadratic programs only, and {type(part).__name__} gives none"
        return None

    def _options(self, tol: float) -> dict[str, Any]:
        limits = {"max_iter": 10**7, "time_limit": self.time_limit}
        return {"eps_abs": tol, "eps_rel": tol, "polishing": True, **limits}


class Scs(ConicSolver):
    name, solver, requires = "SCS", "SCS", ("cvxpy", "scs")
    needs_a_row = True

    def _options(self, tol: float) -> dict[str, Any]:
        limits = {"max_iters": 10**7, "time_limit_secs": self.time_limit}
        return {"eps_abs": tol, "eps_rel": tol, **limits}
