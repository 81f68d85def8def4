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
# Names with spaces send HiGHS to a second parser, which takes `abc` for 0 and drops a `BV` bound.
_FIXED = "switching to fixed format"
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
    model, said = _read(_with_plain_objective(_statements(text)))
    if any(_FIXED in line for line in said):
        model, said = _read(_with_plain_objective(map(_with_joined_names, _statements(text))))
    for line in said:
        if "|value" in line and "ignored" in line:
            notes.append(f"entries of at most {SMALLEST_ENTRY:g} in size are dropped")
        elif _FIXED in line:
            raise ValueError("a name has a space, but the file is not in MPS's fixed columns")
        elif re.search(r"^ERROR|^WARNING.*ignored|duplicate entries", line):
            cause = re.sub(r"^(ERROR|WARNING):|: (ignored|summed)$", "", line)
            raise ValueError(f"not a valid LP or QP in MPS format: {' '.join(cause.split())}")
    if model is None:
        raise ValueError("not a valid LP or QP in MPS format")
    return model


def _read(lines: Iterator[str]) -> tuple[Any, list[str]]:
    """The model, or None, and the log."""
    highs = _highs()
    with TemporaryDirectory() as folder:
        # HiGHS goes by the suffix, and knows neither our compressions nor our encodings.
        plain, log = Path(folder, "program.mps"), Path(folder, "log")
        with plain.open("w", encoding="utf-8", newline="\n") as stream:
            stream.writelines(lines)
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
    return None if has_failed else highs.getModel(), said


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


def _with_plain_objective(lines: Iterator[str]) -> Iterator[str]:
    """HiGHS would minimise after `OBJSENSE MAXIMIZE` on one line, and passes over `OBJNAME`."""
    objective = None
    for line in lines:
        first, *rest = line.split() or [""]
        if first.upper() in ("OBJSENSE", "OBJNAME") and len(rest) <= 1:
            word = rest[0] if rest else next(lines, "").strip()
            if first.upper() == "OBJNAME":
                objective = word
            elif word.upper() in _SENSES:
                yield f"OBJSENSE\n    {_SENSES[word.upper()]}\n"
            else:
                raise ValueError(f"OBJSENSE must be MAX or MIN, not {word[:40]!r}")
            continue
        if objective is not None and first == "N":
            if rest != [objective]:
                raise ValueError(
                    f"the objective {objective[:40]!r} must be the first row of type N"
                )
            objective = None
        yield line


def _with_joined_names(line: str) -> str:
    """A line in fixed columns, with a dot for each space inside a name."""
    if line.startswith(" "):
        for start in (4, 14, 39):
            field = re.sub(
                r"(?<=\S) +(?=\S)", lambda gap: "·" * len(gap[0]), line[start : start + 8]
            )
            line = line[:start] + field + line[start + 8 :]
    return line


def _matrix(by_columns: Any, shape: tuple[int, int]) -> Any:
    arrays = np.array(by_columns.value_, float), by_columns.index_, by_columns.start_
    return sparse.csc_array(arrays, shape=shape).tocsr()
