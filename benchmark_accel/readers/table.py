"""CSV and TSV tables: one column is the target, and the others are features."""

from collections.abc import Iterator
from itertools import chain, islice, product

import numpy as np

from benchmark_accel.readers.labels import is_word, signs_of_words
from benchmark_accel.readers.layout import Layout, Row, find_layout, rows
from benchmark_accel.readers.limits import check_size
from benchmark_accel.readers.numerals import (
    BOOLEANS,
    CellError,
    NumberReader,
    is_boolean,
    is_missing,
)
from benchmark_accel.readers.row_names import are_row_names, counts_rows
from benchmark_accel.readers.samples import Samples
from benchmark_accel.readers.text import TextFile

_CELLS_IN_A_BLOCK = 200_000
_INDEX_NAMES = ("", "Unnamed: 0")  # what pandas and R call the row numbers they save


def read_table(
    text: TextFile,
    notes: list[str],
    target: str | int | None = None,
    ignore: str | int | None = None,
    header: bool | None = None,
    decimal: str | None = None,
) -> Samples:
    layout = find_layout(text, target, header)
    text.check_size(layout.delimiter.strip(" "))
    if target is None:
        raise ValueError(f"name the column to predict with target=; {layout.listing()}")
    target_column = layout.column(target)
    features = _feature_columns(text, layout, target_column, ignore, notes)
    A, b, lines = _read_columns(text, layout, features, target_column, decimal, notes)
    if len(b) > 3 and b[-1] != 0 and _last_row_is_total(A) and _last_row_is_total(b):
        raise ValueError(f"row {lines[-1]} is the total of the rows above it; remove it")

    notes.append(f"target {layout.label(target_column)}")
    if layout.n_title_rows:
        notes.append(f"{layout.n_title_rows} title row(s) passed over")
    if len(b) > 3 and (np.diff(A[:, 0]) == 1).all():
        notes.append(f"{layout.label(features[0])} counts rows but is used as a feature")
    return Samples(A, b)


def _data_rows(text: TextFile, layout: Layout) -> Iterator[Row]:
    """Rows as wide as the header. Cells missing at a row's end come out empty."""
    width = len(layout.names)
    found = rows(text.lines(), layout.delimiter)
    for count, row in enumerate(row for row in found if row.line >= layout.first_line):
        check_size((count + 1) * width, "values")
        if len(row.cells) > width:
            raise ValueError(
                f"row {row.line}, column {width + 1}: the row has {len(row.cells)} cells, "
                f"but the table has {width} columns"
            )
        if layout.is_header_short and row.n_cells < width:
            raise ValueError(
                f"row {row.line}: the row has {row.n_cells} cells, but most rows have {width}, "
                f"and the header has {width - 1}"
            )
        row.cells.extend([""] * (width - len(row.cells)))
        yield row


def _feature_columns(
    text: TextFile, layout: Layout, target: int, ignore: str | int | None, notes: list[str]
) -> list[int]:
    left_out = layout.left_out(target, ignore, notes)
    if layout.is_header_short and target == 0:
        raise ValueError("column 1 has no name in the header, so it cannot be the target")
    unnamed = [i for i, name in enumerate(layout.names) if name in _INDEX_NAMES]
    for column in (i for i in unnamed if i not in left_out):
        if not any(row.cells[column] for row in _data_rows(text, layout)):
            left_out.add(column)  # a margin
        elif layout.has_header:
            _check_names_rows(text, layout, column, is_first=left_out >= set(range(column)))
            if layout.is_header_short and column == 0:
                notes.append("the header is one name short")
            notes.append(f"{layout.label(column)} only names the rows and is left out")
            left_out.add(column)
    return layout.features(left_out)


def _check_names_rows(text: TextFile, layout: Layout, column: int, is_first: bool) -> None:
    cells = [row.cells[column] for row in _data_rows(text, layout)]
    if are_row_names(cells, layout) if is_first else counts_rows(cells):
        return
    place = f"row {next(_data_rows(text, layout)).line}, {layout.label(column)}"
    if layout.is_header_short and column == 0:
        raise ValueError(
            f"{place}: the rows have {len(layout.names)} cells, one more than the header. Pass "
            "ignore=1 if the first is a row name; else look for a missing name or a decimal comma"
        )
    raise ValueError(
        f"{place}: this column has no name and may be a row index; "
        f"name it, or pass ignore={column + 1}"
    )


def _read_columns(
    text: TextFile,
    layout: Layout,
    features: list[int],
    target: int,
    decimal: str | None,
    notes: list[str],
) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """The features, the target, and the line that each row came from."""
    found = _data_rows(text, layout)
    head = list(islice(found, 9))
    if not head:
        raise ValueError("the table has a header but no rows")
    has_words = 2 * sum(is_word(row.cells[target]) for row in head) > len(head)
    columns = features if has_words else [*features, target]
    booleans = [column for column in features if is_boolean(head[0].cells[column])]
    notes.extend(
        f"{layout.label(column)} read as 1 for true and 0 for false" for column in booleans
    )
    numbers = NumberReader(len(columns), decimal, layout.delimiter == ",")
    lines: list[int] = []
    words: list[str] = []
    found = chain(head, found)
    try:
        while block := list(islice(found, _CELLS_IN_A_BLOCK // len(columns) + 1)):
            lines.extend(row.line for row in block)
            if has_words:
                words.extend(row.cells[target] for row in block)
            _write_as_digits(block, booleans, layout)
            numbers.add([row.cells[column] for row in block for column in columns])
        values = numbers.matrix()
    except CellError as error:
        raise _located(error, layout, lines, columns) from None
    if not has_words:
        return np.ascontiguousarray(values[:, :-1]), values[:, -1].copy(), lines
    try:
        return values, signs_of_words(words, notes), lines
    except CellError as error:
        raise _located(error, layout, lines, [target]) from None


def _write_as_digits(block: list[Row], booleans: list[int], layout: Layout) -> None:
    for row, column in product(block, booleans):
        if not is_boolean(cell := row.cells[column]):
            fault = "missing value" if is_missing(cell) else "neither true nor false:"
            raise ValueError(
                f"row {row.line}, {layout.label(column)}: {fault} {cell[:40]!r}; "
                "correct it, or list the column in ignore="
            )
        row.cells[column] = BOOLEANS[cell.casefold()]


def _located(error: CellError, layout: Layout, lines: list[int], columns: list[int]) -> ValueError:
    row, column = divmod(error.index, len(columns))
    return ValueError(f"row {lines[row]}, {layout.label(columns[column])}: {error}")


def _last_row_is_total(values: np.ndarray) -> bool:
    return np.allclose(values[:-1].sum(axis=0), values[-1], rtol=1e-6, atol=0)
