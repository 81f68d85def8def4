"""The conditions of a run: the thread count it is held to, and the record of where it ran."""

import gc
import json
import os
import platform
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numba
from scipy import fft
from threadpoolctl import ThreadpoolController

from benchmark_accel.harness.invocation import command_line
from benchmark_accel.storage import source_digest

FORMAT = 1
ROOT = Path(__file__).parents[2]
CORE_PACKAGES = ("benchopt", "numba", "numpy", "scikit-learn", "scipy")
THREAD_VARIABLES = (
    "BLIS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "RAYON_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)

# The source that this process imported, whatever is edited while it runs.
LIBRARY_DIGEST = source_digest()


@contextmanager
def timing_conditions(threads: int) -> Iterator[None]:
    """Hold BLAS, OpenMP, Numba and scipy.fft to `threads`. Enter it after the solver's imports."""
    with ExitStack() as stack:
        # Asking Numba starts its threads. The child process, started with `threads`, need not ask.
        if threads < numba.config.NUMBA_NUM_THREADS:  # type: ignore[attr-defined]
            stack.callback(numba.set_num_threads, numba.get_num_threads())
            numba.set_num_threads(threads)
        stack.enter_context(ThreadpoolController().limit(limits=threads))
        stack.enter_context(fft.set_workers(threads))
        # Else a collection that walks the objects of earlier runs could land in this one's time.
        gc.freeze()
        stack.callback(gc.unfreeze)
        yield


def usable_cores() -> int:
    """Those that this process may run on, which under SLURM are those of its task."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def describe_environment(modules: Iterable[str], **settings: Any) -> str:
    """JSON for the result file. `modules` are the solver's own requirements."""
    return json.dumps(
        {
            "format": FORMAT,
            "commit": _commit(),
            "source_digest": LIBRARY_DIGEST,
            "packages": {"python": platform.python_version(), **package_versions(modules)},
            "cpu": cpu_name(),
            "blas": _blas(),
            "command": command_line(),
            **settings,
        }
    )


def package_versions(modules: Iterable[str] = ()) -> dict[str, str]:
    """Versions of the core packages and of those installed that provide `modules`."""
    names = set(CORE_PACKAGES)
    for module in modules:
        names.update(_providers().get(module.partition(".")[0], ()))
    return {name: _version(name) for name in sorted(names)}


_providers = cache(metadata.packages_distributions)
_version = cache(metadata.version)


@cache
def _commit() -> str:
    """The checkout's commit, or the one pip installed from; empty if neither is known."""
    with suppress(OSError, subprocess.CalledProcessError):
        if (ROOT / ".git").exists():
            # `store` writes curves while its later workers start, and they are no change of code.
            changes = _git("status", "--porcelain", "-uno", ":!benchmark_accel/stored/curves")
            return _git("rev-parse", "HEAD") + "-dirty" * bool(changes)
    with suppress(metadata.PackageNotFoundError, KeyError):
        origin = metadata.distribution("benchmark-accel").read_text("direct_url.json")
        return json.loads(origin or "{}")["vcs_info"]["commit_id"]
    return ""


def _git(*arguments: str) -> str:
    command = ["git", "--no-optional-locks", "-C", os.fspath(ROOT), *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


@cache
def cpu_name() -> str:
    return linux_field("cpuinfo", "model name") or platform.processor() or platform.machine()


def linux_field(file: str, name: str) -> str | None:
    """A `name: value` line of a file under /proc, where there is one."""
    with suppress(OSError):
        for line in Path("/proc", file).read_text().splitlines():
            if line.startswith(name):
                return line.partition(":")[2].strip()
    return None


@cache
def _blas() -> str:
    libraries = ThreadpoolController().select(user_api="blas").info()
    return ", ".join(sorted({f"{lib['internal_api']} {lib['version']}" for lib in libraries}))
