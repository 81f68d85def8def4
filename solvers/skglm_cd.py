from benchmark_accel.competitors.lasso_libraries import Skglm
from benchmark_accel.harness.competitor_solvers import RestartingLibrarySolver


class Solver(RestartingLibrarySolver):
    """skglm: coordinate descent with Anderson acceleration, or proximal Newton for logistic."""

    name = "skglm"
    library = Skglm()
    requires = library.requires
    requirements = ["pip::skglm"]
    parameters = {"form": ["auto"]}
