from benchmark_accel.harness.solvers import MethodSolver


class Solver(MethodSolver):
    """Condat–Vũ, form I."""

    name = "CV-I"
    method = "cv-1"
