"""The one table that recognises our classes, for libraries that must be told the formula.

A library that only calls a gradient, a prox or a product needs none of this.
"""

from typing import Any

import numpy as np
from scipy import sparse

from benchmark_accel import model
from benchmark_accel.model.operators import Matrix

# Columns up to which a matrix-free operator is written out by applying it to each unit vector.
PROBING_LIMIT = 5000

KINDS: dict[type, str] = {
    model.Zero: "zero",
    model.LeastSquares: "least squares",
    model.Logistic: "logistic",
    model.L1: "l1",
    model.SquaredL2: "squared l2",
    model.ElasticNet: "elastic net",
    model.Huber: "huber",
    model.L21: "l21",
    model.Equality: "equality",
    model.Box: "box",
    model.Identity: "identity",
    Matrix: "matrix",
    model.Difference: "difference",
    model.Gradient: "gradient",
    model.GaussianBlur: "blur",
}


def kind(part: Any) -> str | None:
    """None for a part whose formula is not known here. A subclass may have changed it."""
    return KINDS.get(type(part))


def stored_matrix(operator: Any) -> Any:
    """The operator's own matrix, or None. A user's subclass may inherit one that is not its own."""
    return operator.matrix() if kind(operator) else None


def can_write_out(operator: Any) -> bool:
    return operator.shape[1] <= PROBING_LIMIT or stored_matrix(operator) is not None


def written_out(operator: Any) -> Any:
    if (matrix := stored_matrix(operator)) is not None:
        return matrix
    n = operator.shape[1]
    columns = [sparse.csr_array(operator(np.eye(1, n, j)[0])[None, :]) for j in range(n)]
    return sparse.vstack(columns).T
