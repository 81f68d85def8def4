from benchmark_accel.harness.solvers import MethodSolver


class Solver(MethodSolver):
    """Primal–dual twice reflected, form I (Malitsky and Tam)."""

    name = "PDTR-I"
    method = "pdtr-1"
