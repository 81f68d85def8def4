"""From a path to an instance: tell the format by content, read it, and build the family."""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from benchmark_accel.instances.constraints import consensus, constrained
from benchmark_accel.instances.designs import Design
from benchmark_accel.instances.imaging import tv_deblurring, tv_denoising
from benchmark_accel.instances.instance import Instance
from benchmark_accel.instances.parameters import check_choice
from benchmark_accel.instances.regression import fused_lasso, huber_tv, lasso
from benchmark_accel.readers.limits import check_size
from benchmark_accel.readers.npz import read_npz
from benchmark_accel.readers.picture import read_picture
from benchmark_accel.readers.samples import Samples
from benchmark_accel.readers.svmlight import is_svmlight, read_svmlight
from benchmark_accel.readers.table import read_table
from benchmark_accel.readers.text import TextFile

_Families = dict[str, Callable[..., Instance]]
# The first family of each kind is its default.
_REGRESSIONS: _Families = {
    "lasso": lasso,
    "fused-lasso": fused_lasso,
    "huber-tv": huber_tv,
    "constrained": constrained,
    "consensus": consensus,
}
_RESTORATIONS: _Families = {"tv-denoising": tv_denoising, "tv-deblurring": tv_deblurring}
_IMAGE_SIGNATURES = (b"\x89PNG", b"\xff\xd8\xff")
_ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")


def from_file(path: str | Path, problem: str | None = None, **options: Any) -> tuple[Instance, str]:
    """The family `problem` on the data in a file, and a line that says how the file was read.

    `options` are those of the file's format and of the family; see docs/your-data.md.
    """
    notes: list[str] = []
    with _opened(path) as (file, start):
        is_image = start.startswith(_IMAGE_SIGNATURES)
        families = _RESTORATIONS if is_image else _REGRESSIONS
        problem = next(iter(families)) if problem is None else problem
        check_choice(f"for {'an image' if is_image else 'this file'}, problem", problem, families)
        build = families[problem]
        settings = _take(options, *list(inspect.signature(build).parameters)[1:])
        data: Design | np.ndarray
        if is_image:
            _refuse(options, problem)
            data = read_picture(file, notes, whole=settings.setdefault("size", None) is None)
            notes.insert(0, "{} × {} pixels".format(*data.shape))
            noise = settings.get("noise", inspect.signature(build).parameters["noise"].default)
            notes.append(f"noise={noise} added" if noise else "no noise added")
        else:
            data = _read_design(file, start, problem, options, notes)
        return build(data, **settings), f"{path}: {'; '.join(notes)}"


def file_checksum(path: str | Path) -> str:
    """A short hash of the file's bytes, in a form that benchopt's command line accepts."""
    with _opened(path) as (file, _), file.open("rb") as stream:
        return "sha" + hashlib.file_digest(stream, "sha256").hexdigest()[:12]


@contextmanager
def _opened(path: str | Path) -> Iterator[tuple[Path, bytes]]:
    """Yield the file and its first bytes. Any fault in the block is reported with its name."""
    file = Path(path).expanduser()
    try:
        if not file.is_file():
            raise ValueError("not a regular file" if file.exists() else "no such file")
        check_size(file.stat().st_size, "bytes")
        with file.open("rb") as stream:
            start = stream.read(8)
        if not start:
            raise ValueError("the file is empty")
        yield file, start
    except (OSError, ValueError) as error:
        raise ValueError(f"{path}: {error}") from error


def _read_design(
    file: Path, start: bytes, problem: str, options: dict[str, Any], notes: list[str]
) -> Design:
    standardise = options.pop("standardise", None)
    check_choice("standardise", standardise, (None, True, False))
    check_choice("header", options.get("header"), (None, True, False))
    check_choice("decimal", options.get("decimal"), (None, "point", "comma"))
    if isinstance(options.get("ignore"), list | tuple):
        options["ignore"] = ",".join(map(str, options["ignore"]))
    read: Callable[..., Samples]
    source: Any
    if start.startswith(_ZIP_SIGNATURES):
        read, source, reading = read_npz, file, _take(options, "target", "ignore")
    else:
        target = str(options.get("target", ""))
        source = TextFile.detect(file, options.pop("encoding", None), target)
        if is_svmlight(source):
            read, reading = read_svmlight, {}
        else:
            read, reading = read_table, _take(options, "target", "ignore", "header", "decimal")
    _refuse(options, problem)
    design = Design(*read(source, notes, **reading))
    notes.insert(0, "{} samples, {} features".format(*design.A.shape))

    if design.K is not None and problem in ("lasso", "consensus"):
        notes.append(f"K is not used by {problem}")
    elif design.c is not None and problem != "constrained":
        notes.append(f"c is not used by {problem}")
    # A table holds measurements in mixed units; the other formats hold a prepared matrix.
    if standardise or (standardise is None and read is read_table):
        notes.append("standardised")
        return design.standardised()
    notes.append("not standardised")
    return design


def _take(options: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: options.pop(name) for name in names if name in options}


def _refuse(options: dict[str, Any], problem: str) -> None:
    if options:
        raise ValueError(f"{', '.join(options)} cannot be set for {problem} on this kind of file")
