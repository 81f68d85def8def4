from benchmark_accel.competitors.conic import Clarabel
from benchmark_accel.harness.competitor_solvers import RestartingLibrarySolver


class Solver(RestartingLibrarySolver):
    """The interior-point solver Clarabel. The time includes CVXPY's modelling."""

    name = "CVXPY-Clarabel"
    library = Clarabel()
    requires = library.requires
    requirements = ["pip::cvxpy", "pip::clarabel"]
    parameters = {"form": ["auto"]}
