from benchmark_accel.harness.solvers import MethodSolver


class Solver(MethodSolver):
    """Accelerated proximal gradient extrapolation (Sadiev, Condat and Richtárik)."""

    name = "APGE"
    method = "apge"
