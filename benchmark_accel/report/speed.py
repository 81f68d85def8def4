"""The view of configs/speed: `solve` and its iteration against each group of rivals."""

import math
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from benchmark_accel.formats import csv_text, markdown_table
from benchmark_accel.instances.reference import ESTIMATES
from benchmark_accel.report.costs import Outcome, judge
from benchmark_accel.report.names import setting, split_name
from benchmark_accel.report.runs import Run
from benchmark_accel.report.study_files import StudyFiles
from benchmark_accel.storage import write_text

Row = dict[str, Any]


class Target(NamedTuple):
    """On each instance of the config, be `must` times faster than the fastest of `rivals`."""

    family: str
    config: str
    rivals: tuple[str, ...]
    must: float = math.nan
    aim: float = math.nan


# Our finisher's own method, in NumPy. PyProximal lends it only the Douglas–Rachford loop.
ADMM = "PyProximal's loop"
COORDINATE_DESCENT = ("scikit-learn", "skglm", "celer")
SPEED_TARGETS = [
    Target("TV denoising", "denoising", ("scikit-image",), must=20, aim=50),
    Target("TV deblurring", "deblurring", ("PyProximal", "copt"), must=5, aim=10),
    Target("TV deblurring", "deblurring", (ADMM,), must=5, aim=10),
    Target("Fused LASSO", "fused-lasso", ("PyProximal",), must=2, aim=10),
    Target("Fused LASSO", "fused-lasso", ("Clarabel", "OSQP", "SCS"), must=5, aim=20),
    Target("LASSO", "lasso", COORDINATE_DESCENT, must=1, aim=3),
    # No target was set for these rows, where the rivals are at their strongest.
    Target("Light TV denoising", "light-denoising", ("scikit-image",)),
    Target("Fused LASSO", "fused-lasso", ("copt",)),
    Target("Easy LASSO", "easy-lasso", COORDINATE_DESCENT),
]
CONFIGS = list(dict.fromkeys(target.config for target in SPEED_TARGETS))
TITLES = {
    "ratios": "Time to the same true error",
    "bandwidth": "The denoising kernel against a plain copy",
    "scale": "Scale",
    "machine": "Hardware and versions",
    "settings": "Every form of every rival, at its best setting",
}
FILES = ["speed.md", *(f"{n}.csv" for n in TITLES), *(f"speed-{n}.parquet" for n in CONFIGS)]
# speed.md shows these columns of ratios.csv.
SHOWN = [
    *("problem", "instance", "fastest rival", "rival ms", "solve ms", "solve ratio"),
    *("iteration ms", "iteration ratio", "must", "aim", "verdict", "checking %"),
]


def write_speed(results: Path, measured: dict[str, list[Row]], out: Path, quick: bool) -> None:
    """Write `FILES` into `out`. `measured` holds the tables that come from no race."""
    files = StudyFiles(results, "speed", CONFIGS)
    tables = defaultdict(list, measured, machine=_machine(files))
    for target in SPEED_TARGETS:
        for name, runs in files.runs[target.config].items():
            case = {"problem": target.family, "instance": files.labels[name]}
            ratios, settings = race_rows(Target(*target[:3]) if quick else target, runs)
            tables["ratios"].append(case | ratios)
            tables["settings"] += [case | row for row in settings]
    page = ["# Speed\n"]
    if quick:
        page.append("This was a quick run on small instances, to which no target applies.\n")
    with files.installed_into(out) as staged:
        for name in filter(tables.get, TITLES):
            frame = pd.DataFrame(tables[name])
            write_text(staged / f"{name}.csv", csv_text(frame))
            shown = frame.reindex(columns=SHOWN) if name == "ratios" else frame
            page += [f"## {TITLES[name]}\n", markdown_table(shown)]
        write_text(staged / "speed.md", "\n".join(page))


def lacks_a_time(results: Path, config: str) -> bool:
    """Whether the config's budget was too short for us, or for a whole group of rivals."""
    return any(
        all(run.status == "timeout" for run in group)
        for runs in StudyFiles(results, "speed", [config]).runs[config].values()
        for side in [
            ("solve",),
            ("ACV-I",),
            *(t.rivals for t in SPEED_TARGETS if t.config == config),
        ]
        if (group := [run for run in runs if _library(run) in side])
    )


def race_rows(target: Target, runs: list[Run]) -> tuple[Row, list[Row]]:
    """The row of ratios, and a row for each rival form.

    A ratio above 1 favours us. It is 0 if we missed the error, and absent if all rivals did.
    """
    first, tol = runs[0], runs[0].environment["target"]
    if first.reference_proof in ESTIMATES or not first.reference_error <= tol / 10:
        known = "estimated" if first.reference_proof in ESTIMATES else "known roughly"
        return {"verdict": f"not measured: the reference optimum is only {known}"}, []
    by_solver: dict[str, dict[int, list[Run]]] = defaultdict(lambda: defaultdict(list))
    for run in runs:
        by_solver[run.solver][run.environment["threads"]].append(run)
    ours, forms = defaultdict[str, Outcome](Outcome), []
    for by_threads in by_solver.values():
        outcomes = [judge(by_threads[n], "time", tol) for n in sorted(by_threads)]
        # A rival gets its better thread count. We get the most, as a user does.
        if (library := _library(outcomes[0].runs[0])) in target.rivals:
            forms.append(min(outcomes, key=lambda outcome: outcome.cost))
        else:
            ours[library] = outcomes[-1]
    solve, iteration = ours["solve"], ours["ACV-I"]
    best = min(forms, key=lambda outcome: outcome.cost, default=Outcome())
    rival = best.runs[0] if best.cost < math.inf else None
    theirs = best.cost if rival else math.nan
    absent = {_library(f.runs[0]) for f in forms if f.status == "not installed"}
    if absent:
        verdict = f"not installed: {', '.join(sorted(absent))}"
    elif rival is None:
        verdict = "no rival reached the error"
    else:
        verdict = _verdict(target, theirs / solve.cost)
        if (second := _verdict(target, theirs / iteration.cost)) != verdict:
            verdict = f"solve: {verdict}; iteration: {second}"
    extremes = [a / b for a in best.costs if rival for b in iteration.costs]
    proved = [run for run in solve.runs if run.status == "converged"]
    stopped = [run for run in iteration.runs if run.status == "converged"]
    ratios = {
        "against": ", ".join(target.rivals),
        "target error": tol,
        "fastest rival": f"{_library(rival)} ({setting(rival.solver, 'form')})" if rival else "",
        "rival ms": 1e3 * theirs,
        "iteration ms": 1e3 * iteration.cost,
        "iteration ratio": theirs / iteration.cost,
        "lowest ratio": min(extremes, default=math.nan),
        "highest ratio": max(extremes, default=math.nan),
        "solve ms": 1e3 * solve.cost,
        "solve ratio": theirs / solve.cost,
        "must": target.must,
        "aim": target.aim,
        "verdict": verdict,
        "checking %": 100 * pd.Series([run.environment["checking"] for run in proved]).median(),
        "iterations": int(stopped[0].last_effort) if stopped else None,
        "solve iterations": proved[0].environment["n_iter"] if proved else None,
        "solve error": max((run.error[-1] for run in proved), default=math.nan),
        "back end": stopped[0].backend if stopped else "",
    }
    return ratios, [_form_row(form, iteration.cost) for form in forms]


def _library(run: Run) -> str:
    is_admm = setting(run.solver, "form").startswith("admm")
    return ADMM if is_admm else split_name(run.solver)[0].removeprefix("CVXPY-")


def _verdict(target: Target, ratio: float) -> str:
    if math.isnan(target.must):
        return "faster" if ratio >= 1 else "slower"
    if ratio >= target.aim:
        return "aim met"
    return "met" if ratio >= target.must else "missed"


def _form_row(form: Outcome, our_seconds: float) -> Row:
    reached = [run for run in form.runs if run.status == "converged" and form.cost < math.inf]
    run = reached[0] if reached else next(r for r in form.runs if r.status != "converged")
    seconds = form.cost if reached else math.nan
    how = f"{run.note}, threads: {run.environment['threads']}" if reached else run.note
    return {
        "library": _library(run),
        "setting": f"{setting(run.solver, 'form')}, {how}",
        "ms": 1e3 * seconds,
        "repeats": len(reached),
        "error": max((run.error[-1] for run in reached), default=math.nan),
        "ratio": seconds / our_seconds,
    }


def _machine(files: StudyFiles) -> list[Row]:
    keys = {"CPU": "cpu", "cores": "cores", "BLAS": "blas", "source digest": "source_digest"}
    seen = defaultdict(set)
    for runs in (runs for config in files.runs.values() for runs in config.values()):
        for record in (run.environment for run in runs):
            facts = {item: record[key] for item, key in keys.items()} | record["packages"]
            for item, value in facts.items():
                seen[item].add(str(value))
    return [{"item": item, "value": "; ".join(sorted(values))} for item, values in seen.items()]
