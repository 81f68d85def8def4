"""Each function, in each role that it serves, is solved to Clarabel's optimum or refused."""

import numpy as np
from function_cases import CASES, N

import benchmark_accel as ba

rng = np.random.default_rng(1)
M, TARGET = np.eye(N) + rng.standard_normal((N, N)) / 8, 2 * rng.standard_normal(N)
K = np.eye(N) + rng.standard_normal((N, N)) / 8
ROLES = [(name, role) for name, case in CASES.items() for role in case.roles]


def problem_with(function, role):
    """It is strongly convex and K is invertible, so that most methods' classes hold it."""
    if role == "f":
        return ba.Problem(function, ba.ElasticNet(0.1, 0.5), dim=N)
    if role == "g":
        return ba.Problem(ba.LeastSquares(M, TARGET), function)
    return ba.Problem(ba.LeastSquares(M, TARGET), ba.SquaredL2(0.5), function, K)
