"""Quadratic and linear programs, and how the Maros–Meszaros set stores one as arrays."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from benchmark_accel.readers.arrays import Arrays, checked_matrix, take_matrix

# Files mark "no bound" by ±1e20, and by what round-off has made of that.
NO_BOUND = 0.999999e20


class Limits(NamedTuple):
    lower: np.ndarray
    upper: np.ndarray


class Program(NamedTuple):
    """min ½xᵀPx + qᵀx + r, with Ax within `rows` and x within `bounds`. P and A are CSR."""

    P: Any
    q: np.ndarray
    r: float
    A: Any
    rows: Limits
    bounds: Limits


def limits(kind: str, lower: Any, upper: Any, names: list[str] | None = None) -> Limits:
    """With infinity for no bound. Raises if a pair leaves no room."""
    lower, upper = (
        np.where(np.abs(v) < NO_BOUND, v, np.copysign(np.inf, v)) for v in (lower, upper)
    )
    for i in np.flatnonzero((lower > upper) | np.isposinf(lower) | np.isneginf(upper)):
        raise ValueError(
            f"{kind} {repr(names[i]) if names else i + 1} must lie between {lower[i]:g} and "
            f"{upper[i]:g}, which no number does"
        )
    return Limits(lower, upper)


def holds_program(arrays: Arrays) -> bool:
    return {"q", "l", "u"} <= arrays.keys() and bool({"p", "p_data"} & arrays.keys())


def program_of(arrays: Arrays) -> Program:
    """P, q, r, A, l and u. Where A ends in the identity, those rows are the bounds on x."""
    P, A = take_matrix(arrays, "P"), take_matrix(arrays, "A")
    if A is None:
        raise ValueError("a quadratic program needs the matrix A of l ≤ Ax ≤ u")
    P, A = (sparse.csr_array(checked_matrix(*named)) for named in (("P", P), ("A", A)))
    m, n = A.shape
    if P.shape != (n, n):
        raise ValueError(f"P has shape {P.shape}, but A has {n} columns")
    q, r = _take_numbers(arrays, "q", n), _take_numbers(arrays, "r", 1) if "r" in arrays else [0.0]
    if not np.isfinite(np.append(q, r)).all():
        raise ValueError("q and r must be finite")
    lower, upper = _take_numbers(arrays, "l", m), _take_numbers(arrays, "u", m)
    for name, size in (("m", m), ("n", n)):
        if name in arrays and (stated := _take_numbers(arrays, name, 1)[0]) != size:
            raise ValueError(f"{name} is {stated:g}, but A is {m} × {n}")
    if names := ",".join(arrays):
        raise ValueError(
            f"arrays other than P, q, r, A, l and u have no use; pass ignore={names!r}"
        )
    bounds = Limits(np.full(n, -np.inf), np.full(n, np.inf))
    if m >= n and (A[m - n :] != sparse.eye_array(n)).nnz == 0:
        m -= n
        bounds = limits("variable", lower[m:], upper[m:])
    return Program(P, q, float(r[0]), A[:m], limits("row", lower[:m], upper[:m]), bounds)


def _take_numbers(arrays: Arrays, name: str, length: int) -> np.ndarray:
    """As floats, since negating the unsigned integers that MATLAB stores would wrap round."""
    array = arrays.pop(name)
    if [side for side in array.shape if side != 1] != ([length] if length != 1 else []):
        raise ValueError(f"{name} must hold {length} number(s), but has shape {array.shape}")
    array = array.toarray() if sparse.issparse(array) else array
    if array.dtype.kind not in "biuf" or np.isnan(array).any():
        raise ValueError(f"{name} must hold real numbers, and no NaN")
    return array.astype(float).ravel()
