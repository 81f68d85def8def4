"""Arrays that start on a cache line. A vector load that straddles two lines takes twice as long."""

import math
from ctypes import addressof, c_char
from typing import Any

import numpy as np

from benchmark_accel.model.checks import Vector

LINE_BYTES = 64
LINE = 8  # numbers in double precision


def address(array: Any) -> int:
    try:
        return addressof(c_char.from_buffer(array))  # several times quicker
    except (TypeError, ValueError):  # it is read-only, empty or not contiguous
        return array.ctypes.data


def aligned_empty(*shape: int, dtype: Any = float) -> Vector:
    memory = np.empty(math.prod(shape) + LINE_BYTES, dtype)
    return np.ndarray(shape, dtype, memory, -address(memory) % LINE_BYTES)


def aligned_zeros(*shape: int, dtype: Any = float) -> Vector:
    zeros = aligned_empty(*shape, dtype=dtype)
    zeros[...] = 0
    return zeros


def aligned_copy(array: Vector) -> Vector:
    copy = aligned_empty(*array.shape, dtype=array.dtype)
    copy[...] = array
    return copy
