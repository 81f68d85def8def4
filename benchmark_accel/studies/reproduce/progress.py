"""Running measurements one by one, so that an interrupted run keeps what it has finished."""

import hashlib
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, Protocol

from tqdm import tqdm

import benchmark_accel
from benchmark_accel.storage import cached_json, source_digest

# What can change a measurement. Tables and figures are not in it; every run redraws them.
MEASURING_CODE = ("model", "methods", "accuracy", "instances", "studies/paper")
MEASURING_PACKAGES = ("numpy", "scipy", "scikit-learn")


class Job(Protocol):
    @property
    def name(self) -> str: ...

    def measure(self) -> Any: ...


def measure_all(title: str, jobs: Sequence[Job], folder: Path) -> list[Any]:
    """Each job's result, read from `folder` if this same code has already put it there."""
    library = Path(benchmark_accel.__file__).parent
    code = source_digest(*(library / part for part in MEASURING_CODE))
    versions = [version(package) for package in MEASURING_PACKAGES]
    results = []
    for job in tqdm(jobs, desc=f"{title:<14}", unit="run", mininterval=1, disable=not jobs):
        key = hashlib.sha256(f"{code} {versions} {job.name}".encode()).hexdigest()[:24]
        results.append(cached_json(folder / f"{key}.json", job.measure))
    return results
