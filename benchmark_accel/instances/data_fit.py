"""The term f of a regression, and the scales that free the other terms' weights of units."""

from functools import cached_property

import numpy as np

from benchmark_accel import L1, ElasticNet, LeastSquares, Logistic, SquaredL2
from benchmark_accel.instances.designs import Design, load_design
from benchmark_accel.instances.parameters import check_choice, check_numbers

_LOSSES: dict[str, type[LeastSquares | Logistic]] = {"squared": LeastSquares, "logistic": Logistic}


class DataFit:
    """Scales are measured on copies of f, so that no solver inherits a constant from here."""

    def __init__(self, design: str | Design, loss: str) -> None:
        check_choice("loss", loss, _LOSSES)
        self.loss = loss
        self.design = load_design(design, classes=loss == "logistic")
        self.dim: int = self.design.A.shape[1]

    def new_f(self) -> LeastSquares | Logistic:
        return _LOSSES[self.loss](self.design.A, self.design.target)

    @cached_property
    def slope(self) -> float:
        """‖∇f(0)‖∞, the smallest ℓ1 weight at which x = 0 is optimal."""
        return float(np.abs(self.new_f().grad(np.zeros(self.dim))).max())

    @cached_property
    def curvature(self) -> float:
        """L_f."""
        return float(self.new_f().smoothness)

    @property
    def length(self) -> float:
        """A size for the entries of x: the largest one after a gradient step from 0."""
        return self.slope / self.curvature if self.slope > 0 else 1.0

    def penalty(self, l1: float, l2: float) -> L1 | SquaredL2 | ElasticNet | None:
        """l1·‖∇f(0)‖∞·‖x‖₁ + (l2·L_f/2)‖x‖², as the simplest function that expresses it."""
        check_numbers(0, l2=l2)
        if l2 == 0:
            return L1(l1 * self.slope) if l1 > 0 else None
        if l1 == 0:
            return SquaredL2(l2 * self.curvature)
        return ElasticNet(l1=l1 * self.slope, l2=l2 * self.curvature)
