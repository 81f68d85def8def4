"""NumPy archives holding A and b, and perhaps K and c. Nothing is ever unpickled."""

import math
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy
from scipy import sparse

from benchmark_accel.readers.labels import signs_of_words
from benchmark_accel.readers.limits import check_size
from benchmark_accel.readers.numerals import CellError
from benchmark_accel.readers.samples import Samples

_CSR_PARTS = ("data", "indices", "indptr", "shape")


def read_npz(
    path: Path, notes: list[str], target: str | None = None, ignore: str | None = None
) -> Samples:
    ignored = {name.strip().lower() for name in str(ignore or "").split(",")}
    try:
        arrays = _load(path, ignored)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise ValueError(f"the archive cannot be read ({error})") from error
    held = f"the archive holds {', '.join(map(repr, arrays)) or 'nothing'}"
    A = _take_matrix(arrays, "A" if {"a", "a_data"} & arrays.keys() else "X")
    target_name = str(target or ("b" if "b" in arrays else "y"))
    b = arrays.pop(target_name.lower(), None)
    if A is None or b is None:
        wanted = f"a target {target!r}" if target else "a target b (or y)"
        raise ValueError(f"needs a matrix A (or X) and {wanted}, but {held}")
    K, c = _take_matrix(arrays, "K"), arrays.pop("c", None)
    if arrays:
        names = ",".join(arrays)
        raise ValueError(f"arrays other than A, b, K and c have no use; pass ignore={names!r}")
    if K is not None and K.shape[1] != A.shape[1]:
        raise ValueError(f"K has {K.shape[1]} columns, but A has {A.shape[1]}")
    if c is not None:
        if K is None:
            raise ValueError("c is the right-hand side of Kx = c, but there is no K")
        c = _numbers("c", _vector("c", c, K.shape[0], "K"))
    b = _vector(target_name, b, A.shape[0], "A")
    return Samples(A, _target(target_name, b, notes), K, c)


def _load(path: Path, ignored: set[str]) -> dict[str, np.ndarray]:
    """Arrays by their names in lower case. Every header is checked before any data are read."""
    with zipfile.ZipFile(path) as archive:
        if any(not name.endswith(".npy") for name in archive.namelist()):
            raise ValueError("a ZIP file but not NPZ; unpack it, or save a workbook as CSV")
        members: dict[str, str] = {}
        for member in archive.namelist():
            name = member.removesuffix(".npy").lower()
            if name in members:
                raise ValueError(f"two arrays are named {name!r}, letter case aside")
            if name not in ignored:
                members[name] = member
        headers = {name: _header(archive, member) for name, member in members.items()}
        check_size(sum(size * dtype.itemsize for size, dtype in headers.values()), "bytes")
        values = (size for name, (size, _) in headers.items() if not name.endswith("_indices"))
        check_size(sum(values), "values")
        return {
            name: npy.read_array(archive.open(member), allow_pickle=False)
            for name, member in members.items()
        }


def _header(archive: zipfile.ZipFile, member: str) -> tuple[int, np.dtype]:
    with archive.open(member) as stream:
        is_first_version = npy.read_magic(stream) == (1, 0)
        read = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, _, dtype = read(stream)
    if dtype.hasobject:
        name = member.removesuffix(".npy")
        parts = ", ".join(f"{name}_{part}" for part in _CSR_PARTS)
        raise ValueError(
            f"{name!r} holds Python objects, which are never unpickled; save plain numbers, "
            f"or a sparse matrix as its CSR arrays {parts}"
        )
    return math.prod(shape), dtype


def _take_matrix(arrays: dict[str, np.ndarray], name: str) -> Any:
    """Remove the dense or sparse matrix `name` from `arrays`; None if it is not there."""
    key = name.lower()
    if key in arrays:
        matrix = _numbers(name, arrays.pop(key))
    elif f"{key}_data" in arrays:
        matrix = _csr(name, [arrays.pop(f"{key}_{part}", None) for part in _CSR_PARTS])
    else:
        return None
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise ValueError(f"{name} must be a matrix, not an array of shape {matrix.shape}")
    check_size(matrix.shape[1], "unknowns")
    return matrix


def _csr(name: str, parts: list[Any]) -> Any:
    for part, array in zip(_CSR_PARTS[1:], parts[1:], strict=True):
        if array is None or array.dtype.kind not in "iu":
            raise ValueError(f"a sparse {name} needs an array of integers {name}_{part}")
    data, indices, indptr, shape = _numbers(f"{name}_data", parts[0]), *parts[1:]
    try:
        matrix = sparse.csr_array((data, indices, indptr), shape=tuple(shape))
        matrix.check_format(full_check=True)
        if indptr[-1] != data.size:
            raise ValueError("indptr does not end at the number of entries")
    except (ValueError, TypeError, OverflowError) as error:
        raise ValueError(f"the arrays {name}_* do not form a CSR matrix ({error})") from error
    matrix.sum_duplicates()
    return matrix


def _vector(name: str, array: np.ndarray, length: int, owner: str) -> np.ndarray:
    if array.squeeze().ndim > 1 or array.size != length:
        raise ValueError(f"{name} has shape {array.shape}, but {owner} has {length} rows")
    return array.ravel()


def _target(name: str, array: np.ndarray, notes: list[str]) -> np.ndarray:
    if array.dtype.kind not in "US":
        return _numbers(name, array)
    try:
        return signs_of_words(array.astype(str).tolist(), notes)
    except CellError as error:
        raise ValueError(f"{name}[{error.index}]: {error}") from None


def _numbers(name: str, array: np.ndarray) -> np.ndarray:
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, not {array.dtype}")
    array = np.asarray(array, dtype=float, order="C")
    finite = np.isfinite(array)
    if not finite.all():
        index = np.unravel_index(np.argmin(finite), array.shape)
        raise ValueError(f"{name}{[int(i) for i in index]} is {array[index]}, not a finite number")
    return array
