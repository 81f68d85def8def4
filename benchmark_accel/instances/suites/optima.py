"""The file `optima.json`: what is stored for each problem of the suites."""

import hashlib
import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

from benchmark_accel.instances.suites.signature import Signature

FORMAT = 1  # of the file
VERSION = 1  # of the suites. Any change to a problem, or to a suite's members, makes a new one.
PATH = Path(__file__).with_name("optima.json")


class Entry(NamedTuple):
    """|optimum − F*| ≤ error·|optimum|. `proof` is a key of `reference.PROOFS`."""

    optimum: float
    error: float
    proof: str
    signature: Signature
    unknowns: int
    terms: str  # those of f, g and h that are not zero
    regime: str | None

    def identity(self, name: str) -> str:
        return hashlib.sha256(json.dumps([name, self.signature]).encode()).hexdigest()[:32]


def stored(name: str) -> Entry:
    if name not in (entries := read(PATH)):
        raise ValueError(f"{name} has no stored optimum; derive it: benchmark-accel suite {name}")
    return entries[name]


@cache
def read(path: Path) -> dict[str, Entry]:
    content = json.loads(path.read_text(encoding="utf-8"))
    if (content["format"], content["version"]) != (FORMAT, VERSION):
        raise ValueError(
            f"{path} has format {content['format']} and version {content['version']}, "
            f"but this release reads format {FORMAT} and version {VERSION}"
        )
    return {name: Entry(**entry) for name, entry in content["problems"].items()}


def as_text(entries: Mapping[str, Entry]) -> str:
    """One line for each problem."""
    lines = ",\n".join(f'"{name}": {json.dumps(e._asdict())}' for name, e in entries.items())
    return f'{{"format": {FORMAT}, "version": {VERSION}, "problems": {{\n{lines}\n}}}}\n'
