"""Finds the one problem that a command line names."""

import os
from pathlib import Path

import click

from benchmark_accel.harness.benchopt_private import Benchmark, parameter_sets, typed_options
from benchmark_accel.harness.scaffold import benchmark_source
from benchmark_accel.instances import Instance, suite_instance
from benchmark_accel.instances.files import from_file
from benchmark_accel.instances.suites import NAMES


def find_problem(text: str, benchmark: Path | None = None) -> tuple[Instance, str]:
    """The problem of a data file, a suite, or a dataset as `-d` takes it; and its full name."""
    if os.path.isfile(os.path.expanduser(text)):
        return from_file(text)
    if text in NAMES:
        return suite_instance(text), f"suite[name={text}]"
    try:
        return _of_dataset(text, benchmark or benchmark_source())
    except click.ClickException as error:
        raise ValueError(error.message) from error


def _of_dataset(text: str, folder: Path) -> tuple[Instance, str]:
    """A parameter that is not given takes the first value of the dataset's grid."""
    benchmark = Benchmark(folder)
    names, stem = benchmark.get_dataset_names(), text.partition("[")[0]
    if stem.lower() not in map(str.lower, names) and not stem.endswith(".py"):
        raise ValueError(f"{text!r} is neither a file nor one of the datasets {', '.join(names)}")
    _, unnamed, named = typed_options(text)
    for values in (unnamed, *named.values()):
        if isinstance(values, list) and len(values) > 1:
            raise ValueError(f"one problem is needed, but {text} lists {len(values)} values")
    kind, given = benchmark.check_dataset_patterns([text])[0]
    dataset = kind.get_instance(**next(parameter_sets(kind, given)))
    if (instance := dataset.get_data().get("instance")) is None:
        raise ValueError(f"{dataset} gives no problem without further parameters")
    return instance, str(dataset)
