"""Our problems as CVXPY models, and the conic solvers Clarabel, OSQP and SCS on them."""

import warnings
from abc import abstractmethod
from typing import Any

import numpy as np

from benchmark_accel import model
from benchmark_accel.competitors.base import Answer, Restarting
from benchmark_accel.competitors.regression import GRAM_LIMIT
from benchmark_accel.competitors.vocabulary import PROBING_LIMIT, can_write_out, written_out
from benchmark_accel.model import Problem

LOSSES = (model.Zero, model.LeastSquares, model.Logistic)
PENALTIES = (
    *(model.Zero, model.L1, model.SquaredL2, model.ElasticNet),
    *(model.Huber, model.L21, model.Equality, model.Box),
)


def conic_model(problem: Problem, gram: bool = False) -> tuple[Any, Any]:
    """The CVXPY problem and its variable. With `gram`, least squares enters through AᵀA."""
    import cvxpy as cp

    if reason := unmodelled(problem):
        raise ValueError(f"CVXPY {reason}")
    x = cp.Variable(problem.dim)
    g, g_constraints = _penalty(problem.g, x)
    h, h_constraints = _penalty(problem.h, written_out(problem.K) @ x if problem.has_h else x)
    objective = cp.Minimize(_loss(problem.f, x, gram) + g + h)
    return cp.Problem(objective, g_constraints + h_constraints), x


def unmodelled(problem: Problem) -> str | None:
    f, penalties = problem.f, (problem.g, problem.h)
    if not isinstance(f, LOSSES) or not all(isinstance(p, PENALTIES) for p in penalties):
        return "cannot model a function known only by its gradient or prox"
    operators = [problem.K, *([] if isinstance(f, model.Zero) else [f.A])]
    if not all(map(can_write_out, operators)):
        return f"needs matrices, and one operator is matrix-free with over {PROBING_LIMIT} columns"
    return None


def _loss(f: Any, x: Any, gram: bool) -> Any:
    import cvxpy as cp

    if isinstance(f, model.Zero):
        return 0 * cp.sum(x)  # keeps x in the model
    A = written_out(f.A)
    if isinstance(f, model.Logistic):
        return cp.sum(cp.logistic(-cp.multiply(f.labels, A @ x)))
    if gram:
        return cp.quad_form(x, cp.psd_wrap(A.T @ A)) / 2 - (A.T @ f.b) @ x + f.b @ f.b / 2
    return cp.sum_squares(A @ x - f.b) / 2


def _penalty(function: Any, v: Any) -> tuple[Any, list[Any]]:
    """The function's term in the objective, and its constraints."""
    import cvxpy as cp

    def weighted(weight: Any, terms: Any) -> Any:
        return cp.sum(cp.multiply(weight, terms)) if np.any(weight) else 0

    match function:
        case model.L1():
            return weighted(function.weight, cp.abs(v)), []
        case model.SquaredL2():
            return weighted(function.weight / 2, cp.square(v)), []
        case model.ElasticNet():
            return weighted(function.l1, cp.abs(v)) + weighted(function.l2 / 2, cp.square(v)), []
        case model.Huber():  # CVXPY's huber is 2δ times ours
            scale = function.weight / (2 * function.delta)
            return weighted(scale, cp.huber(v, function.delta)), []
        case model.L21():
            blocks = cp.reshape(v, (function.ndim, v.size // function.ndim), order="C")
            return weighted(function.weight, cp.norm(blocks, 2, axis=0)), []
        case model.Equality():
            return 0, [v == function.b]
        case model.Box():
            constraints = []
            for sign, bound in ((-1, function.lower), (1, function.upper)):
                bounds = np.broadcast_to(bound, v.shape)
                if (finite := np.flatnonzero(np.isfinite(bounds))).size:
                    constraints.append(sign * v[finite] <= sign * bounds[finite])
            return 0, constraints
    return 0, []


class ConicSolver(Restarting):
    """One solver behind CVXPY. All three adapt their own steps, so only accuracy is set."""

    solver: str

    def refusal(self, problem: Problem) -> str | None:
        return unmodelled(problem)

    def forms(self, problem: Problem) -> list[str]:
        f = problem.f
        if isinstance(f, model.LeastSquares) and problem.dim <= GRAM_LIMIT:
            A = f.A.matrix()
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
        from cvxpy import SolverError

        conic, x = conic_model(problem, gram=form == "gram")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")  # we judge that
            try:
                conic.solve(solver=self.solver, **self._options(tol))
            except SolverError:  # as at a tolerance that it cannot meet; another may do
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
        if any(
            isinstance(p, model.Logistic | model.L21) for p in (problem.f, problem.g, problem.h)
        ):
            return "solves quadratic programs only: no logistic loss and no ℓ2,1 norm"
        return super().refusal(problem)

    def _options(self, tol: float) -> dict[str, Any]:
        limits = {"max_iter": 10**7, "time_limit": self.time_limit}
        return {"eps_abs": tol, "eps_rel": tol, "polishing": True, **limits}


class Scs(ConicSolver):
    name, solver, requires = "SCS", "SCS", ("cvxpy", "scs")

    def _options(self, tol: float) -> dict[str, Any]:
        limits = {"max_iters": 10**7, "time_limit_secs": self.time_limit}
        return {"eps_abs": tol, "eps_rel": tol, **limits}
