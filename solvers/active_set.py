from benchmark_accel.harness.solvers import FinisherSolver


class Solver(FinisherSolver):
    """Five iterations of ACV-I, then this project's active-set method for a (fused) LASSO."""

    name = "Active-set"
    finisher = "active-set"
