from benchmark_accel.harness.solvers import MethodSolver


class Solver(MethodSolver):
    """Forward-reflected-backward (Malitsky and Tam)."""

    name = "FRB"
    method = "frb"
