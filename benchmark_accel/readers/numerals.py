"""Cells to numbers, under whichever decimal mark the table itself proves it uses."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

_MISSING_WORDS = {"", "na", "n/a", "#n/a", "nan", "<na>", "null", "none", "?", "-", ".", "--"}
BOOLEANS = {"false": "0", "true": "1"}
_SPACERS = " '’\u00a0\u202f\u2009"  # thousands separators that are never a decimal mark
_MARKS = {"point": ".", "comma": ","}
_OTHER = {".": ",", ",": "."}
_EITHER_WAY = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"


def _plain(mark: str) -> str:
    return rf"[+-]?(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?"


def _grouped(mark: str) -> str:
    groups = "|".join(f"(?:[{separator}][0-9]{{3}})+" for separator in _OTHER[mark] + _SPACERS)
    return rf"[+-]?[1-9][0-9]{{0,2}}(?:{groups})(?:[{mark}][0-9]*)?"


_NUMERAL = re.compile("|".join(form(mark) for mark in ".," for form in (_plain, _grouped)))


def is_numeral(cell: str) -> bool:
    return _NUMERAL.fullmatch(cell.replace("−", "-")) is not None


def is_boolean(cell: str) -> bool:
    return cell.casefold() in BOOLEANS


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING_WORDS


class CellError(ValueError):
    """A fault in the cell at `index`, counted row by row over all the cells given."""

    def __init__(self, index: int, reason: str) -> None:
        super().__init__(reason)
        self.index = index


@dataclass
class _Reading:
    """The table so far, on the assumption that `mark` is its decimal mark."""

    mark: str
    blocks: list[np.ndarray] = field(default_factory=list)
    error: CellError | None = None
    # A column's first cell such as 1,234, and the columns where one such as 1,234.5 settles it.
    doubts: dict[int, CellError] = field(default_factory=dict)
    proven: set[int] = field(default_factory=set)

    def add(self, cells: pd.Series, offset: int, width: int) -> None:
        valid = _matches(cells, _plain(self.mark))
        digits = cells
        if not valid.all():
            grouped = _matches(cells, _grouped(self.mark)) & ~valid
            if not (valid | grouped).all():
                first = int(np.argmin(valid | grouped))
                self.error = CellError(offset + first, _fault(cells.iloc[first], self.mark))
                return
            self._weigh_separators(cells, grouped, offset, width)
            digits = cells.str.replace(f"[{_OTHER[self.mark]}{_SPACERS}]", "", regex=True)
        # Unlike pandas' own fast parser, this conversion rounds correctly.
        digits = digits.str.replace(",", ".", regex=False)
        values = digits.astype("float64[pyarrow]").to_numpy(dtype=float)
        if not np.isfinite(values).all():
            first = int(np.argmin(np.isfinite(values)))
            self.error = CellError(offset + first, f"{cells.iloc[first]!r} is too large a number")
        self.blocks.append(values)

    def _weigh_separators(
        self, cells: pd.Series, grouped: np.ndarray, offset: int, width: int
    ) -> None:
        doubtful = grouped & _matches(cells, _EITHER_WAY)
        separated = cells.str.contains(_OTHER[self.mark], regex=False).to_numpy(dtype=bool)
        self.proven.update((np.flatnonzero(separated & ~doubtful) % width).tolist())
        indices = np.flatnonzero(doubtful)
        for column, first in zip(*np.unique(indices % width, return_index=True), strict=True):
            index = int(indices[first])
            self.doubts.setdefault(
                int(column), CellError(offset + index, _doubt(cells.iloc[index]))
            )


class NumberReader:
    """Takes whole rows of `width` cells, a block at a time, and returns them as one matrix."""

    def __init__(self, width: int, decimal: str | None, comma_delimited: bool) -> None:
        self._width = width
        self._mark_is_given = decimal is not None
        self._comma_delimited = comma_delimited
        self._readings = [_Reading(_MARKS[name]) for name in ([decimal] if decimal else _MARKS)]
        self._count = 0

    def add(self, cells: list[str]) -> None:
        block = pd.Series(cells, dtype="string[pyarrow]").str.replace("−", "-", regex=False)
        for reading in self._readings:
            reading.add(block, self._count, self._width)
        self._count += len(cells)
        errors = [reading.error for reading in self._readings if reading.error]
        self._readings = [reading for reading in self._readings if not reading.error]
        if not self._readings:
            raise max(errors, key=lambda error: error.index)  # the reading that got furthest

    def matrix(self) -> np.ndarray:
        # Where commas separate the cells, 1.234 is a decimal unless some cell shows otherwise.
        suspects = self._readings[:1] if self._comma_delimited else self._readings
        doubts = [
            doubt
            for reading in suspects
            for column, doubt in reading.doubts.items()
            if column not in reading.proven
        ]
        if doubts and not self._mark_is_given:
            raise min(doubts, key=lambda doubt: doubt.index)
        return np.concatenate(self._readings[0].blocks).reshape(-1, self._width)


def _matches(cells: pd.Series, pattern: str) -> np.ndarray:
    return cells.str.fullmatch(pattern).to_numpy(dtype=bool)


def _doubt(cell: str) -> str:
    return (
        f"the separator in {cell!r} could mark decimals or thousands; "
        "name the decimal mark with decimal=point or decimal=comma"
    )


def _fault(cell: str, mark: str) -> str:
    if is_missing(cell):
        return f"missing value {cell!r}; fill it in, remove the row, or list the column in ignore="
    if is_boolean(cell):
        return f"{cell!r} is in a column of numbers; write it as {BOOLEANS[cell.casefold()]}"
    if is_numeral(cell):
        return f"{cell!r} is not a number with the decimal mark {mark!r}, which this table uses"
    return f"{cell[:40]!r} is not a finite number; correct it, or list the column in ignore="
