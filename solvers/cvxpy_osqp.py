from benchmark_accel.competitors.conic import Osqp
from benchmark_accel.harness.competitor_solvers import RestartingLibrarySolver


class Solver(RestartingLibrarySolver):
    """OSQP, an ADMM for quadratic programs. The time includes CVXPY's modelling."""

    name = "CVXPY-OSQP"
    library = Osqp()
    requires = library.requires
    requirements = ["pip::cvxpy", "pip::osqp"]
    parameters = {"form": ["auto"]}
