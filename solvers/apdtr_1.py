from benchmark_accel.harness.solvers import MethodSolver


class Solver(MethodSolver):
    """Accelerated primal–dual twice reflected, form I (Sadiev, Condat and Richtárik)."""

    name = "APDTR-I"
    method = "apdtr-1"
