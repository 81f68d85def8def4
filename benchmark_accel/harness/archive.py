"""Completes what `benchopt archive` writes, which has neither the library nor the plots."""

import tarfile
from pathlib import Path, PurePosixPath
from typing import Any

from benchmark_accel.harness.benchopt_private import running_benchmark
from benchmark_accel.harness.invocation import benchopt_command
from benchmark_accel.harness.scaffold import BENCHMARK_FILES
from benchmark_accel.storage import atomic_path

# With these, the archive of a clone can be installed, and `make benchmark` works in it.
PROJECT_FILES = ("pyproject.toml", "constraints.txt", "Makefile", "LICENSE", "docs")
LIBRARY = Path(__file__).parents[1]


def complete_archive_on_exit() -> None:
    """Does nothing unless the command is `benchopt archive`."""
    if command := benchopt_command("archive"):
        command.call_on_close(_complete)


def _complete() -> None:
    benchmark = running_benchmark()
    archive, folder = Path(f"{benchmark.name}.tar.gz"), benchmark.benchmark_dir
    if not archive.is_file():  # the command failed, and says why
        return
    wanted = [folder / name for name in (*BENCHMARK_FILES, *PROJECT_FILES)]
    with (
        atomic_path(archive) as scratch,
        tarfile.open(archive) as old,
        tarfile.open(scratch, "w:gz") as new,
    ):
        names = set(old.getnames())
        for member in old.getmembers():
            new.addfile(member, old.extractfile(member) if member.isfile() else None)

        def unless_present(member: Any) -> Any:
            if "__pycache__" in member.name or (member.name in names and not member.isdir()):
                return None
            member.uid = member.gid = 0
            member.uname = member.gname = "benchopt"
            return member

        # benchmark_utils finds the library beside it, so the receiver need not install it.
        for path in [*filter(Path.exists, wanted), LIBRARY]:
            new.add(path, str(PurePosixPath(folder.name, path.name)), filter=unless_present)
