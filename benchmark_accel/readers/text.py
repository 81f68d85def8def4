"""The one place where bytes become lines: compression, encodings and line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmark_accel.readers.limits import LIMITS, check_size

_DECOMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "cp936", "cp949", "cp950", "cp850", "cp866", "mac_roman"),
)
_BLOCK = 2**20


@dataclass(frozen=True)
class TextFile:
    path: Path
    encoding: str

    @classmethod
    def detect(cls, path: Path, encoding: str | None, expected_word: str = "") -> "TextFile":
        """Digits are the same in every code page, so we take one that spells `expected_word`."""
        if encoding is not None:
            try:
                "".encode(encoding)
            except (LookupError, TypeError):
                raise ValueError(f"unknown encoding {encoding!r}") from None
            return cls(path, encoding)
        with _decompressed(path) as stream:
            return cls(path, _encoding_of(stream.read(_BLOCK), expected_word))

    def lines(self) -> Iterator[str]:
        """Lines that end in a line feed, whatever ended them in the file."""
        unit = "characters in a line"
        with _decompressed(self.path) as stream:
            # A byte that does not decode stays visible: it can spoil a number, not change one.
            text = io.TextIOWrapper(stream, self.encoding, errors="backslashreplace")
            while line := text.readline(LIMITS[unit] + 1):
                check_size(len(line), unit)
                # Byte-order marks, and the end-of-file mark of DOS programs.
                yield line.strip("\ufeff\x1a")

    def check_size(self, mark: str | None) -> None:
        """A quick pass that bounds the decompressed size, and the values by counting `mark`."""
        n_bytes = n_marks = 0
        with _decompressed(self.path) as stream:
            while block := stream.read(_BLOCK):
                n_bytes += len(block)
                n_marks += block.count(mark.encode()) if mark else 0
                check_size(n_bytes, "bytes")
                check_size(n_marks, "values")


def folded(text: str) -> str:
    """`text` without differences of letter case, spacing or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


@contextmanager
def _decompressed(path: Path) -> Iterator[Any]:
    with path.open("rb") as stream:
        start = stream.read(8)
    modules = [module for magic, module in _DECOMPRESSORS.items() if start.startswith(magic)]
    try:
        with (modules[0].open if modules else open)(path, "rb") as stream:
            yield stream
    except (EOFError, zlib.error, lzma.LZMAError) as error:
        raise ValueError(f"the compressed file is damaged ({error})") from error


def _encoding_of(head: bytes, expected_word: str) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    if b"\0" in head:
        # Digits in UTF-16 have a zero in every other byte.
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) > len(head) / 4 > 10 * min(even, odd):
            return "utf-16-be" if even > odd else "utf-16-le"
        raise ValueError("not a CSV, TSV, svmlight, MPS, NPY, NPZ, MAT, PNG, JPEG or TIFF file")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)  # may end inside a character
    except UnicodeDecodeError:
        word = folded(expected_word)
        pages = (page for page in _CODE_PAGES if word in folded(head.decode(page, "replace")))
        return next(pages, _CODE_PAGES[0])
    return "utf-8"
