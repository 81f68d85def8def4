"""Runs benchopt on a copy of the benchmark, as a user would."""

import os
import signal
import subprocess
import sys
import warnings
from contextlib import chdir
from pathlib import Path

from benchopt.cli.main import run as run_command
from benchopt.results import read_results

ROOT = Path(__file__).parents[1]
SMALL = "fused-lasso[design=diabetes,reg=0.01,sparsity=1,l2=0]"


def run_here(benchmark, *arguments):
    """`benchopt run` in this process. Returns the rows of the result file."""
    with chdir(benchmark), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*already exists")  # two result files in one second
        run_command.main([".", "--no-plot", *map(str, arguments)], standalone_mode=False)
    return latest_results(benchmark)


def start_benchopt(benchmark, *arguments, library=ROOT):
    return subprocess.Popen(
        [sys.executable, "-m", "benchopt", *map(str, arguments)],
        cwd=benchmark,
        env={**os.environ, "PYTHONPATH": str(library)},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        # A shell's background job ignores Ctrl-C, and would pass that on.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def run_apart(benchmark, *arguments, library=ROOT):
    """`benchopt run` in a process of its own. Returns the rows of the result file."""
    process = start_benchopt(benchmark, "run", ".", "--no-plot", *arguments, library=library)
    output, _ = process.communicate()
    assert process.returncode == 0, output
    return latest_results(benchmark)


def latest_results(benchmark):
    files = (benchmark / "outputs").glob("*.parquet")
    return read_results(max(files, key=lambda path: path.stat().st_mtime_ns))


def last_rows(results):
    return results[results.objective_status != "running"].set_index("solver_name")


def add_solver(benchmark, name, base, body):
    """Write a solver whose class has the given indented body."""
    (benchmark / "solvers" / f"{name}.py").write_text(
        "import ctypes, itertools, os, pathlib, time\n"
        "import numpy as np\n"
        "import benchmark_accel as ba\n"
        "from benchopt import BaseSolver\n"
        "from benchmark_accel.harness.solvers import *\n"
        "HERE = pathlib.Path(__file__).parents[1]\n"
        f"class Solver({base}):\n"
        f"        name = {name!r}\n{body}\n"
    )
