from benchmark_accel.harness.solvers import MethodSolver


class Solver(MethodSolver):
    """Accelerated PAPC (Condat, Sadiev and Richtárik), as we reconstructed it."""

    name = "APAPC-Condat"
    method = "apapc-condat"
