from benchmark_accel.harness.solvers import MethodSolver


class Solver(MethodSolver):
    """Accelerated Condat–Vũ, form I (Sadiev, Condat and Richtárik)."""

    name = "ACV-I"
    method = "acv-1"
