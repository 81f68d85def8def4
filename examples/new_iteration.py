from collections.abc import Iterator

import numpy as np

from benchmark_accel import Problem
from benchmark_accel.harness.solvers import IterationSolver


class Solver(IterationSolver):
    """Condat–Vũ, over-relaxed by a factor rho, which must be below 3/2 with these steps."""

    name = "Relaxed-CV"
    parameters = {"rho": [1.4]}

    def iterate(self, problem: Problem) -> Iterator[np.ndarray]:
        f, g, h, K = problem.f, problem.g, problem.h, problem.K
        tau = 1 / (2 * problem.L_f or 1)
        sigma = 1 / (2 * tau * problem.K_norm**2)
        x, y = np.zeros(problem.dim), np.zeros(problem.dual_dim)
        while True:
            x_half = g.prox(x - tau * (f.grad(x) + K.adjoint(y)), tau)
            y_half = h.prox_conjugate(y + sigma * K(2 * x_half - x), sigma)
            x, y = x + self.rho * (x_half - x), y + self.rho * (y_half - y)
            yield x_half
