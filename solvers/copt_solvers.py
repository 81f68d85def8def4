from benchmark_accel.competitors.copt_library import Copt
from benchmark_accel.harness.competitor_solvers import IteratingLibrarySolver


class Solver(IteratingLibrarySolver):
    """copt's primal–dual solver with the exact prox or the gradient of f, or its FISTA."""

    name = "copt"
    library = Copt()
    requires = library.requires
    requirements = ["pip::copt"]
    parameters = {"form": ["auto"], "steps": ["auto"]}
