from benchmark_accel.harness.solvers import MethodSolver


class Solver(MethodSolver):
    """Proximal gradient descent."""

    name = "PGD"
    method = "pgd"
