"""Recognise LASSO, the elastic net and sparse logistic regression in a Problem."""

import warnings
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from benchmark_accel.competitors.base import Answer, Restarting
from benchmark_accel.competitors.vocabulary import kind, only
from benchmark_accel.model import Problem

GRAM_LIMIT = 4000  # features; past this a dense Gram matrix costs more than it saves


@dataclass(frozen=True)
class Regression:
    """loss(Xw, y) + l1‖w‖₁ + (l2/2)‖w‖², with the loss a sum and not a mean."""

    X: Any
    y: np.ndarray
    l1: float
    l2: float
    logistic: bool

    @property
    def alpha(self) -> float:
        """The weight for libraries that average the loss over the samples."""
        return (self.l1 + self.l2) / len(self.y)

    @property
    def l1_ratio(self) -> float:
        return self.l1 / (self.l1 + self.l2)

    @property
    def gram_fits(self) -> bool:
        return not sparse.issparse(self.X) and self.X.shape[1] <= GRAM_LIMIT

    def columns(self) -> Any:
        """X with contiguous columns, as coordinate descent reads it; sparse stays sparse."""
        if not sparse.issparse(self.X):
            return np.asfortranarray(self.X)
        X = sparse.csc_matrix(self.X)
        # The libraries' compiled loops take 32-bit indices only.
        X.indices, X.indptr = (a.astype(np.int32, copy=False) for a in (X.indices, X.indptr))
        return X


def read_regression(problem: Problem) -> Regression | str:
    """The problem as a penalised regression, or the reason that it is not one."""
    f: Any = problem.f
    logistic = kind(f) == "logistic"
    if not (logistic or f.least_squares()):
        return "needs a plain least-squares or logistic f"
    if problem.has_h and not problem.K.is_identity:
        return "cannot take a term h(Kx)"
    g, h = (only(penalty, "l1", "l2") for penalty in (problem.g, problem.h))
    if g is None or h is None:
        return "needs an ℓ1 or elastic-net penalty"
    l1, l2 = g.l1 + h.l1, g.l2 + h.l2
    if np.ndim(l1) or np.ndim(l2) or l1 <= 0:
        return "needs one positive ℓ1 weight for all features"
    A, y = (f.A, f.labels) if logistic else f.least_squares()
    if (X := A.matrix()) is None:
        return "needs A as a matrix, not as an operator"
    return Regression(X, y, float(l1), float(l2), logistic)


class RegressionLibrary(Restarting):
    def refusal(self, problem: Problem) -> str | None:
        data = read_regression(problem)
        return data if isinstance(data, str) else self._unsupported(data)

    def forms(self, problem: Problem) -> list[str]:
        return self._forms(self._read(problem))

    def budget_kinds(self, form: str) -> tuple[str, ...]:
        # Under an iteration count, a working-set solver takes each subproblem to full accuracy.
        return ("tolerance", "iteration")

    def _solve(self, problem: Problem, form: str, tol: float, max_iter: int | None) -> Answer:
        from sklearn.exceptions import ConvergenceWarning

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # stopping early is the point
            return Answer(np.ravel(self._fit(self._read(problem), form, tol, max_iter)))

    def _read(self, problem: Problem) -> Regression:
        data = read_regression(problem)
        if isinstance(data, str):
            raise ValueError(f"{self.name} {data}")
        return data

    def _unsupported(self, data: Regression) -> str | None:
        return None

    @abstractmethod
    def _forms(self, data: Regression) -> list[str]: ...

    @abstractmethod
    def _fit(self, data: Regression, form: str, tol: float, max_iter: int | None) -> np.ndarray: ...
