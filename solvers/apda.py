from benchmark_accel.harness.solvers import MethodSolver


class Solver(MethodSolver):
    """Accelerated primal–dual algorithm with an exact prox (Sadiev, Kovalev and Richtárik)."""

    name = "APDA"
    method = "apda"
