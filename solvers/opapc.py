from benchmark_accel.harness.solvers import MethodSolver


class Solver(MethodSolver):
    """Accelerated PAPC with a Chebyshev inner loop (Salim, Condat, Kovalev and Richtárik)."""

    name = "OPAPC"
    method = "opapc"
