"""Functions, operators and the problem that they make up."""

from benchmark_accel.model.functions.base import Zero
from benchmark_accel.model.functions.counts import KL, Poisson
from benchmark_accel.model.functions.losses import LeastSquares, Logistic
from benchmark_accel.model.functions.norms import L2, L21, TV1D, GroupL2, Nuclear
from benchmark_accel.model.functions.penalties import ElasticNet, Huber, SquaredL2
from benchmark_accel.model.functions.piecewise import L1, Hinge, Quantile
from benchmark_accel.model.functions.quadratics import Linear, Quadratic
from benchmark_accel.model.functions.sets import Ball, Box, Equality, Simplex
from benchmark_accel.model.operators import Identity, Stack
from benchmark_accel.model.operators.differences import Difference, Gradient
from benchmark_accel.model.operators.filters import Convolution, GaussianBlur
from benchmark_accel.model.operators.graphs import Incidence
from benchmark_accel.model.operators.sampling import Fourier, Mask
from benchmark_accel.model.problem import Problem
from benchmark_accel.model.self_test import check

__all__ = [
    "KL",
    "Poisson",
    "L2",
    "TV1D",
    "GroupL2",
    "Nuclear",
    "Hinge",
    "Quantile",
    "Linear",
    "Quadratic",
    "Ball",
    "Simplex",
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
    "Convolution",
    "Incidence",
    "Fourier",
    "Mask",
    "check",
]
