from benchmark_accel.harness.solvers import MethodSolver


class Solver(MethodSolver):
    """Accelerated PAPC for linear constraints (Kovalev, Salim and Richtárik)."""

    name = "APAPC-Kovalev"
    method = "apapc-kovalev"
