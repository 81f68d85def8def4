from benchmark_accel.harness.solvers import MethodSolver


class Solver(MethodSolver):
    """Condat–Vũ, form II."""

    name = "CV-II"
    method = "cv-2"
