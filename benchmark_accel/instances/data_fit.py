"""The term f of a regression, and the scales that free the other terms' weights of units."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import logit

from benchmark_accel.instances.designs import Design, load_design, with_column
from benchmark_accel.instances.parameters import check_choice, check_numbers
from benchmark_accel.model import L1, ElasticNet, LeastSquares, Logistic, SquaredL2

_LOSSES: dict[str, type[LeastSquares | Logistic]] = {"squared": LeastSquares, "logistic": Logistic}


class DataFit:
    """Scales are measured on copies of f, so that no solver inherits a constant from here."""

    def __init__(self, design: str | Design, loss: str) -> None:
        check_choice("loss", loss, _LOSSES)
        self.loss = loss
        self.design = load_design(design, classes=loss == "logistic")
        self.dim: int = self.design.A.shape[1]
        self.n_features = self.dim - len(self.design.intercepts)
        self._is_feature = np.ones(self.dim, bool)
        self._is_feature[list(self.design.intercepts)] = False

    def new_f(self) -> LeastSquares | Logistic:
        return _LOSSES[self.loss](self.design.A, self.design.target)

    @cached_property
    def slope(self) -> float:
        """‖∇f(0)‖∞, the smallest ℓ1 weight at which x = 0 is optimal.

        An intercept is first given the value that is best for a model with no features.
        """
        start = np.zeros(self.dim)
        if self.design.intercepts:
            mean = self.design.target.mean()
            start[~self._is_feature] = logit((1 + mean) / 2) if self.loss == "logistic" else mean
        return float(np.abs(self.new_f().grad(start)[self._is_feature]).max())

    @cached_property
    def curvature(self) -> float:
        """L_f, without an intercept, whose column of ones does not follow the features' units."""
        A = self.design.A[:, self._is_feature] if self.design.intercepts else self.design.A
        return float(_LOSSES[self.loss](A, self.design.target).smoothness)

    @property
    def length(self) -> float:
        """A size for the entries of x: the largest one after a gradient step from 0."""
        return self.slope / self.curvature if self.slope > 0 else 1.0

    def penalty(self, l1: float, l2: float) -> L1 | SquaredL2 | ElasticNet | None:
        """l1·‖∇f(0)‖∞·‖x‖₁ + (l2·L_f/2)‖x‖², as the simplest function that expresses it."""
        check_numbers(0, l2=l2)
        scope = 1.0 * self._is_feature if self.design.intercepts else 1.0
        if l2 == 0:
            return L1(l1 * self.slope * scope) if l1 > 0 else None
        if l1 == 0:
            return SquaredL2(l2 * self.curvature * scope)
        return ElasticNet(l1=l1 * self.slope * scope, l2=l2 * self.curvature * scope)

    def on_features(self, K: Any) -> Any:
        """The matrix K, which has a column for each feature, made to pass over the intercept."""
        return with_column(K, np.zeros(K.shape[0])) if self.design.intercepts else K
