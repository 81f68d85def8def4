from benchmark_accel.harness.solvers import MethodSolver


class Solver(MethodSolver):
    """Accelerated proximal gradient descent (Sadiev, Condat and Richtárik)."""

    name = "APGD"
    method = "apgd"
