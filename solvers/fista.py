from benchmark_accel.harness.solvers import MethodSolver


class Solver(MethodSolver):
    """FISTA (Beck and Teboulle), with restart."""

    name = "FISTA"
    method = "fista"
