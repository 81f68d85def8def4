"""Puts a command's finished output into a folder without touching any file that is the user's.

A ledger in the folder lists the checksums of what the command wrote before. A file that is not in
it, or was edited since, is the user's. Each command has its own, so that they can share a folder.
"""

import hashlib
import json
import shutil
from contextlib import suppress
from pathlib import Path

from benchmark_accel.storage import atomic_path, write_text


def check_free(out: Path, names: list[str], command: str = "report") -> None:
    """Raise unless every one of these files may be written."""
    ledger = _read_ledger(_ledger_path(out, command))
    for name in names:
        path = out / name
        for parent in path.parents:
            if parent.exists() and not parent.is_dir():
                raise ValueError(f"{parent} is not a folder; choose another --out")
        if (path.exists() or path.is_symlink()) and not _is_ours(path, ledger.get(name, [])):
            raise ValueError(
                f"{path} was edited or is not from `{command}`; move it or choose another --out"
            )


def install(staged: Path, out: Path, command: str = "report") -> None:
    """Copy the files of `staged`, and remove those of an earlier run that it no longer has."""
    paths = sorted(path for path in staged.rglob("*") if path.is_file())
    new = {path.relative_to(staged).as_posix(): [_checksum(path)] for path in paths}
    check_free(out, list(new), command)
    old = _read_ledger(_ledger_path(out, command))
    # While both are listed, a kill leaves nothing that the next run would take for the user's.
    both = {name: old.get(name, []) + new.get(name, []) for name in old | new}
    write_text(_ledger_path(out, command), json.dumps(both))
    for name in sorted(new, key="index.html".__eq__):
        with atomic_path(out / name) as scratch:
            shutil.copyfile(staged / name, scratch)
    for name in old.keys() - new.keys():
        path = out / name
        if path.resolve().is_relative_to(out.resolve()) and _is_ours(path, old[name]):
            path.unlink()
    write_text(_ledger_path(out, command), json.dumps(new))


def _ledger_path(out: Path, command: str) -> Path:
    return out / f".{command}-files.json"


def _read_ledger(path: Path) -> dict[str, list[str]]:
    with suppress(OSError, ValueError, AttributeError, TypeError):
        entries = json.loads(path.read_bytes())
        return {name: list(checksums) for name, checksums in entries.items()}
    return {}


def _is_ours(path: Path, checksums: list[str]) -> bool:
    return path.is_file() and not path.is_symlink() and _checksum(path) in checksums


def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
