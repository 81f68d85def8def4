"""svmlight and LIBSVM files, which stay sparse."""

import bisect
import io
import re
from collections.abc import Iterable
from itertools import islice

import numpy as np
from scipy import sparse
from sklearn.datasets import load_svmlight_file

from benchmark_accel.readers.layout import first_lines
from benchmark_accel.readers.limits import check_size
from benchmark_accel.readers.samples import Samples
from benchmark_accel.readers.text import TextFile

_SUFFIXES = {".svm", ".svmlight", ".libsvm"}
_SAMPLE_LINE = re.compile(r"\s*[^\s;]+(\s+qid:\S+)?(\s+[0-9]+:[^\s:;]+)+\s*")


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
        raise ValueError(f"row {_first_bad_line(text)}: {error}") from error
    if design.A.nnz == 0:
        raise ValueError("found no index:value pair")
    if any("qid:" in line for line in first_lines(text)):
        notes.append("query ids are not used")
    return design


def _parse(lines: Iterable[str]) -> Samples:
    content = io.BytesIO()
    for count, line in enumerate(lines, start=1):
        check_size(count, "values")
        content.write(line.encode())
    content.seek(0)
    try:
        A, target = load_svmlight_file(content)
    except OverflowError as error:
        raise ValueError("a feature index is too large") from error
    except ValueError as error:
        expected = "a number, then index:value pairs with rising indices"
        raise ValueError(f"expected {expected} ({str(error)[:100]})") from error
    check_size(A.shape[1], "unknowns", ": a feature index is too large")
    if not np.isfinite(target).all():
        raise ValueError("the label is not a finite number")
    if not np.isfinite(A.data).all():
        raise ValueError("a value is not a finite number")
    return Samples(sparse.csr_array(A), target)


def _first_bad_line(text: TextFile) -> int:
    """scikit-learn does not say where it failed, so we narrow it down a block at a time."""
    lines, start = text.lines(), 0
    while (block := list(islice(lines, 1000))) and not _fails(block):
        start += len(block)
    return start + bisect.bisect(range(len(block)), False, key=lambda n: _fails(block[: n + 1])) + 1


def _fails(lines: list[str]) -> bool:
    try:
        _parse(lines)
    except ValueError:
        return True
    return False
