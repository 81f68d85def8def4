"""MATLAB's .mat files, up to version 7."""

import math
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io, sparse

from benchmark_accel.readers.arrays import Arrays, wanted_names
from benchmark_accel.readers.limits import check_size

_LEVELS = {"uint8": np.uint8, "uint16": np.uint16, "logical": np.bool_}
_NOT_ARRAYS = ("struct", "object", "function", "opaque", "unknown")


def load_mat(path: Path, ignored: set[str]) -> Arrays:
    with _damage_named():
        listed = {name: (shape, kind) for name, shape, kind in io.whosmat(path, appendmat=False)}
    names = wanted_names([name for name in listed if not name.startswith("__")], ignored)
    n_values = 0
    for name in names.values():
        shape, kind = listed[name]
        if kind in _NOT_ARRAYS:
            raise ValueError(
                f"{name!r} is a MATLAB {kind}; list it in ignore=, or save plain matrices, "
                "which save(file, '-struct', name) does for the fields of a struct"
            )
        # A logical matrix may be sparse, and the header does not count a sparse one's entries.
        n_values += 0 if kind in ("sparse", "logical") else math.prod(shape)
    check_size(n_values, "values")
    with _damage_named():
        loaded = io.loadmat(path, appendmat=False, variable_names=list(names.values()))
        arrays = {key: _plain(loaded[name], listed[name][1]) for key, name in names.items()}
    check_size(sum(array.size for array in arrays.values()), "values")
    return arrays


def _plain(array: Any, kind: str) -> Any:
    if sparse.issparse(array):
        array = sparse.csc_array(array)
        array.check_format(full_check=True)
        return array
    if kind == "cell" and all(cell.dtype.kind == "U" and cell.size == 1 for cell in array.flat):
        return np.array([cell.item() for cell in array.flat]).reshape(array.shape)
    # MATLAB stores whole doubles as small integers, which must not pass for an image's levels.
    # loadmat's own `mat_dtype` would undo that too, but drops imaginary parts.
    return array.astype(_LEVELS.get(kind, float)) if array.dtype.kind in "iu" else array


@contextmanager
def _damage_named() -> Iterator[None]:
    try:
        yield
    except NotImplementedError as error:
        raise ValueError(
            "a MATLAB v7.3 file, which is HDF5 and is not read; save it with save(file, '-v7')"
        ) from error
    except (
        io.matlab.MatReadError,
        zlib.error,
        OSError,
        ValueError,
        TypeError,
        LookupError,
    ) as error:
        raise ValueError(
            f"the MATLAB file is damaged, or holds a table or other object ({error})"
        ) from error
