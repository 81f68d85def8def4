"""Compiles plain loops with Numba, into a disk cache that notices damage.

Numba is slow to import, so a module that uses this one is itself imported only when it is needed.
A loop that Python calls returns no array; see `kernels/jit.py`.
"""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core import caching, serialize
from numba.extending import overload

from benchmark_accel.model.checks import Parameter

_REORDERED = {"contract", "reassoc", "nsz"}


class _WithChecksum(caching.CompileResultCacheImpl):
    """Machine code that has been altered would load, and then crash or compute something else."""

    def reduce(self, compiled: Any) -> tuple[int, bytes]:
        content = serialize.dumps(super().reduce(compiled))
        return zlib.crc32(content), content

    def rebuild(self, context: Any, stored: tuple[int, bytes]) -> Any:
        checksum, content = stored
        is_whole = zlib.crc32(content) == checksum
        return super().rebuild(context, pickle.loads(content)) if is_whole else None


class _Cache(caching.FunctionCache):
    """A file that cannot be read or written costs a compilation, and not the solve."""

    _impl_class = _WithChecksum

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    """The cache notices an edit to the function's own file, and to no other."""
    defaults: Any = {"error_model": "numpy", "nogil": True}
    loop: Any = numba.njit(function, **defaults | options)
    # If the package's folder is read-only, Numba uses the user's, and raises if that is too.
    with suppress(RuntimeError):
        loop._cache = _Cache(function)
    return loop


def summing(function: Callable[..., Any]) -> Any:
    """A loop whose sums may be reordered, which lets them be vectorised. NaN still spreads."""
    return compiled(function, fastmath=_REORDERED)


def inlined(function: Callable[..., Any]) -> Any:
    """A piece of a loop that allocates nothing, and so is spared the counting of references."""
    return compiled(function, fastmath=_REORDERED, _nrt=False, forceinline=True)


@inlined
def within(v: float, bound: float) -> float:
    """v, moved to within ±bound. NaN stays."""
    v = bound if v > bound else v
    return -bound if v < -bound else v


def at(parameter: Parameter, i: Any) -> float:
    """Entry i of a vector, or the one number that stands for all entries."""
    return parameter if isinstance(parameter, float) else parameter[i]


@overload(at)
def _at(parameter, i):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    if isinstance(parameter, numba.types.Array):
        return lambda parameter, i: parameter[i]
    return lambda parameter, i: parameter
