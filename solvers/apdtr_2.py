from benchmark_accel.harness.solvers import MethodSolver


class Solver(MethodSolver):
    """Accelerated primal–dual twice reflected, form II (Sadiev, Condat and Richtárik)."""

    name = "APDTR-II"
    method = "apdtr-2"
