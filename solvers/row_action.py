from benchmark_accel.harness.solvers import MethodSolver


class Solver(MethodSolver):
    """This project's dual ascent on one row of a sparse matrix at a time."""

    name = "Row-action"
    method = "row-action"
    test_config = {"dataset": {"name": "tomography"}}
