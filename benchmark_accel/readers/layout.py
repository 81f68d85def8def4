"""Where a table sits in its file: the delimiter, the header and the names of the columns."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from statistics import fmean, mode
from typing import NamedTuple

from benchmark_accel.readers.numerals import is_boolean, is_missing, is_numeral
from benchmark_accel.readers.text import TextFile, folded

# Commas also occur inside numbers, and spaces anywhere, so each yields to those before it.
_DELIMITERS = "\t;|, "
_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 2**20


class Row(NamedTuple):
    """A line of the file, counted from 1, and its cells up to the last that is not empty."""

    line: int
    cells: list[str]
    n_cells: int  # with the empty ones at its end


@dataclass(frozen=True)
class Layout:
    """The columns of a table. Names are enough for one that is not stored as text."""

    names: list[str]  # empty strings where the file gives none
    delimiter: str = ""
    first_line: int = 1  # of the data
    has_header: bool = False
    n_title_rows: int = 0
    is_header_short: bool = False  # it has no cell for the first column, as from R's write.table
    quotes_row_names: bool = False  # the first cell of a row is in quotes, and numbers are not
    may_split_numbers: bool = False  # commas separate the cells, and no cell has a decimal point

    def column(self, key: str | int) -> int:
        """The index of the column with this name, or else at this position (from 1, or -1)."""
        found = [i for i, name in enumerate(self.names) if name == str(key)] or [
            i for i, name in enumerate(self.names) if _loose(name) == _loose(key)
        ]
        if len(found) > 1:
            positions = " and ".join(str(i + 1) for i in found)
            raise ValueError(f"columns {positions} are each named {key!r}; give a position instead")
        if found:
            return found[0]
        if (position := _position(key)) and abs(position) <= len(self.names):
            return position - 1 if position > 0 else len(self.names) + position
        raise ValueError(f"no column {key!r}; {self.listing()}")

    def left_out(self, target: int, ignore: str | int | None, notes: list[str]) -> set[int]:
        """The target, and the columns that `ignore` lists."""
        keys = [] if ignore is None else str(ignore).split(",")
        if ignore and ignore in self.names:
            keys = [str(ignore)]
        ignored = {self.column(key.strip()) for key in keys if key.strip()}
        if target in ignored:
            raise ValueError(f"{self.label(target)} is both the target and ignored")
        notes.extend(f"{self.label(column)} ignored" for column in sorted(ignored))
        return ignored | {target}

    def features(self, left_out: set[int]) -> list[int]:
        if len(left_out) == len(self.names):
            raise ValueError("no column is left to serve as a feature")
        return [i for i in range(len(self.names)) if i not in left_out]

    def label(self, column: int) -> str:
        name = self.names[column]
        return f"column {column + 1}" + (f" ({name[:40]!r})" if name else "")

    def listing(self) -> str:
        if not self.has_header:
            return f"the columns are numbered 1 to {len(self.names)}"
        shown = ", ".join(repr(name[:40]) for name in self.names[:20])
        return f"the columns are {shown}" + (", …" if len(self.names) > 20 else "")


def rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """The rows that are not blank.

    They come from `csv` because `pandas.read_csv` pads short rows, can turn the extra cell of a
    long one into an index, and does not say which line a row came from.
    """
    space_after_quote = re.compile(rf'(?<=") +(?=[{delimiter}\n]|$)')
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    lines = (space_after_quote.sub("", line) if '" ' in line else line for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(line, cells, len(raw))
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"row {line}: unbalanced quotes or an oversized cell ({error})") from error


def find_layout(text: TextFile, target: str | int | None, header: bool | None) -> Layout:
    lines = first_lines(text)
    delimiter, width = _delimiter_and_width(lines, target)
    sample = list(_sample_rows(lines, delimiter))
    if not sample or not width:
        list(rows(lines, delimiter))  # raises if quotes are what is wrong
        raise ValueError("found no row of numbers with two or more columns")
    by_name = None if header is False else _row_naming(target, sample, width)
    start = by_name or _first_row(sample, width, header)
    titles = sample[: sample.index(start)]
    for row in titles:
        if len(row.cells) >= width and sum(map(is_numeral, row.cells)) >= max(width - 1, 2):
            raise ValueError(f"row {row.line} holds numbers but is above the header")
    if header is False:
        names = [""] * max(width, len(start.cells))
        return Layout(names, delimiter, start.line, n_title_rows=len(titles))
    if header is None and by_name is None and _has_value(start):
        missing = "" if target is None or _position(target) else f"no column {target!r}, and "
        raise ValueError(
            f"{missing}row {start.line} holds numbers: pass header=True if they are names, or "
            "header=False and a position such as target=-1 if the table has no header"
        )
    names, body = _names(start, delimiter), sample[len(titles) + 1 :]
    is_short = len(names) == width - 1 and start.n_cells == len(start.cells)
    first = lines[body[0].line - 1].lstrip() if body else ""
    return Layout(
        ["", *names] if is_short else names,
        delimiter,
        start.line + 1,
        has_header=True,
        n_title_rows=len(titles),
        is_header_short=is_short,
        quotes_row_names=first.startswith('"') and _has_bare_value(first, delimiter),
        may_split_numbers=delimiter == "," and not any("." in "".join(r.cells) for r in body),
    )


def first_lines(text: TextFile) -> list[str]:
    """Enough of the file to tell its format and layout."""
    lines, n_characters = [], 0
    for line in islice(text.lines(), 100 * _SAMPLE_LINES):
        lines.append(line)
        n_characters += len(line)
        if n_characters > _SAMPLE_CHARACTERS and len(lines) > 3:
            break
    return lines


def _delimiter_and_width(lines: list[str], target: str | int | None) -> tuple[str, int]:
    """A delimiter that finds about as many rows of numbers as any, and their width.

    Of those under which a header names the target, it is the one that makes the largest share of
    the cells numbers. Failing that, it is the first. Spaces yield to any that makes a table.
    """
    samples = {delimiter: list(_sample_rows(lines, delimiter)) for delimiter in _DELIMITERS}
    widths = {
        delimiter: [len(row.cells) for row in sample if len(row.cells) > 1 and _has_value(row)]
        for delimiter, sample in samples.items()
    }
    most = max(map(len, widths.values()))
    if most == 0:
        return ",", 0
    likely = {d: mode(widths[d]) for d in _DELIMITERS if 2 * len(widths[d]) >= most}
    naming = {
        delimiter: row.line
        for delimiter, width in likely.items()
        if (row := _row_naming(target, samples[delimiter], width)) and len(row.cells) > 1
    }
    others = [delimiter for delimiter in likely if delimiter != " "]
    if " " in naming and any(_separates(d, samples[d], naming[" "]) for d in others):
        del naming[" "]
    best = max(naming, key=lambda found: _value_share(samples[found]), default=next(iter(likely)))
    return best, likely[best]


def _separates(delimiter: str, sample: list[Row], header_line: int) -> bool:
    """Whether it ends cells. A tab may instead line columns up, and a comma mark decimals."""
    table = [row for row in sample if row.line >= header_line]
    if len(table) < 2 or table[0].n_cells < 2:
        return False
    header, *body = table
    if delimiter == "\t" and any(" " in cell for row in table for cell in row.cells):
        return True
    widths = {row.n_cells for row in body}
    has_full_row = any(all(row.cells) for row in body)
    return widths == {header.n_cells} or (widths == {header.n_cells + 1} and has_full_row)


def _value_share(sample: list[Row]) -> float:
    return fmean(_is_value(cell) for row in sample for cell in row.cells)


def _first_row(sample: list[Row], width: int, header: bool | None) -> Row:
    """The first row that is not a title."""
    for row, below in zip(sample, [*sample[1:], sample[-1]], strict=True):
        is_above_names = len(below.cells) >= width and not _has_value(below)
        is_data = _has_value(row) or (header is False and all(map(is_missing, row.cells)))
        is_short_header = header is not False and len(row.cells) == width - 1 > 1
        if len(row.cells) >= width or ((is_data or is_short_header) and not is_above_names):
            return row
    return sample[0]


def _sample_rows(lines: list[str], delimiter: str) -> Iterator[Row]:
    try:
        yield from islice(rows(lines, delimiter), _SAMPLE_LINES)
    except ValueError:  # a wrong delimiter misplaces quotes; a real fault is raised on reading
        return


def _row_naming(target: str | int | None, sample: list[Row], width: int) -> Row | None:
    """The header, if the target's name gives it away. A title may mention that name too."""
    if target is None or is_numeral(str(target)):
        return None
    name = _loose(target)
    naming = [row for row in sample if name in map(_loose, _names(row, ""))]
    wide = [row for row in naming if len(row.cells) >= width]
    return wide[0] if wide else naming[-1] if naming else None


def _names(header: Row, delimiter: str) -> list[str]:
    """`numpy.savetxt` writes its header as a comment."""
    first, *others = header.cells
    if first == "#" and delimiter == " ":
        return others
    return [first.removeprefix("# "), *others]


def _has_value(row: Row) -> bool:
    return any(map(_is_value, row.cells))


def _is_value(cell: str) -> bool:
    return is_numeral(cell) or is_boolean(cell)


def _has_bare_value(line: str, delimiter: str) -> bool:
    unquoted = re.sub(r'"[^"]*"', "", line)
    return any(_is_value(cell.strip()) for cell in unquoted.split(delimiter))


def _loose(name: str | int) -> str:
    # benchopt's command line turns each "=" inside a value into ":".
    return folded(str(name)).replace("=", ":")


def _position(key: str | int) -> int | None:
    return int(key) if re.fullmatch(r"-?[0-9]+", str(key)) else None
