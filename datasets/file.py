from functools import cached_property
from pathlib import Path
from typing import Any

from benchopt import BaseDataset

from benchmark_accel.harness.benchopt_private import Keyed, command_seed, parameters_of
from benchmark_accel.harness.datasets import DatasetError, one_line_errors, typed_path
from benchmark_accel.instances import Instance
from benchmark_accel.instances.files import file_checksum, from_file

READING = ("path", "problem", "target", "ignore", "header", "decimal", "encoding", "standardise")
REGRESSION = ("reg", "l2", "loss", "sparsity", "delta", "rank", "redundant", "nodes", "graph")
IMAGING = ("size", "weight", "noise", "blur", "box", "page")


class Dataset(Keyed, BaseDataset):
    """Your own file: a family on its table, matrices or image, or the LP or QP that it holds."""

    name = "file"
    # None leaves a setting to the format or the family.
    parameters = {
        key: [None] for key in (*READING, *REGRESSION, "intercept", *IMAGING, "seed", "checksum")
    }

    def get_data(self) -> dict[str, Instance | None]:
        settings = self.given_settings()
        if settings.pop("path", None) is None:
            if settings:
                raise DatasetError("the file dataset needs path=")
            return {"instance": None}  # which the objective skips
        expected = settings.pop("checksum", self.source["checksum"])
        location = self.source["location"]
        with one_line_errors():
            if file_checksum(location) != expected:
                raise ValueError(f"{location}: the file has changed since its checksum was taken")
            instance, account = from_file(location, seed_shift=command_seed(self), **settings)
        print(f"Read {account}")
        return {"instance": instance}

    def given_settings(self) -> dict[str, Any]:
        return {key: value for key, value in parameters_of(self).items() if value is not None}

    @cached_property
    def source(self) -> dict[str, str]:
        """Fixed in the process that was given the path: a worker may start in another folder."""
        if self.path is None:
            return {}
        with one_line_errors():
            path = typed_path(str(self.path), self.checksum)
            location = str(Path(path).expanduser().absolute())
            return {"path": path, "location": location, "checksum": file_checksum(location)}

    def __repr__(self) -> str:
        # The checksum has to be in the name. benchopt caches each point of a restarted solver
        # under the dataset's name alone, and merged results are grouped by it.
        settings = self.given_settings()
        if self.source:
            settings["path"] = self.source["path"]
            settings.setdefault("checksum", self.source["checksum"])
        listed = ",".join(f"{key}={value}" for key, value in settings.items())
        return f"{self.name}[{listed}]" if listed else self.name

    def key_state(self) -> dict[str, Any]:
        return {"source": self.source}
