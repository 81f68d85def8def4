"""MPS and QPS files, through the reader of HiGHS."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from scipy import sparse

from benchmark_accel.readers.limits import check_size
from benchmark_accel.readers.program import Program, limits
from benchmark_accel.readers.text import TextFile

OLDEST_HIGHS = (1, 16, 1)  # before it, a malformed number such as 4,5 passes in silence
SMALLEST_ENTRY = 1e-12  # HiGHS cannot be made to keep a smaller one
_SUFFIXES = {".mps", ".qps"}
_SENSES = {"MAX": "MAX", "MAXIMIZE": "MAX", "MAXIMISE": "MAX"}
_SENSES |= {"MIN": "MIN", "MINIMIZE": "MIN", "MINIMISE": "MIN"}


def is_mps(text: TextFile) -> bool:
    start = [line.strip().upper() for line in islice(_statements(text), 8)]
    is_named = bool(_SUFFIXES & {suffix.lower() for suffix in text.path.suffixes})
    has_row_types = any(re.match(r"[NELG]\s+\S", line) for line in start)
    return "ROWS" in start and (is_named or has_row_types)


def read_mps(text: TextFile, notes: list[str]) -> Program:
    text.check_size("\n")
    model = _model(text, notes)
    lp, hessian = model.lp_, model.hessian_
    m, n, columns = lp.num_row_, lp.num_col_, lp.col_names_
    if n == 0:
        raise ValueError("the program has no variables")
    check_size(n, "unknowns")
    if discrete := [j for j, kind in enumerate(lp.integrality_) if kind.name != "kContinuous"]:
        raise ValueError(
            f"{len(discrete)} variable(s) are integer or semi-continuous, such as "
            f"{columns[discrete[0]]!r}, so the problem is not convex; only LPs and QPs are read"
        )
    q, r = np.array(lp.col_cost_, float), float(lp.offset_)
    if not np.isfinite(np.append(q, r)).all():
        raise ValueError("a coefficient of the objective is infinite")
    P = sparse.csr_array((n, n))
    if hessian.dim_:
        triangle = _matrix(hessian, (n, n))
        P = sparse.csr_array(triangle + sparse.tril(triangle, -1).T)
    if lp.sense_.name == "kMaximize":
        P, q, r = -P, -q, -r
        notes.append("the file maximises, so its objective is negated")
    rows = limits("row", lp.row_lower_, lp.row_upper_, lp.row_names_)
    bounds = limits("variable", lp.col_lower_, lp.col_upper_, columns)
    return Program(P, q, r, _matrix(lp.a_matrix_, (m, n)), rows, bounds)


def _model(text: TextFile, notes: list[str]) -> Any:
    """HiGHS passes over much that is wrong in a file, and says so only in its log."""
    highs = _highs()
    with TemporaryDirectory() as folder:
        # HiGHS goes by the suffix, and knows neither our compressions nor our encodings.
        plain, log = Path(folder, "program.mps"), Path(folder, "log")
        with plain.open("w", encoding="utf-8", newline="\n") as stream:
            stream.writelines(_with_plain_sense(_statements(text)))
        for option, value in {
            "log_to_console": False,
            "log_file": str(log),
            "small_matrix_value": SMALLEST_ENTRY,
            "large_matrix_value": np.inf,
            "infinite_cost": np.inf,
        }.items():
            highs.setOptionValue(option, value)
        has_failed = highs.readModel(str(plain)).name == "kError"
        highs.setOptionValue("log_file", "")  # closes it
        said = log.read_text("utf-8", "replace").replace(str(plain), "the file").splitlines()
    for line in said:
        if "|value" in line and "ignored" in line:
            notes.append(f"entries of at most {SMALLEST_ENTRY:g} in size are dropped")
        elif re.search(r"^ERROR|^WARNING.*ignored|duplicate entries", line):
            cause = re.sub(r"^(ERROR|WARNING):|: (ignored|summed)$", "", line)
            raise ValueError(f"not a valid LP or QP in MPS format: {' '.join(cause.split())}")
    if has_failed:
        raise ValueError("not a valid LP or QP in MPS format")
    return highs.getModel()


def _highs() -> Any:
    with suppress(ImportError):
        import highspy

        highs = highspy.Highs()
        if (highs.versionMajor(), highs.versionMinor(), highs.versionPatch()) >= OLDEST_HIGHS:
            return highs
    needed = "highspy>={}.{}.{}".format(*OLDEST_HIGHS)
    raise ValueError(f'MPS and QPS files need the extra [mps]: pip install "{needed}"')


def _statements(text: TextFile) -> Iterator[str]:
    return (line for line in text.lines() if line.strip() and not line.startswith("*"))


def _with_plain_sense(lines: Iterator[str]) -> Iterator[str]:
    """HiGHS would minimise after `OBJSENSE MAXIMIZE` on one line, or any word it does not know."""
    for line in lines:
        if line[:8].upper() == "OBJSENSE":
            word = (line[8:].strip() or next(lines, "").strip()).upper()
            if word not in _SENSES:
                raise ValueError(f"OBJSENSE must be MAX or MIN, not {word[:40]!r}")
            line = f"OBJSENSE\n    {_SENSES[word]}\n"
        yield line


def _matrix(by_columns: Any, shape: tuple[int, int]) -> Any:
    arrays = np.array(by_columns.value_, float), by_columns.index_, by_columns.start_
    return sparse.csc_array(arrays, shape=shape).tocsr()
