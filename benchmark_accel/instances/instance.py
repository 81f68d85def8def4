"""A problem together with what is known about where it came from."""

from dataclasses import dataclass

import numpy as np

from benchmark_accel import Problem


@dataclass(frozen=True, eq=False)
class Instance:
    """`observed` is the flat input image; `x_star` and `y_star` are a planted saddle point.

    A problem of a suite has a stored `optimum`. It is within `optimum_error`·|optimum| of F*, on
    the evidence that `optimum_proof` names. Its `identity` is the same on every machine.
    """

    problem: Problem
    image_shape: tuple[int, int] | None = None
    observed: np.ndarray | None = None
    x_star: np.ndarray | None = None
    y_star: np.ndarray | None = None
    optimum: float | None = None
    optimum_error: float | None = None
    optimum_proof: str | None = None
    identity: str | None = None
