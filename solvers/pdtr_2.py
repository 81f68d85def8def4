from benchmark_accel.harness.solvers import MethodSolver


class Solver(MethodSolver):
    """Primal–dual twice reflected, form II: the mirror image of Malitsky and Tam's."""

    name = "PDTR-II"
    method = "pdtr-2"
