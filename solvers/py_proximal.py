from benchmark_accel.competitors.py_proximal import PyProximal
from benchmark_accel.harness.competitor_solvers import IteratingLibrarySolver


class Solver(IteratingLibrarySolver):
    """PyProximal's primal–dual solver with the exact prox of f, or its FISTA."""

    name = "PyProximal"
    library = PyProximal()
    requires = library.requires
    requirements = ["pip::pyproximal", "pip::pylops"]
    parameters = {"form": ["auto"], "steps": ["auto"]}
