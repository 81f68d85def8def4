"""Arrays that start on a cache line. A vector load that straddles two lines takes twice as long."""

import math

import numpy as np

from benchmark_accel.model.checks import Vector

LINE = 8  # numbers


def aligned_empty(*shape: int) -> Vector:
    size = math.prod(shape)
    memory = np.empty(size + LINE)
    start = -memory.ctypes.data // 8 % LINE
    return memory[start : start + size].reshape(shape)


def aligned_copy(array: Vector) -> Vector:
    copy = aligned_empty(*array.shape)
    copy[...] = array
    return copy


def padded_rows(matrix: Vector) -> Vector:
    """A copy in which every row starts on a cache line; the padding is never read."""
    padded = aligned_empty(len(matrix), -(-matrix.shape[1] // LINE) * LINE)
    padded[:, : matrix.shape[1]] = matrix
    return padded
