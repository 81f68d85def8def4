"""Checks the operands of `c * A`, `A @ B` and `A + B`, and builds the result."""

from typing import Any

import numpy as np
from scipy import sparse

from benchmark_accel.model.checks import Parameter, check_magnitude, real_array
from benchmark_accel.model.operators.base import Operator
from benchmark_accel.model.operators.data import are_at_odds
from benchmark_accel.model.operators.matrices import Matrix
from benchmark_accel.model.operators.products import OnComplex, Product
from benchmark_accel.model.operators.sums import Multiple, Sum
from benchmark_accel.model.operators.user import as_operator


def multiple(factor: Any, K: Operator) -> Operator:
    if hasattr(factor, "matvec") or isinstance(factor, Operator) or np.ndim(factor):
        raise ValueError("the factor c in c * A must be one number; for a product write A @ B")
    number = real_array("the factor c in c * A", factor)
    check_magnitude("the factor c in c * A", number)
    return K if number == 1 else Multiple(float(number), as_operator("A in c * A", K))


def product(left: Any, right: Any) -> Operator:
    A, B = as_operator("A in A @ B", left), as_operator("B in A @ B", right)
    if B.is_complex and 2 * A.shape[1] == B.shape[0]:
        if any(block.is_complex for block in A.stacked):
            raise ValueError(f"A @ B needs a real output from B, but {B!r} gives complex numbers")
        _check_layout(A, B)
        return Product(OnComplex(A), B)
    if A.shape[1] != B.shape[0]:
        raise ValueError(
            f"A @ B needs as many columns in A as rows in B, but {A!r} has {A.shape[1]} columns "
            f"and {B!r} has {B.shape[0] // (1 + B.is_complex)} rows"
        )
    _check_layout(A, B)
    return B if A.is_identity else A if B.is_identity else Product(A, B)


def added(left: Operator, right: Any, sign: float = 1.0) -> Operator:
    if isinstance(right, int) and right == 0:  # as `sum` begins
        return left
    A, B = as_operator("A in A + B", left), as_operator("B in A + B", right)
    if A.shape != B.shape:
        raise ValueError(f"A + B needs equal shapes, but {A!r} is {A.shape} and {B!r} is {B.shape}")
    return Sum(A, sign * B)


def scaled(K: Operator, rows: Parameter, columns: Parameter) -> Operator:
    if (array := K.matrix()) is None:
        K = K if rows is None else product(sparse.diags_array(rows), K)
        return K if columns is None else product(K, sparse.diags_array(columns))
    for factors, axis in ((rows, 1), (columns, 0)):
        if factors is not None:
            array = array * np.expand_dims(factors, axis)
    return Matrix(sparse.csr_array(array) if sparse.issparse(array) else array)


def _check_layout(A: Operator, B: Operator) -> None:
    if are_at_odds(taken := A.input_shape, given := B.output_shape):
        raise ValueError(f"in A @ B, {A!r} takes the shape {taken}, but {B!r} gives {given}")
