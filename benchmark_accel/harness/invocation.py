"""What the user typed, which benchopt does not pass on to a benchmark."""

import os
import shlex
import sys
from pathlib import Path

import click
import yaml

# Worker processes inherit it. Anything pickled to them would become part of the cache key.
COMMAND_VARIABLE = "BENCHMARK_ACCEL_COMMAND"

_typed_timeout: str | None = None


def observe_command() -> None:
    """Note the `benchopt run` command. Only the thread that parsed it can; others do nothing."""
    global _typed_timeout
    context = click.get_current_context(silent=True)
    if context is None or "max_runs" not in context.params:
        return
    os.environ[COMMAND_VARIABLE] = shlex.join(["benchopt", *sys.argv[1:]])
    config_file = context.params["config_file"]
    config = yaml.safe_load(Path(config_file).read_bytes()) if config_file else {}
    _typed_timeout = context.params["timeout"] or str(config.get("timeout", ""))


def command_line() -> str:
    return os.environ.get(COMMAND_VARIABLE, "")


def typed_timeout() -> str | None:
    """As the command or its config file gave it: empty if neither did, None if not a command."""
    return _typed_timeout
