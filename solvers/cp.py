from benchmark_accel.harness.solvers import MethodSolver


class Solver(MethodSolver):
    """The primal–dual method of Chambolle and Pock."""

    name = "CP"
    method = "cp"
