"""What the user typed, which benchopt does not pass on to a benchmark."""

import os
import shlex
import sys
from pathlib import Path

import click
import yaml

# Worker processes inherit it. Anything pickled to them would become part of the cache key.
COMMAND_VARIABLE = "BENCHMARK_ACCEL_COMMAND"
LIMITS = ("timeout", "max_runs")


def remember_command() -> None:
    if _run_context():
        os.environ[COMMAND_VARIABLE] = shlex.join(["benchopt", *sys.argv[1:]])


def command_line() -> str:
    return os.environ.get(COMMAND_VARIABLE, "")


def limits_left_unset() -> list[str]:
    """Those of `LIMITS` that neither the `benchopt run` command nor its config file gave."""
    context = _run_context()
    if context is None:
        return []
    config_file = context.params["config_file"]
    config = yaml.safe_load(Path(config_file).read_bytes()) if config_file else {}
    configured = {key.replace("-", "_") for key in config}
    return [
        name
        for name in LIMITS
        if name not in configured
        and context.get_parameter_source(name) is click.core.ParameterSource.DEFAULT
    ]


def _run_context() -> click.Context | None:
    context = click.get_current_context(silent=True)
    return context if context and "max_runs" in context.params else None
