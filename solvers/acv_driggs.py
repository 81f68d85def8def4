from benchmark_accel.harness.solvers import MethodSolver


class Solver(MethodSolver):
    """Accelerated Condat–Vũ (Driggs, Ehrhardt, Schönlieb and Tang), as we reconstructed it."""

    name = "ACV-Driggs"
    method = "acv-driggs"
