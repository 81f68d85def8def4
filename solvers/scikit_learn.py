from benchmark_accel.competitors.lasso_libraries import ScikitLearn
from benchmark_accel.harness.competitor_solvers import RestartingLibrarySolver


class Solver(RestartingLibrarySolver):
    """Coordinate descent or LARS for least squares, liblinear or SAGA for logistic."""

    name = "scikit-learn"
    library = ScikitLearn()
    requires = library.requires
    requirements = ["scikit-learn"]
    parameters = {"form": ["auto"]}
