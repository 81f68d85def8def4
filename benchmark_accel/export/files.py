"""The tree of `layout` as an NPZ or a MATLAB file."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io, sparse

from benchmark_accel.export.layout import Record, optimum_record, problem_record
from benchmark_accel.instances import Instance
from benchmark_accel.instances.reference import reference_of
from benchmark_accel.model import Problem
from benchmark_accel.storage import atomic_path


def export(
    problem: Problem | Instance,
    path: str | Path,
    *,
    name: str = "",
    optimum: bool = True,
    force: bool = False,
) -> None:
    """Write the problem to a .npz or .mat file, with its reference optimum unless told not to."""
    path = Path(path).expanduser()
    check_destination(path, force)
    instance = problem if isinstance(problem, Instance) else Instance(problem)
    record = problem_record(instance.problem, name or path.stem)
    if instance.image_shape and math.prod(instance.image_shape) == record["n"]:
        record["shape"] = instance.image_shape
    if optimum:
        try:
            record |= optimum_record(reference_of(instance))
        except ValueError as error:
            raise ValueError(f"{error}; --no-optimum exports it without one") from error
    with atomic_path(path) as scratch:
        with scratch.open("wb") as stream:
            _WRITERS[path.suffix.lower()](stream, record)
        check_destination(path, force)  # again, since the optimum may have taken minutes


def check_destination(path: Path, force: bool) -> None:
    if path.suffix.lower() not in _WRITERS:
        raise ValueError(f"{path} must end in .npz or .mat")
    if path.is_dir():
        raise ValueError(f"{path} is a folder")
    if not force and (path.exists() or path.is_symlink()):
        raise ValueError(f"{path} exists; choose another name, or pass --force to replace it")


def _write_npz(stream: Any, record: Record) -> None:
    arrays: dict[str, Any] = dict(_flattened("", record))
    np.savez_compressed(stream, **arrays)


def _flattened(key: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    if isinstance(value, list):
        value = {"count": len(value)} | dict(enumerate(value, start=1))
    elif sparse.issparse(value):
        entries = value.tocoo()
        i, j = (index.astype(np.int64) + 1 for index in entries.coords)
        value = {"i": i, "j": j, "v": entries.data}
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _flattened(f"{key}.{name}" if key else name, item)
    elif isinstance(value, str):  # as bytes: only NumPy itself is sure to read its strings
        yield key, np.frombuffer(value.encode(), np.uint8)
    else:
        yield key, np.asarray(value)


def _write_mat(stream: Any, record: Record) -> None:
    try:
        io.savemat(stream, _for_matlab(record), do_compression=True, oned_as="column")
    except (io.matlab.MatWriteError, OverflowError) as error:
        raise ValueError(f"too large for a MATLAB file ({error}); write .npz") from error


def _for_matlab(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _for_matlab(item) for name, item in value.items()}
    if isinstance(value, list):
        cells = np.empty((1, len(value)), object)
        cells[0] = [_for_matlab(item) for item in value]
        return cells
    if isinstance(value, str) or sparse.issparse(value):
        return value
    return np.asarray(value, float)  # MATLAB rounds whatever is computed with an integer


_WRITERS = {".npz": _write_npz, ".mat": _write_mat}
