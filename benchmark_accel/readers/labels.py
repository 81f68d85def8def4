"""Class labels written as two words."""

import unicodedata

import numpy as np

from benchmark_accel.readers.numerals import CellError, is_missing, is_numeral
from benchmark_accel.readers.text import folded


def is_word(cell: str) -> bool:
    """An amount such as $3 or 5% is a number in a form that we refuse, and not a label."""
    bare = "".join(c for c in cell if c != "%" and unicodedata.category(c) != "Sc").strip()
    return not (is_numeral(bare) or is_missing(cell) or folded(cell).lstrip("+-") == "inf")


def signs_of_words(cells: list[str], notes: list[str]) -> np.ndarray:
    """−1 for the word that sorts first and +1 for the other, whatever their letter case."""
    classes = {cell: folded(cell) for cell in dict.fromkeys(cells)}
    words: list[str] = []
    for cell, word in classes.items():
        if is_missing(cell):
            raise CellError(cells.index(cell), f"missing label {cell!r}")
        if word not in words:
            words.append(word)
        if len(words) > 2 or not is_word(cell):
            culprit = cell if is_word(cell) else cells[0]
            reason = f"a target holds numbers or just two words, but has {cells[0]!r} and {cell!r}"
            if len(words) > 2:
                reason = f"{cell!r} is a third class beside {words[0]!r} and {words[1]!r}"
                culprit = cell
            raise CellError(cells.index(culprit), reason)
    if len(words) < 2:
        raise CellError(0, f"every label is {cells[0]!r}, and two classes are needed")
    negative, positive = sorted(words)
    notes.append(f"labels {negative!r} as -1 and {positive!r} as +1")
    return np.array([1.0 if classes[cell] == positive else -1.0 for cell in cells])
