from benchmark_accel.harness.solvers import MethodSolver


class Solver(MethodSolver):
    """Accelerated Condat–Vũ, form II (Sadiev, Condat and Richtárik)."""

    name = "ACV-II"
    method = "acv-2"
