"""Run the speed study and write its tables."""

import shutil
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from tqdm import tqdm

from benchmark_accel.formats import csv_text, markdown_table
from benchmark_accel.kernels import compile_kernels
from benchmark_accel.output_folder import check_free, install
from benchmark_accel.storage import cached_json, source_digest, write_text
from benchmark_accel.studies.speed.bandwidth import bandwidth_row
from benchmark_accel.studies.speed.machine import describe_machine, stored_on_this_machine
from benchmark_accel.studies.speed.race import race
from benchmark_accel.studies.speed.ratios import Row, ratio_row, setting_rows
from benchmark_accel.studies.speed.scaling import SHAPES, scaling_row
from benchmark_accel.studies.speed.stopping import RoughReference
from benchmark_accel.studies.speed.targets import Target, targets

Tables = dict[str, list[Row]]
TITLES = {
    "ratios": "Time to the same true error",
    "bandwidth": "The denoising kernel against a plain copy",
    "scale": "Scale",
    "machine": "Hardware and versions",
    "settings": "Every form of every rival, at its best setting",
}
# speed.md shows these columns of ratios.csv.
SHOWN = [
    *("problem", "instance", "fastest rival", "rival ms", "solve ms", "solve ratio"),
    *("iteration ms", "iteration ratio", "must", "aim", "verdict", "checking %"),
]


def measure_speed(out: Path, quick: bool = False) -> Path:
    """Write speed.md, whose path is returned, and a CSV file for each of its tables."""
    check_free(out, ["speed.md", *(f"{name}.csv" for name in TITLES)], "speed")
    compile_kernels()
    digest = source_digest()
    progress = stored_on_this_machine("unfinished run", digest, quick, str(out.resolve()))
    tables: Tables = defaultdict(list)
    for index, (title, measure) in enumerate(bar := tqdm(_measurements(quick), unit="case")):
        bar.set_description(title)
        for name, rows in cached_json(progress / f"{index}.json", measure).items():
            tables[name] += rows
    facts = {**describe_machine(), "source digest": digest}
    tables["machine"] = [{"item": item, "value": value} for item, value in facts.items()]
    _write(out, tables, quick)
    shutil.rmtree(progress, ignore_errors=True)  # so that the next run measures afresh
    return out / "speed.md"


def _measurements(quick: bool) -> list[tuple[str, Callable[[], Tables]]]:
    races = [(f"{t.family}, {c}", partial(_race, t, c)) for t in targets(quick) for c in t.cases]
    sizes = [128] if quick else [None, 2048]
    shapes = [(family, s) for family in SHAPES for s in SHAPES[family][: 1 if quick else None]]
    return [
        *races,
        ("Bandwidth", lambda: {"bandwidth": [bandwidth_row(size) for size in sizes]}),
        *((f"Scale, {family}", partial(_scale, family, shape)) for family, shape in shapes),
    ]


def _race(target: Target, label: str) -> Tables:
    rivals = [rival for rival in target.rivals if rival.is_installed()]
    case = {"problem": target.family, "instance": label}
    try:
        outcome = race(rivals, target.cases[label]().problem, target.tol)
    except RoughReference as error:
        return {"ratios": [case | {"verdict": f"not measured: {error}"}]}
    return {
        "ratios": [case | ratio_row(target, outcome)],
        "settings": [case | row for row in setting_rows(outcome)],
    }


def _scale(family: str, shape: tuple[int, int]) -> Tables:
    return {"scale": [scaling_row(family, shape)]}


def _write(out: Path, tables: Tables, quick: bool) -> None:
    page = ["# Speed\n"]
    if quick:
        page.append("This was a quick run on small instances, to which no target applies.\n")
    with TemporaryDirectory() as staged:
        for name in filter(tables.get, TITLES):
            frame = pd.DataFrame(tables[name])
            write_text(Path(staged, f"{name}.csv"), csv_text(frame))
            shown = frame.reindex(columns=SHOWN) if name == "ratios" else frame
            page += [f"## {TITLES[name]}\n", markdown_table(shown)]
        write_text(Path(staged, "speed.md"), "\n".join(page))
        install(Path(staged), out, "speed")
