"""A user's array or matrix-free map, checked and made an operator."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from benchmark_accel.model.checks import Vector, check_magnitude, floats, length, real_array
from benchmark_accel.model.operators.base import Operator
from benchmark_accel.model.operators.matrices import Matrix


class MatrixFree(Operator):
    """Anything with `shape`, `matvec` and `rmatvec`, as in SciPy and PyLops."""

    is_opaque = True

    def __init__(self, name: str, source: Any) -> None:
        self.source = source
        self.shape = (int(source.shape[0]), int(source.shape[1]))
        self._check(name)

    def __repr__(self) -> str:
        return f"<{self.shape[0]}×{self.shape[1]} matrix-free operator>"

    # Copies both ways: the source may overwrite its argument or reuse its output.
    def __call__(self, x: Vector) -> Vector:
        return floats(self.source.matvec(floats(x).copy())).flatten()

    def adjoint(self, y: Vector) -> Vector:
        return floats(self.source.rmatvec(floats(y).copy())).flatten()

    def content(self) -> Iterator[bytes]:
        yield self(np.random.default_rng(0).standard_normal(self.shape[1])).tobytes()

    def _check(self, name: str) -> None:
        rng = np.random.default_rng(0)
        y, x = (rng.standard_normal(n) for n in self.shape)
        raw = self.source.matvec(x.copy())
        image = real_array(f"the output of {name}", raw).ravel()
        try:
            back = real_array(f"the adjoint of {name}", self.source.rmatvec(y.copy())).ravel()
        except (NotImplementedError, AttributeError):
            raise ValueError(f"{name} has no adjoint: give it an rmatvec") from None
        if (image.size, back.size) != self.shape:
            raise ValueError(f"{name} or its adjoint returns a length other than its shape says")
        if abs(image @ y - x @ back) > tolerance(self.source, raw) * (length(image) + length(back)):
            raise ValueError(
                f"the adjoint of {name} is wrong: rmatvec is not the transpose of matvec "
                f"(⟨{name}x, y⟩ = {image @ y:.9g} but ⟨x, {name}*y⟩ = {x @ back:.9g})"
            )


def tolerance(source: Any, output: Any) -> float:
    """The relative error allowed to a map that gave this output."""
    is_single = np.float32 in (np.asarray(output).dtype, getattr(source, "dtype", None))
    return 1e-4 if is_single else 1e-8


class _Products:
    """Of a subclass that changes an operator's formula, only the products are believed."""

    def __init__(self, operator: Operator) -> None:
        self.shape, self.matvec, self.rmatvec = operator.shape, operator, operator.adjoint


def as_operator(name: str, given: Any) -> Operator:
    if isinstance(given, Operator):
        return given if given.redefines is None else MatrixFree(name, _Products(given))
    is_matrix_free = hasattr(given, "matvec")
    if not is_matrix_free and not sparse.issparse(given):
        given = real_array(name, given)
    if len(given.shape) != 2 or 0 in given.shape:
        raise ValueError(
            f"{name} must be a matrix with rows and columns, not of shape {given.shape}"
        )
    if is_matrix_free:
        return MatrixFree(name, given)
    if not sparse.issparse(given):
        check_magnitude(name, given)
        return Matrix(given)
    if given.dtype.kind == "c":
        raise ValueError(f"{name} must hold real numbers, not complex ones")
    if given.format == "coo":  # its duplicates are summed on conversion, where integers would wrap
        given = sparse.coo_array((given.data.astype(float), given.coords), shape=given.shape)
    array = sparse.csr_array(given, copy=True)
    array.data = real_array(name, array.data)
    check_magnitude(name, array.data)
    array.sum_duplicates()
    array.eliminate_zeros()
    return Matrix(array)
