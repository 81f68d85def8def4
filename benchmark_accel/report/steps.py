"""The view of configs/steps: the automatic steps against the best constant ones, and PDDY."""

import math
from pathlib import Path
from typing import Any

import pandas as pd
from scipy.stats import gmean

from benchmark_accel.formats import write_table
from benchmark_accel.instances.reference import ESTIMATES
from benchmark_accel.report.names import setting
from benchmark_accel.report.runs import Run
from benchmark_accel.report.study_files import StudyFiles

CONFIGS = ["seen", "held-out", "pddy"]
FILES = ["steps.csv", "steps.md", "steps.tex", *(f"steps-{name}.parquet" for name in CONFIGS)]


def write_steps(results: Path, out: Path) -> str:
    """Write `FILES` into `out`, and return a one-line summary."""
    files = StudyFiles(results, "steps", CONFIGS)
    cases = [
        ({"instance": files.labels[name], "held out": held_out}, runs, files.runs["pddy"].get(name))
        for config, held_out in (("seen", "no"), ("held-out", "yes"))
        for name, runs in files.runs[config].items()
    ]
    if not cases:
        raise ValueError(f"{results} holds PDDY's results only")
    table = pd.DataFrame([case | _row(runs, pddy) for case, runs, pddy in cases])
    target = cases[0][1][0].environment["target"]
    with files.installed_into(out) as staged:
        write_table(staged / "steps", table, f"Iterations to a relative error of {target:g}")
    ratios = table["auto / grid"]
    return f"auto / grid: geometric mean {gmean(ratios):.2f}, worst {ratios.max():.2f}; see {out}"


def _row(runs: list[Run], pddy_runs: list[Run] | None) -> dict[str, Any]:
    if runs[0].reference_proof in ESTIMATES:
        raise ValueError(f"the reference optimum of {runs[0].dataset} is only estimated")
    auto, grid, fine = (
        [run for run in runs if setting(run.solver, "steps") == steps]
        for steps in ("auto", "best", "best-fine")
    )
    row = {
        "auto": _text(auto),
        "grid": _text(grid),
        "auto / grid": round(_count(auto) / _count(grid), 2),
        "auto / fine grid": round(_count(auto) / _count(fine), 2),
        "PDDY at its best": "",
        "PDDY / auto": "",
    }
    if pddy_runs:
        row["PDDY at its best"] = text = _text(pddy_runs)
        bound = ">" * text.startswith(">")
        row["PDDY / auto"] = f"{bound}{float(text.lstrip('>')) / _count(auto):.1f}"
    return row


def _count(runs: list[Run]) -> float:
    """The fewest iterations of these runs. One that broke down must not pass for a slow one."""
    for run in runs:
        if run.status not in ("converged", "timeout"):
            raise ValueError(f"{run.solver} on {run.dataset}: {run.status}, {run.note}")
    return min((run.last_effort for run in runs if run.status == "converged"), default=math.inf)


def _text(runs: list[Run]) -> str:
    if (count := _count(runs)) < math.inf:
        return f"{count:.0f}"
    return f">{min((run.environment.get('max_iter', 0) for run in runs), default=0)}"
