"""Hooks into `benchopt run`, for which benchopt has no public ones. Other benchmarks are spared."""

import inspect
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from benchmark_accel.harness import benchopt_private as private
from benchmark_accel.harness.invocation import record_command, time_budget
from benchmark_accel.harness.runner import run_one
from benchmark_accel.harness.runs import FairSolver

# SLURM's default MaxArraySize is 1001.
DEFAULT_ARRAY_SIZE = 1000


def run_all(*arguments: Any, **options: Any) -> Any:
    call = inspect.signature(private.own_run_all).bind(*arguments, **options).arguments
    benchmark = call["benchmark"]
    if not getattr(benchmark.get_benchmark_objective(), "has_fair_rules", False):
        return private.own_run_all(**call)
    record_command()
    call["timeout"] = time_budget(call.get("timeout"))
    # The workers of a cluster start in a folder of their own.
    benchmark.benchmark_dir = benchmark.benchmark_dir.resolve()
    with (
        private.replaced(private.RUN_ONE, run_one),
        private.replaced(private.DISPATCH, dispatch),
        FairSolver.under_fair_rules(),
    ):
        return private.own_run_all(**call)


def dispatch(
    backend: str, benchmark: Any, run: Any, run_kwargs_iter: Iterable[Any], config: dict[str, Any]
) -> Iterator[Any]:
    """Send the runs to the workers, and yield their results."""
    config = dict(config)
    array_size = config.pop("max_array_size", DEFAULT_ARRAY_SIZE)
    if backend == "submitit" or config.keys() & {"dask_address", "dask_scheduler_file"}:
        # Such a cluster has its size already, and refuses the `n-jobs` of a run's config.
        config.pop("n_jobs", None)
    if backend != "submitit":
        yield from private.own_dispatch(backend, benchmark, run, run_kwargs_iter, config)
        return
    if type(array_size) is not int or array_size < 1:
        raise ValueError(f"max_array_size must be a positive integer, not {array_size!r}")
    # One array after another, which also keeps to the limits on running and on queued jobs.
    remaining = iter(run_kwargs_iter)
    while array := list(islice(remaining, array_size)):
        yield from private.own_dispatch(backend, benchmark, run, array, config)
