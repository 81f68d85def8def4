"""Functions, operators and the problem that they make up."""

from benchmark_accel.model.functions.base import Zero
from benchmark_accel.model.functions.losses import LeastSquares, Logistic
from benchmark_accel.model.functions.penalties import L1, L21, ElasticNet, Huber, SquaredL2
from benchmark_accel.model.functions.sets import Box, Equality
from benchmark_accel.model.operators import Identity, Stack
from benchmark_accel.model.operators.grids import Difference, GaussianBlur, Gradient
from benchmark_accel.model.problem import Problem

__all__ = [
    "L1",
    "L21",
    "Box",
    "Difference",
    "ElasticNet",
    "Equality",
    "GaussianBlur",
    "Gradient",
    "Huber",
    "Identity",
    "LeastSquares",
    "Logistic",
    "Problem",
    "SquaredL2",
    "Stack",
    "Zero",
]
