from benchmark_accel.harness.solvers import MethodSolver


class Solver(MethodSolver):
    """Primal–dual three-operator splitting (Yan)."""

    name = "PD3O"
    method = "pd3o"
