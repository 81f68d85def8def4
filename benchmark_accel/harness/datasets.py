"""What the datasets share: one-line errors, paths, and the base class of the families."""

import glob
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import ClassVar

import click
from benchopt import BaseDataset

from benchmark_accel.harness.benchopt_private import command_seed, parameters_of
from benchmark_accel.instances import Instance
from benchmark_accel.instances.files import file_checksum
from benchmark_accel.model.checks import integer


class DatasetError(click.ClickException, ValueError):
    """benchopt's command line prints a ClickException as one line, without a traceback."""


@contextmanager
def one_line_errors(prefix: str = "") -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise DatasetError(f"{prefix}{error}") from error


def typed_path(received: str, checksum: str | None = None) -> str:
    """The path that the user gave, of which benchopt has turned every "=" into ":"."""
    if ":" not in received:
        return received
    expanded = os.path.expanduser(received)
    drive, rest = os.path.splitdrive(expanded)
    found = sorted(glob.glob(drive + glob.escape(rest).replace(":", "[:=]"), include_hidden=True))
    if len(found) > 1:
        checksums = {path: file_checksum(path) for path in found}
        found = [path for path in found if checksums[path] == checksum][:1]
        if not found:
            choices = " or ".join(
                f"checksum={value} for {path}" for path, value in checksums.items()
            )
            raise ValueError(f"benchopt does not tell '=' from ':' in a path; add {choices}")
    return found[0] if found and Path(found[0]) != Path(expanded) else received


class FamilyDataset(BaseDataset):
    """Passes its parameters to `build`."""

    build: ClassVar[Callable[..., Instance]]

    def get_data(self) -> dict[str, Instance]:
        with one_line_errors(f"{self.name}: "):
            settings = dict(parameters_of(self))
            if "seed" in settings:
                settings["seed"] = integer("seed", settings["seed"], 0) + command_seed(self)
            return {"instance": type(self).build(**settings)}
