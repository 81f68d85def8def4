"""The base class of the datasets that build one problem family."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import ClassVar

import click
from benchopt import BaseDataset

from benchmark_accel.instances import Instance


class DatasetError(click.ClickException, ValueError):
    """benchopt's command line prints a ClickException as one line, without a traceback."""


@contextmanager
def one_line_errors(prefix: str = "") -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise DatasetError(f"{prefix}{error}") from error


class FamilyDataset(BaseDataset):
    """Passes its parameters to `build`."""

    build: ClassVar[Callable[..., Instance]]

    def get_data(self) -> dict[str, Instance]:
        with one_line_errors(f"{self.name}: "):
            return {"instance": type(self).build(**self._parameters)}
