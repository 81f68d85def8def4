"""Tells the row names that pandas and R save from a feature that has lost its name."""

import re

from benchmark_accel.readers.layout import Layout
from benchmark_accel.readers.numerals import is_boolean, is_missing, is_numeral


def counts_rows(cells: list[str]) -> bool:
    start = 0 if cells[:1] == ["0"] else 1
    return all(cell == str(count) for count, cell in enumerate(cells, start))


def are_row_names(cells: list[str], layout: Layout) -> bool:
    """Whether the cells of an unnamed first column can be left out without asking."""
    is_distinct = len(set(cells)) == len(cells)
    if not any(is_numeral(cell) or is_boolean(cell) or is_missing(cell) for cell in cells):
        return is_distinct or not layout.is_header_short
    if layout.quotes_row_names:
        return is_distinct
    if layout.is_header_short:
        # Under "id,price", the row "1,2,5" may as well hold a price of 2,5.
        return counts_rows(cells) and not layout.may_split_numbers
    if not is_distinct or not all(re.fullmatch("[0-9]+", cell) for cell in cells):
        return False
    # What is left of a row count after rows were dropped, or after they were reordered.
    numbers = [int(cell) for cell in cells]
    return numbers == sorted(numbers) or counts_rows([str(n) for n in sorted(numbers)])
