"""Measured data, laid out as the output of the operator that models it."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from benchmark_accel.model.checks import Vector, real_array, real_vector
from benchmark_accel.model.operators.base import Operator

Shape = tuple[int, ...]


def measured(
    A: Operator, name: str, data: Any, are_weights: bool = False
) -> tuple[Vector, Shape | None]:
    """The data as a flat real vector, and the shape of x if the data is an image or a volume.

    The weight of a complex number serves both of its parts.
    """
    data, shape, rows = _array(name, data), None, A.shape[0]
    if sum(side > 1 for side in data.shape) > 1:
        shape = shape_of_input(A, name, data.shape)
        if A.kept is not None and data.shape == A.kept.shape:
            data = data[A.kept]  # so the gaps may hold anything
        elif A.is_stored and A.input_shape is None and data.size == rows != A.shape[1]:
            raise ValueError(f"{name} must be a flat vector, not of shape {data.shape}: A is {A!r}")
    blocks = A.stacked
    counts = [block.shape[0] // (1 + block.is_complex) for block in blocks]
    is_taken_apart = data.size == rows and data.dtype.kind != "c"
    if data.size and data.size != sum(counts) and not is_taken_apart:
        found = f"{data.size} entries" + f" in the shape {data.shape}" * (data.ndim > 1)
        advice = "" if A.kept is None else f"; give {name}[keep]"
        advice += f", or all of {name} in the shape {np.shape(A.kept)}" * (np.ndim(A.kept) > 1)
        raise ValueError(f"{name} has {found}, but A has {sum(counts)} rows{advice}")
    if data.size == sum(counts) < rows:
        pieces = zip(blocks, np.split(data.ravel(), np.cumsum(counts)[:-1]), strict=True)
        data = np.concatenate([_parts(name, v, M.is_complex, are_weights) for M, v in pieces])
    return real_vector(name, data.ravel()), shape


def shape_of_input(K: Operator, name: str, shape: Shape) -> Shape | None:
    """The shape of x that is implied where an array of this shape is compared with Kx."""
    if are_at_odds(K.output_shape, shape):
        raise ValueError(f"{name} has the shape {shape}, but {K!r} gives {K.output_shape}")
    if len(K.input_shape or ()) > 1:
        return K.input_shape
    return shape if math.prod(shape) == K.shape[1] else None


def are_at_odds(first: Shape | None, second: Shape | None) -> bool:
    """An image's height and width are easily swapped, and the sizes would still agree."""
    return bool(first and second and len(first) == len(second) > 1 and first != second)


def _array(name: str, data: Any) -> Any:
    if sparse.issparse(data):
        return real_vector(name, data)
    try:
        return data if np.ma.isMaskedArray(data) else np.asarray(data)
    except (TypeError, ValueError):
        return real_array(name, data)  # which says what is wrong


def _parts(name: str, values: Any, is_complex: bool, are_weights: bool) -> Vector:
    if values.dtype.kind != "c" or are_weights:
        values = real_array(name, values)
    if is_complex:
        second = values if are_weights else values.imag
        return np.concatenate([real_array(name, values.real), real_array(name, second)])
    return real_array(name, values if values.imag.any() else values.real)
