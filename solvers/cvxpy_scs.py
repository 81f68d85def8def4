from benchmark_accel.competitors.conic import Scs
from benchmark_accel.harness.competitor_solvers import RestartingLibrarySolver


class Solver(RestartingLibrarySolver):
    """SCS, an ADMM for conic programs. The time includes CVXPY's modelling."""

    name = "CVXPY-SCS"
    library = Scs()
    requires = library.requires
    requirements = ["pip::cvxpy", "pip::scs"]
    parameters = {"form": ["auto"]}
