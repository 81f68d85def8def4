from benchmark_accel.competitors.lasso_libraries import Celer
from benchmark_accel.harness.competitor_solvers import RestartingLibrarySolver


class Solver(RestartingLibrarySolver):
    """celer: coordinate descent on working sets, with dual extrapolation."""

    name = "celer"
    library = Celer()
    requires = library.requires
    requirements = ["pip::celer"]
    parameters = {"form": ["auto"]}
