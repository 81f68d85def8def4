"""The speed study's configs, verdicts and files. Nothing here depends on how fast anything is."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from benchopt.benchmark import Benchmark, _list_parametrized_classes
from benchopt_runs import ROOT

from benchmark_accel.cli import main
from benchmark_accel.harness import study_configs
from benchmark_accel.harness.scaffold import copy_benchmark
from benchmark_accel.report import speed
from benchmark_accel.report.names import Entry
from benchmark_accel.report.runs import Run
from benchmark_accel.storage import cache_folder
from benchmark_accel.studies import scale

TARGET = speed.Target("LASSO", "lasso", ("skglm", "celer"), must=2, aim=10)


def runs_of(solver, *times, threads=1, status="converged", proof="gap", reference_error=0.0):
    """An infinite time is a repetition that was given up."""
    return [
        Run(
            **dict.fromkeys(["problem", "dataset", "checksum", "backend", "date", "note"], ""),
            reference_error=reference_error,
            reference_proof=proof,
            solver=solver,
            entry=Entry(solver),
            repetition=repetition,
            status="timeout" if time == math.inf and status == "converged" else status,
            error=np.array([1.0, 0.0 if time < math.inf else 1.0]),
            last_effort=7,
            spent={"time": np.array([0.0, time])},
            environment={"target": 1e-6, "threads": threads, "checking": 0.1, "n_iter": 5},
            images={},
        )
        for repetition, time in enumerate(times)
    ]


@pytest.mark.parametrize(
    ("iteration", "solve", "verdict"),
    [(1, 1, "aim met"), (4, 8, "solve: missed; iteration: met"), (math.inf, math.inf, "missed")],
)
def test_the_verdict_is_against_the_fastest_rival_that_reached_the_error(iteration, solve, verdict):
    runs = [
        *runs_of("skglm[form=failed]", math.inf),
        *runs_of("skglm[form=fast]", 9, 12, 90),
        *runs_of("celer[form=slow]", 50),
        *runs_of("copt[form=of another row]", 0.1),
        *runs_of("solve", solve),
        *runs_of("ACV-I[backend=auto]", iteration),
    ]
    row, forms = speed.race_rows(TARGET, runs)
    assert (row["fastest rival"], row["rival ms"]) == ("skglm (fast)", 12_000)
    assert row["verdict"] == verdict
    assert [form["repeats"] for form in forms] == [0, 3, 1]


def test_only_a_rival_gets_the_better_thread_count():
    runs = [r for s in ("solve", "celer") for n in (1, 2) for r in runs_of(s, 3 * n, threads=n)]
    assert speed.race_rows(TARGET, runs)[0]["solve ratio"] == 0.5


@pytest.mark.parametrize(
    ("options", "verdict"),
    [
        ({}, "no rival reached the error"),
        ({"status": "not installed"}, "not installed: celer"),
        ({"proof": "estimated"}, "not measured: the reference optimum is only estimated"),
        ({"reference_error": 2e-7}, "not measured: the reference optimum is only known roughly"),
    ],
)
def test_a_race_that_shows_nothing_keeps_its_row_and_gives_no_ratio(options, verdict):
    row, _ = speed.race_rows(TARGET, [*runs_of("celer", math.inf, **options), *runs_of("solve", 1)])
    assert row["verdict"] == verdict and math.isnan(row.get("solve ratio", math.nan))


@pytest.mark.parametrize("name", speed.CONFIGS)
def test_a_config_races_every_form_of_every_rival_at_its_best_step(name):
    config = yaml.safe_load(Path(ROOT, "configs", "speed", f"{name}.yml").read_bytes())
    benchmark = Benchmark(ROOT)
    datasets = benchmark.check_dataset_patterns(study_configs.QUICK[f"speed/{name}"])
    [(dataset, _)] = _list_parametrized_classes(*datasets)
    problem = dataset.get_data()["instance"].problem
    rivals = [
        pair for pair in benchmark.check_solver_patterns(config["solver"]) if "form" in pair[1]
    ]
    for solver, parameters in rivals:
        assert sorted(parameters["form"]) == sorted(solver.library.forms(problem))
        assert parameters.get("steps", "best") == "best"
    shown = {rival for t in speed.SPEED_TARGETS if t.config == name for rival in t.rivals}
    assert {solver.library.name for solver, _ in rivals} == shown - {speed.ADMM}


def race_only(monkeypatch, solvers, timeout):
    """Shrinks the quick study to these solvers on one small LASSO."""

    def copy(folder):
        copy_benchmark(folder)
        path = folder / "configs" / "speed" / "lasso.yml"
        config = yaml.safe_load(path.read_bytes())
        path.write_text(yaml.dump(config | {"solver": solvers, "timeout": timeout}))

    wine = "lasso[design=wine,reg=0.1,l2=0,loss=squared]"
    monkeypatch.setattr(study_configs, "QUICK", {"speed/lasso": [wine]})
    monkeypatch.setattr(study_configs, "copy_benchmark", copy)


def test_an_interrupted_study_resumes_and_a_finished_one_measures_again(tmp_path, monkeypatch):
    def interrupt(size):
        [path] = cache_folder().glob("unfinished/*/outputs/speed-lasso.parquet")
        first.extend(pd.read_parquet(path).time)
        raise KeyboardInterrupt

    def times():
        assert main(command) == 0
        return pd.read_parquet(tmp_path / "speed-lasso.parquet").time.tolist()

    first, command = [], ["speed", "--quick", "--out", str(tmp_path)]
    race_only(monkeypatch, ["solve", "ACV-I[backend=auto]", "scikit-learn[form=lars]"], 60)
    monkeypatch.setattr(scale, "SHAPES", {"Fused LASSO, sparse": [(100, 1000)]})
    with monkeypatch.context() as patch:
        patch.setattr(scale, "bandwidth_row", interrupt)
        assert main(command) == 130
    assert times() == first
    assert (pd.read_csv(tmp_path / "settings.csv").error <= 1e-6).all()
    assert pd.read_csv(tmp_path / "ratios.csv")["solve error"][0] <= 1e-6
    assert pd.read_csv(tmp_path / "scale.csv")["non-zeros"].tolist() == [10_000]
    assert not speed.lacks_a_time(tmp_path, "lasso")

    monkeypatch.setattr(scale, "SHAPES", {})
    assert times() != first

    (tmp_path / "speed.md").write_text("my notes")
    assert main(command) == 1 and (tmp_path / "speed.md").read_text() == "my notes"


def test_a_budget_that_leaves_a_side_without_a_time_is_raised(tmp_path, monkeypatch):
    race_only(monkeypatch, ["scikit-learn[form=lars]"], 1e-9)
    with study_configs.raced("speed", True, tmp_path, speed.lacks_a_time) as results:
        [[run]] = speed.StudyFiles(results, "speed", ["lasso"]).runs["lasso"].values()
    assert (run.status, run.budget) == ("timeout", 16e-9)
