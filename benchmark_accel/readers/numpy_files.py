"""NumPy's .npy and .npz files. Nothing is ever unpickled."""

import math
import tokenize
import zipfile
import zlib
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from benchmark_accel.readers.arrays import Arrays, wanted_names
from benchmark_accel.readers.limits import check_size

_POSITIONS = ("indices", "indptr", "row", "col", "coords")  # of a sparse matrix's values


def load_npy(path: Path, ignored: set[str]) -> Arrays:
    with path.open("rb") as stream:
        check_size(_header(stream, "the array")[0], "values")
        stream.seek(0)
        return {"array": npy.read_array(stream, allow_pickle=False)}


def load_npz(path: Path, ignored: set[str]) -> Arrays:
    try:
        with zipfile.ZipFile(path) as archive:
            return _members(archive, ignored)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise ValueError(f"the archive cannot be read ({error})") from error


def _members(archive: zipfile.ZipFile, ignored: set[str]) -> Arrays:
    """Every header is checked before any data are read."""
    if any(not member.endswith(".npy") for member in archive.namelist()):
        raise ValueError("a ZIP file but not NPZ; unpack it, or save a workbook as CSV")
    names = wanted_names([member.removesuffix(".npy") for member in archive.namelist()], ignored)
    headers = {key: _header(archive.open(f"{name}.npy"), repr(name)) for key, name in names.items()}
    check_size(sum(size * dtype.itemsize for size, dtype in headers.values()), "bytes")
    values = (size for key, (size, _) in headers.items() if key.split("_")[-1] not in _POSITIONS)
    check_size(sum(values), "values")
    return {
        key: npy.read_array(archive.open(f"{name}.npy"), allow_pickle=False)
        for key, name in names.items()
    }


def _header(stream: IO[bytes], name: str) -> tuple[int, np.dtype]:
    is_first_version = npy.read_magic(stream) == (1, 0)
    read = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    try:
        shape, _, dtype = read(stream)
    except tokenize.TokenError as error:
        raise ValueError(f"the header of {name} is damaged") from error
    if dtype.hasobject:
        raise ValueError(
            f"{name} holds Python objects, which are never unpickled; save plain numbers, or a "
            "sparse matrix A as the arrays A_data, A_indices, A_indptr, A_shape and A_format"
        )
    return math.prod(shape), dtype
