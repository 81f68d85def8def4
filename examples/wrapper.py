from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from benchmark_accel import Problem
from benchmark_accel.harness.solvers import CallbackSolver


class Solver(CallbackSolver):
    """SciPy's L-BFGS-B, for problems in which all three terms are smooth."""

    name = "L-BFGS-B"
    requires = ("scipy",)
    requirements = ["scipy"]

    def refusal(self, problem: Problem) -> str | None:
        is_smooth = np.isfinite(problem.g.smoothness + problem.h.smoothness)
        return None if is_smooth else "g and h must be smooth"

    def solve(self, problem: Problem, report: Callable[[np.ndarray], None]) -> np.ndarray:
        def gradient(x: np.ndarray) -> np.ndarray:
            K = problem.K
            return problem.f.grad(x) + problem.g.grad(x) + K.adjoint(problem.h.grad(K(x)))

        # With its own stopping tests off, the benchmark decides when it is done.
        options = {"ftol": 0, "gtol": 0, "maxiter": 10**9, "maxfun": 10**9}
        start = np.zeros(problem.dim)
        return minimize(
            problem.value, start, jac=gradient, method="L-BFGS-B", callback=report, options=options
        ).x
