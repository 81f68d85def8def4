"""The hardware and software behind a measurement."""

import hashlib
import json
import os
import platform
from functools import cache
from importlib import metadata
from pathlib import Path

import numba
from threadpoolctl import threadpool_info

from benchmark_accel.harness.environment import cpu_name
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
        "CPU": cpu_name(),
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
