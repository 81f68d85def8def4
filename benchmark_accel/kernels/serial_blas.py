"""Keeps the BLAS to one thread where more would do harm.

After any call its threads spin for some milliseconds. That takes the cores from our kernels, and
also from the BLAS itself: NumPy and SciPy each bring their own, with its own threads.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from pathlib import Path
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
_lock, _given = Lock(), defaultdict[Any, list[int]](list)


def blas_for_set_up(problem: Problem, is_small: bool) -> AbstractContextManager[None]:
    return serial_blas() if is_small and not has_dear_gram(problem) else nullcontext()


def blas_for_iterations(
    problem: Problem, is_small: bool, in_kernel: bool
) -> AbstractContextManager[None]:
    if is_small or (in_kernel and is_blas_in_the_way(problem)):
        return serial_blas()
    # A user's code may need NumPy's threads. SciPy's would wait for those at each small factor.
    if _is_opaque(problem) and FEW_UNKNOWNS < problem.dim <= MANY_UNKNOWNS:
        return serial_blas(spares_numpy=True)
    return nullcontext()


def is_small_for_threads(problem: Problem) -> bool:
    """Whether the BLAS would share out products and factors that one thread makes sooner."""
    entries = pass_size(problem)
    if max(problem.dim, problem.dual_dim) <= FEW_UNKNOWNS and entries <= FEW_ENTRIES:
        return False
    return problem.dim <= MANY_UNKNOWNS and entries <= MANY_ENTRIES and not _is_opaque(problem)


def has_dear_gram(problem: Problem) -> bool:
    """Whether threads repay themselves on AᵀA, which a set-up may form."""
    return pass_size(problem) * problem.dim > DEAR_GRAM


def is_blas_in_the_way(problem: Problem) -> bool:
    """Whether it would share out sums of vectors, and nothing larger."""
    is_long = max(problem.dim, problem.dual_dim) > LONG
    return is_long and not any(map(_may_be_dense, operators_of(problem)))


@contextmanager
def serial_blas(spares_numpy: bool = False) -> Iterator[None]:
    """Set directly, since threadpoolctl's `limit` takes a twentieth of a tiny solve."""
    held = _libraries(spares_numpy)
    with _lock:
        for library in held:
            _given[library].append(library.get_num_threads())
            library.set_num_threads(1)
    try:
        yield
    finally:
        with _lock:
            for library in held:
                library.set_num_threads(_given[library].pop())


def _is_opaque(problem: Problem) -> bool:
    return problem.is_opaque or any(K.is_opaque for K in operators_of(problem))


def _may_be_dense(K: Operator) -> bool:
    if parts := getattr(K, "parts", None):
        return any(map(_may_be_dense, parts))
    return K.is_opaque or (K.is_stored and isinstance(K.matrix(), np.ndarray))


@cache
def _libraries(only_scipys: bool) -> list[Any]:
    """SciPy has one of its own only if it came as a wheel."""
    if not only_scipys:
        return ThreadpoolController().select(user_api="blas").lib_controllers
    homes = {"scipy", "scipy.libs"}
    return [each for each in _libraries(False) if homes & set(Path(each.filepath).parts[-3:-1])]
