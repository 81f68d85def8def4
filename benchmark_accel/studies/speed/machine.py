"""The hardware and software behind a measurement."""

import hashlib
import json
import os
import platform
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

import numba
from threadpoolctl import threadpool_info

from benchmark_accel.storage import cache_folder

PACKAGES = (
    *("numpy", "scipy", "numba", "scikit-learn", "celer", "skglm", "scikit-image"),
    *("pyproximal", "pylops", "copt", "cvxpy", "clarabel", "osqp", "scs"),
)


@cache
def describe_machine() -> dict[str, str]:
    blas = {
        f"{pool['internal_api']} {pool['version']}, threads: {pool['num_threads']}"
        for pool in threadpool_info()
        if pool["user_api"] == "blas"
    }
    facts = {
        "CPU": f"{linux_field('cpuinfo', 'model name') or platform.processor()}",
        "cores": str(os.cpu_count()),
        "system": f"{platform.system()} {platform.machine()}",
        "BLAS": "; ".join(sorted(blas)),
        "Numba threads": str(numba.get_num_threads()),
        "Python": platform.python_version(),
    }
    for package in PACKAGES:
        try:
            facts[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            facts[package] = "not installed"
    return facts


def stored_on_this_machine(*key: object) -> Path:
    """A place in the cache for timings, which mean nothing on other hardware or versions."""
    digest = hashlib.sha256(json.dumps([key, describe_machine()]).encode()).hexdigest()
    return cache_folder() / "speed" / digest[:24]


def linux_field(file: str, name: str) -> str | None:
    """A `name: value` line of a file under /proc, where there is one."""
    with suppress(OSError):
        for line in Path("/proc", file).read_text().splitlines():
            if line.startswith(name):
                return line.partition(":")[2].strip()
    return None
