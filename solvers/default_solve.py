from benchmark_accel.harness.solvers import ProvingSolver


class Solver(ProvingSolver):
    """`benchmark_accel.solve` as a user calls it: it runs until it has proved its accuracy."""

    name = "solve"
