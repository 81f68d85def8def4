"""`benchmark-accel report`."""

import json
import tempfile
from pathlib import Path

from benchmark_accel.formats import csv_text, write_table
from benchmark_accel.harness.result_files import latest_result_file
from benchmark_accel.harness.stopping import TARGETS
from benchmark_accel.output_folder import check_free, install
from benchmark_accel.report import records, tables
from benchmark_accel.report.costs import comparisons
from benchmark_accel.report.figures import write_figures
from benchmark_accel.report.manifest import manifest
from benchmark_accel.report.page import render_page
from benchmark_accel.report.runs import read_results
from benchmark_accel.storage import write_text


def write_report(results: Path | None, out: Path) -> Path:
    """Report on a result file, by default the latest in ./outputs. Returns the page's path.

    An earlier report in `out` is replaced. Any other file in the way is a ValueError.
    """
    source = latest_result_file(Path("outputs")) if results is None else Path(results)
    out = Path(out)
    check_free(out, ["index.html", "manifest.json"])  # the likely clashes, before the long work
    with tempfile.TemporaryDirectory() as staged:
        _write_files(source, Path(staged))
        install(Path(staged), out)
    return out / "index.html"


def _write_files(source: Path, folder: Path) -> None:
    results = read_results(source)
    compared = comparisons(results)
    shown = [tables.statuses_table(results)]
    for comparison in compared:
        shown += [tables.winners_table(comparison), tables.costs_table(comparison)]
        shown += [tables.summary_table(comparison, target) for target in TARGETS]
    for table in shown:
        write_table(folder / "tables" / table.stem, table.frame, table.caption)
    write_text(folder / "data/runs.csv", csv_text(records.run_records(results)))
    write_text(folder / "data/costs.csv", csv_text(records.cost_records(compared)))
    write_text(folder / "data/scores.csv", csv_text(records.score_records(compared)))
    origin = manifest(results, source)
    write_text(folder / "manifest.json", json.dumps(origin, indent=2) + "\n")
    pictures = write_figures(compared, folder / "figures")
    page = render_page(compared, {table.stem: table for table in shown}, pictures, origin)
    write_text(folder / "index.html", page)
