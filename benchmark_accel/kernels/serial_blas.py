"""Keeps the BLAS to one thread where more would do harm.

After any call its threads spin for some milliseconds. That takes the cores from our kernels, and
also from the BLAS itself: NumPy and SciPy each bring their own, with its own threads.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from benchmark_accel.model import Problem
from benchmark_accel.model.counting import operators_of, pass_size
from benchmark_accel.model.operators import Operator

LONG = 10_000  # entries; the BLAS leaves shorter vectors to one thread
FEW_UNKNOWNS, FEW_ENTRIES = 64, 5000  # a problem within both wakes no thread
MANY_UNKNOWNS, MANY_ENTRIES = 2000, 1_000_000  # beyond either, threads may repay their waking
DEAR_GRAM = 1e8  # multiplications

# The limit holds for the whole process, so of overlapping solves the last one lifts it.
_lock, _given, _holders = Lock(), list[int](), list[None]()


def is_small_for_threads(problem: Problem) -> bool:
    """Whether the BLAS would share out products and factors that one thread makes sooner."""
    entries = pass_size(problem)
    if max(problem.dim, problem.dual_dim) <= FEW_UNKNOWNS and entries <= FEW_ENTRIES:
        return False
    is_known = not (problem.is_opaque or any(K.is_opaque for K in operators_of(problem)))
    return is_known and problem.dim <= MANY_UNKNOWNS and entries <= MANY_ENTRIES


def has_dear_gram(problem: Problem) -> bool:
    """Whether threads repay themselves on AᵀA, which a set-up may form."""
    return pass_size(problem) * problem.dim > DEAR_GRAM


def is_blas_in_the_way(problem: Problem) -> bool:
    """Whether it would share out sums of vectors, and nothing larger."""
    is_long = max(problem.dim, problem.dual_dim) > LONG
    return is_long and not any(map(_may_be_dense, operators_of(problem)))


@contextmanager
def serial_blas() -> Iterator[None]:
    with _lock:
        if not _holders:
            _given[:] = [library.get_num_threads() for library in _libraries()]
            _set_threads([1] * len(_given))
        _holders.append(None)
    try:
        yield
    finally:
        with _lock:
            _holders.pop()
            if not _holders:
                _set_threads(_given)


def _set_threads(counts: list[int]) -> None:
    """Directly, since threadpoolctl's `limit` takes a twentieth of a tiny solve."""
    for library, count in zip(_libraries(), counts, strict=True):
        library.set_num_threads(count)


def _may_be_dense(K: Operator) -> bool:
    if parts := getattr(K, "parts", None):
        return any(map(_may_be_dense, parts))
    return K.is_opaque or (K.is_stored and isinstance(K.matrix(), np.ndarray))


@cache
def _libraries() -> Any:
    return ThreadpoolController().select(user_api="blas").lib_controllers
