"""svmlight and LIBSVM files, which stay sparse."""

import bisect
import io
import re
from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.datasets import load_svmlight_file

from benchmark_accel.readers.layout import first_lines
from benchmark_accel.readers.limits import check_size
from benchmark_accel.readers.samples import Samples
from benchmark_accel.readers.text import TextFile

_SUFFIXES = {".svm", ".svmlight", ".libsvm"}
_SAMPLE_LINE = re.compile(r"\s*[^\s;]+(,\s+[^\s,;:]+)*(\s+qid:\S+)?(\s+[0-9]+:[^\s:;]+)+\s*")
_SEVERAL_LABELS = re.compile(r"\s*[^\s,:#]+(,\s*[^\s,:#]+)+(?!\S)")
_NO_LABEL = re.compile(r"\s*[0-9]+:")


def is_svmlight(text: TextFile) -> bool:
    suffixes = {suffix.lower() for suffix in text.path.suffixes}
    if suffixes & _SUFFIXES:
        return True
    # A label alone is a sample too, so the first line with more than that decides.
    contents = (line.partition("#")[0] for line in first_lines(text))
    first = next((line for line in contents if re.search(r"\S\s+\S|[,;|]", line)), "")
    return _SAMPLE_LINE.fullmatch(first) is not None


def read_svmlight(text: TextFile, notes: list[str]) -> Samples:
    text.check_size(":")
    try:
        design = _parse(text.lines())
    except ValueError as error:
        number, line = _first_bad_line(text)
        raise ValueError(
            f"row {number}: {_label_fault(line) or _fault([line]) or error}"
        ) from error
    if design.A.nnz == 0:
        raise ValueError("found no index:value pair")
    if any("qid:" in line for line in first_lines(text)):
        notes.append("query ids are not used")
    return design


def _label_fault(line: str) -> str | None:
    if labels := _SEVERAL_LABELS.match(line):
        return (
            f"{labels[0].strip()[:40]!r} is several labels, or has a decimal comma; a multi-label "
            "file is not read, so keep one number as each row's target"
        )
    if _NO_LABEL.match(line):
        return "the row has no label, as in a multi-label file; each row needs exactly one"
    return None


def _with_rising_indices(line: str) -> str:
    """scikit-learn takes only sorted indices, and other programs write them in any order."""
    words = line.partition("#")[0].split()
    start = 2 if words[1:] and words[1].startswith("qid:") else 1
    pairs: dict[int, str] = {}
    for pair in words[start:]:
        index = int(pair.partition(":")[0])
        if index in pairs:
            raise ValueError(f"the index {index} occurs twice")
        pairs[index] = pair
    return " ".join([*words[:start], *(pairs[index] for index in sorted(pairs))]) + "\n"


def _load(content: io.BytesIO) -> tuple[Any, np.ndarray]:
    try:
        return load_svmlight_file(content)
    except ValueError:  # sorting is slow, so it waits until the file has failed without it
        content.seek(0)
        lines = (_with_rising_indices(line.decode()).encode() for line in content)
        return load_svmlight_file(io.BytesIO(b"".join(lines)))


def _parse(lines: Iterable[str]) -> Samples:
    content = io.BytesIO()
    for count, line in enumerate(lines, start=1):
        check_size(count, "values")
        content.write(line.encode())
    content.seek(0)
    try:
        A, target = _load(content)
    except OverflowError as error:
        raise ValueError("a feature index is too large") from error
    except ValueError as error:
        expected = "a number, then index:value pairs"
        raise ValueError(f"expected {expected} ({str(error)[:100]})") from error
    check_size(A.shape[1], "unknowns", ": a feature index is too large")
    if not np.isfinite(target).all():
        raise ValueError("the label is not a finite number")
    if not np.isfinite(A.data).all():
        raise ValueError("a value is not a finite number")
    return Samples(sparse.csr_array(A), target)


def _first_bad_line(text: TextFile) -> tuple[int, str]:
    """scikit-learn does not say where it failed, so we narrow it down a block at a time."""
    lines, start = text.lines(), 0
    while (block := list(islice(lines, 1000))) and not _fault(block):
        start += len(block)
    offset = bisect.bisect(range(len(block)), False, key=lambda n: bool(_fault(block[: n + 1])))
    return start + offset + 1, "".join(block[offset : offset + 1])


def _fault(lines: list[str]) -> str | None:
    try:
        _parse(lines)
    except ValueError as error:
        return str(error)
    return None
