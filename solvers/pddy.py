from benchmark_accel.harness.solvers import MethodSolver


class Solver(MethodSolver):
    """Primal–dual Davis–Yin (Salim, Condat, Mishchenko and Richtárik)."""

    name = "PDDY"
    method = "pddy"
