"""From a path to an instance: choose the reader, pass it its options, and build the family."""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from benchmark_accel.instances.constraints import consensus, constrained
from benchmark_accel.instances.designs import Design
from benchmark_accel.instances.files.programs import program_instance
from benchmark_accel.instances.imaging import tv_deblurring, tv_denoising
from benchmark_accel.instances.instance import Instance
from benchmark_accel.instances.parameters import check_choice
from benchmark_accel.instances.regression import fused_lasso, huber_tv, lasso
from benchmark_accel.model.checks import integer
from benchmark_accel.readers.arrays import Arrays, image_of, looks_like_image, samples_of
from benchmark_accel.readers.formats import format_of
from benchmark_accel.readers.limits import check_size
from benchmark_accel.readers.matlab import load_mat
from benchmark_accel.readers.mps import is_mps, read_mps
from benchmark_accel.readers.numpy_files import load_npy, load_npz
from benchmark_accel.readers.picture import read_picture
from benchmark_accel.readers.program import Program, holds_program, program_of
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
_IMAGE_OPTIONS = {"size", "weight", "noise", "blur", "box"}
_ARRAY_LOADERS = {"npy": load_npy, "npz": load_npz, "mat": load_mat}


def from_file(
    path: str | Path, problem: str | None = None, *, seed_shift: int = 0, **options: Any
) -> tuple[Instance, str]:
    """The family `problem` on the data in a file, and a line that says how the file was read.

    A file that holds an LP or a QP is a problem by itself, and takes no family.
    `options` are those of the file's format and of the family; see docs/your-data.md.
    `seed_shift` is added to the family's `seed`, if it has one.
    """
    with _opened(path) as file:
        reading = _Reading(file, options)
        if program := reading.program(problem):
            return program_instance(program, reading.notes), f"{path}: {'; '.join(reading.notes)}"
        is_image = reading.is_image(problem)
        families = _RESTORATIONS if is_image else _REGRESSIONS
        problem = next(iter(families)) if problem is None else problem
        check_choice(f"for {'an image' if is_image else 'this file'}, problem", problem, families)
        build = families[problem]
        parameters = list(inspect.signature(build).parameters.values())[1:]
        settings = {p.name: p.default for p in parameters}
        if is_image:
            settings["size"] = None
        settings |= reading.take(*settings)
        if "seed" in settings:
            settings["seed"] = integer("seed", settings["seed"], 0) + seed_shift
        data = (reading.image if is_image else reading.design)(problem, settings)
        return build(data, **settings), f"{path}: {'; '.join(reading.notes)}"


def file_checksum(path: str | Path) -> str:
    """A short hash of the file's bytes, in a form that benchopt's command line accepts."""
    with _opened(path) as file, file.open("rb") as stream:
        return "sha" + hashlib.file_digest(stream, "sha256").hexdigest()[:12]


@contextmanager
def _opened(path: str | Path) -> Iterator[Path]:
    """Any fault in the block is reported with the file's name."""
    file = Path(path).expanduser()
    try:
        if not file.is_file():
            raise ValueError("not a regular file" if file.exists() else "no such file")
        check_size(size := file.stat().st_size, "bytes")
        if not size:
            raise ValueError("the file is empty")
        yield file
    except (OSError, ValueError) as error:
        raise ValueError(f"{path}: {error}") from error


class _Reading:
    """One file, the options that nothing has used yet, and the notes for the account."""

    def __init__(self, file: Path, options: dict[str, Any]) -> None:
        self._file, self._format, self._options = file, format_of(file), options
        self.notes: list[str] = []
        check_choice("decimal", options.get("decimal"), (None, "point", "comma"))
        for name in ("header", "standardise", "intercept"):
            check_choice(name, options.get(name), (None, True, False))
        if isinstance(options.get("ignore"), list | tuple):
            options["ignore"] = ",".join(map(str, options["ignore"]))
        self._arrays: Arrays = {}
        if self._format in _ARRAY_LOADERS:
            ignored = {name.strip() for name in str(options.get("ignore") or "").split(",")}
            self._arrays = _ARRAY_LOADERS[self._format](file, ignored)

    def take(self, *names: str) -> dict[str, Any]:
        return {name: self._options.pop(name) for name in names if name in self._options}

    def program(self, problem: str | None) -> Program | None:
        """The file's quadratic or linear program, if it holds one."""
        is_in_arrays = holds_program(self._arrays)
        if not (is_in_arrays or (self._format == "text" and is_mps(self._text))):
            return None
        if problem is not None:
            raise ValueError("the file holds a whole LP or QP, so problem cannot be set")
        self._take_last("an LP or QP", *["ignore"] * is_in_arrays)
        return program_of(self._arrays) if is_in_arrays else read_mps(self._text, self.notes)

    def is_image(self, problem: str | None) -> bool:
        if self._format not in _ARRAY_LOADERS:
            return self._format != "text"
        if problem is not None or "target" in self._options or len(self._arrays) > 1:
            return problem in _RESTORATIONS
        return bool(_IMAGE_OPTIONS & self._options.keys()) or looks_like_image(self._arrays)

    def image(self, problem: str, settings: dict[str, Any]) -> np.ndarray:
        whole = settings["size"] is None
        own = {"picture": (), "npy": (), "tiff": ("page",)}.get(self._format, ("ignore",))
        options = self._take_last(problem, *own)
        if self._format == "picture":
            pixels = read_picture(self._file, self.notes, whole)
        elif self._format == "tiff":
            from benchmark_accel.readers.tiff import read_tiff  # no other format needs tifffile

            pixels = read_tiff(self._file, self.notes, whole, **options)
        else:
            pixels = image_of(self._arrays, self.notes, whole)
        self.notes.insert(0, "{} × {} pixels".format(*pixels.shape))
        noise = settings["noise"]
        self.notes.append(f"noise={noise} added" if noise else "no noise added")
        return pixels

    def design(self, problem: str, settings: dict[str, Any]) -> Design:
        standardise = self._options.pop("standardise", None)
        intercept = self._options.pop("intercept", None)
        design, is_table = self._read_design(problem)
        notes = self.notes
        notes.insert(0, "{} samples, {} features".format(*design.A.shape))
        if design.K is not None and problem in ("lasso", "consensus"):
            notes.append(f"K is not used by {problem}")
        elif design.c is not None and problem != "constrained":
            notes.append(f"c is not used by {problem}")

        # A table holds measurements in mixed units; the other formats hold a prepared matrix.
        standardise = is_table if standardise is None else standardise
        prepared = design.standardised() if standardise else design
        # Centring the features and the target does an intercept's work, but only in least squares.
        is_centred = standardise and not sparse.issparse(design.A)
        if intercept:
            notes.append("the last coefficient is an unpenalised intercept")
            prepared = replace(prepared, target=design.target).with_intercept()
        elif intercept is None and not (is_centred and settings.get("loss") == "squared"):
            notes.append("no intercept, which may fit poorly (intercept=True adds one)")
        notes.append("standardised" if standardise else "not standardised")
        return prepared

    def _read_design(self, problem: str) -> tuple[Design, bool]:
        """The design, and whether the file is a table."""
        if self._format != "text":
            options = self._take_last(problem, "target", "ignore")
            if self._format != "npy":  # the names were those of arrays, which were not loaded
                keys = str(options.get("ignore")).split(",")
                options["ignore"] = ",".join(key for key in keys if key.strip(" -").isdigit())
            return Design(*samples_of(self._arrays, self.notes, **options)), self._format == "npy"
        text = self._text
        if is_svmlight(text):
            self._take_last(problem)
            return Design(*read_svmlight(text, self.notes)), False
        options = self._take_last(problem, "target", "ignore", "header", "decimal")
        return Design(*read_table(text, self.notes, **options)), True

    @cached_property
    def _text(self) -> TextFile:
        target = str(self._options.get("target", ""))
        return TextFile.detect(self._file, self._options.pop("encoding", None), target)

    def _take_last(self, problem: str, *names: str) -> dict[str, Any]:
        """The reader's options. Any that are left after them apply to nothing."""
        taken = self.take(*names)
        if unused := ", ".join(self._options):
            raise ValueError(f"{unused} cannot be set for {problem} on this kind of file")
        return taken
