"""Files that survive a kill or a second writer: atomic writes and a self-repairing cache."""

import hashlib
import json
import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

CACHE_FORMAT = 1


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix; it replaces `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        yield scratch
        os.replace(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def cache_folder() -> Path:
    """`BENCHMARK_ACCEL_CACHE`, or else `benchmark_accel` in the user's cache folder."""
    if chosen := os.environ.get("BENCHMARK_ACCEL_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "benchmark_accel"


def cached_json(path: Path, compute: Callable[[], Any], version: int = CACHE_FORMAT) -> Any:
    """Return the value stored at `path`; compute and store it if `stored_json` finds none."""
    if (value := stored_json(path, version)) is not None:
        return value
    # The round trip makes a computed value and a stored one the same types.
    value = json.loads(json.dumps(compute()))
    entry = {"format": version, "sha256": _checksum(value), "value": value}
    with suppress(OSError):  # a read-only cache costs time, not the result
        write_text(path, json.dumps(entry))
    return value


def stored_json(path: Path, version: int) -> Any:
    """The value stored at `path`, or None if it is absent, damaged or of another format."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        entry = json.loads(path.read_text(encoding="utf-8"))
        if entry["format"] == version and entry["sha256"] == _checksum(entry["value"]):
            return entry["value"]
    return None


def source_digest(*folders: Path) -> str:
    """A short hash of the Python source under `folders`, by default the whole library."""
    digest = hashlib.sha256()
    for folder in folders or (Path(__file__).parent,):
        for path in sorted(folder.rglob("*.py")):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def _checksum(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()
