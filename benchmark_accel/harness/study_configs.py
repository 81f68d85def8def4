"""Runs the configs of a study, as `benchopt run` does, on a copy of the benchmark in the cache."""

import hashlib
import math
import shutil
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import chdir, contextmanager
from pathlib import Path
from tempfile import mkdtemp
from typing import Any
from unittest.mock import patch

import click
import yaml

from benchmark_accel.harness import benchopt_private as private
from benchmark_accel.harness.scaffold import copy_benchmark
from benchmark_accel.storage import cache_folder

_DIGITS = "fused-lasso[design=digits,reg=0.01,sparsity=1,l2=0]"
# What a quick run takes in place of each config's datasets. It leaves out the other configs.
QUICK = {
    "speed/denoising": ["tv-denoising[size=48]"],
    "speed/light-denoising": ["tv-denoising[size=48,weight=0.05]"],
    "speed/deblurring": ["tv-deblurring[size=32]"],
    "speed/fused-lasso": ["fused-lasso[design=diabetes-quadratic,reg=0.005,sparsity=1,l2=0]"],
    "speed/lasso": ["lasso[design=diabetes-quadratic,reg=0.01,l2=0,loss=squared]"],
    "speed/easy-lasso": ["lasso[design=digits,reg=0.01,l2=0,loss=squared]"],
    "speed/ct": ["suite[name=ct-small]"],
    "speed/trend": ["suite[name=trend-small]"],
    "speed/sparse-regression": ["suite[name=logistic-small]"],
    "speed/programs": ["suite[name=flow-small]"],
    "speed/small-stopping": ["suite[name=denoising-small]"],
    "speed/threads": ["suite[name=denoising-small]"],
    "steps/seen": [_DIGITS, "tv-denoising[size=48]"],
    "steps/additions-seen": [_DIGITS],
    "steps/pddy": [_DIGITS],
}
LONGEST_RETRY = 20  # seconds


@contextmanager
def raced(
    study: str,
    quick: bool,
    out: Path,
    needs_longer: Callable[[Path, str], bool] = lambda results, config: False,
    chosen: Sequence[str] | None = None,
    own: Mapping[str, list[Any]] | None = None,
) -> Iterator[Path]:
    """The folder of the result files of configs/`study`/*.yml, or of the `chosen` among them.

    `own` gives a config other datasets than those that it lists.
    A config runs again on a larger budget if `needs_longer(folder, its name)` says so.
    The copy is kept until the block ends without an error, so that benchopt's cache lets the same
    command resume. It is then removed, so that the next one measures afresh.
    """
    key = hashlib.sha256(repr([study, quick, out.resolve(), chosen]).encode()).hexdigest()[:16]
    folder = cache_folder().resolve() / "unfinished" / key
    try:
        copy_benchmark(folder)
    except OSError:  # a read-only cache costs the resuming, not the result
        copy_benchmark(folder := Path(mkdtemp()))
    shutil.rmtree(folder / "outputs", ignore_errors=True)
    finished = {folder}
    for config in sorted((folder / "configs" / study).glob("*.yml")):
        name = f"{study}/{config.stem}"
        if (quick and name not in QUICK) or not (chosen is None or config.stem in chosen):
            continue
        settings = yaml.safe_load(config.read_bytes())
        if datasets := (own or {}).get(config.stem) or (quick and QUICK[name]):
            config.write_text(yaml.safe_dump(settings | {"dataset": datasets}), encoding="utf-8")
        _run(folder, arguments := [".", "--config", f"configs/{name}.yml", *["-r1"] * quick])
        for budget in (factor * settings.get("timeout", math.inf) for factor in (4, 16)):
            if budget <= LONGEST_RETRY and needs_longer(folder / "outputs", config.stem):
                (folder / "outputs" / f"{study}-{config.stem}.parquet").unlink()
                _run(folder, [*arguments, f"--timeout={budget}"])
        finished.add(private.cache_folder())  # which benchopt's settings may have put elsewhere
    yield folder / "outputs"
    for each in finished:
        shutil.rmtree(each, ignore_errors=True)


def _run(folder: Path, arguments: list[str]) -> None:
    # The result file records the command, which it reads from sys.argv.
    with chdir(folder), patch.object(sys, "argv", ["benchopt", "run", *arguments]):
        try:
            private.run_command().main(arguments, standalone_mode=False)
        except click.Abort:
            raise KeyboardInterrupt from None
