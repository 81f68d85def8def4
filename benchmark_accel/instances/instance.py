"""A problem together with what is known about where it came from."""

from dataclasses import dataclass

import numpy as np

from benchmark_accel import Problem


@dataclass(frozen=True, eq=False)
class Instance:
    """`observed` is the flat input image; `x_star` and `y_star` are a planted saddle point."""

    problem: Problem
    image_shape: tuple[int, int] | None = None
    observed: np.ndarray | None = None
    x_star: np.ndarray | None = None
    y_star: np.ndarray | None = None
