from benchmark_accel.harness.solvers import FinisherSolver


class Solver(FinisherSolver):
    """One iteration of ACV-I, then this project's ADMM with a swept penalty for TV deblurring."""

    name = "Swept-ADMM"
    finisher = "swept-admm"
    test_config = {"dataset": {"name": "tv-deblurring"}}
