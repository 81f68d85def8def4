"""The speed study's configs, tables and files. Nothing here depends on how fast anything is."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
import yaml
from benchopt.benchmark import Benchmark, _list_parametrized_classes
from benchopt_runs import ROOT
from sklearn.datasets import dump_svmlight_file

from benchmark_accel.cli import main
from benchmark_accel.harness import study_configs
from benchmark_accel.harness.scaffold import copy_benchmark
from benchmark_accel.report import speed, speed_views
from benchmark_accel.report.names import Entry
from benchmark_accel.report.runs import Run
from benchmark_accel.storage import cache_folder
from benchmark_accel.studies import scale

RACE = speed.Race("LASSO", "lasso", ("skglm", "celer"))


def runs_of(solver, *times, status="converged", proof="gap", reference_error=0.0, **facts):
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
            environment={"target": 1e-6, "threads": 1, "checking": 0.1, "n_iter": 5, **facts},
            images={},
        )
        for repetition, time in enumerate(times)
    ]


@pytest.mark.parametrize(
    ("iteration", "solve", "ratios", "note"),
    [(4, 8, (3, 1.5), ""), (math.inf, math.inf, (0, 0), "solve did not reach the error")],
)
def test_a_ratio_is_against_the_fastest_rival_that_reached_the_error(
    iteration, solve, ratios, note
):
    runs = [
        *runs_of("skglm[form=failed]", math.inf),
        *runs_of("skglm[form=fast]", 9, 12, 90),
        *runs_of("celer[form=slow]", 50),
        *runs_of("copt[form=of another row]", 0.1),
        *runs_of("solve", solve),
        *runs_of("ACV-I[backend=auto]", iteration),
    ]
    row, forms = speed.race_rows(RACE, runs)
    assert (row["fastest rival"], row["rival ms"]) == ("skglm (fast)", 12_000)
    assert (row["iteration ratio"], row["solve ratio"], row["note"]) == (*ratios, note)
    assert [form["repeats"] for form in forms] == [0, 3, 1]


def test_only_a_rival_gets_the_better_thread_count():
    runs = [r for s in ("solve", "celer") for n in (1, 2) for r in runs_of(s, 3 * n, threads=n)]
    assert speed.race_rows(RACE, runs)[0]["solve ratio"] == 0.5


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ({}, "no rival reached the error"),
        ({"status": "not installed"}, "not installed: celer"),
        ({"proof": "estimated"}, "not measured: the reference optimum is only estimated"),
        ({"reference_error": 2e-7}, "not measured: the reference optimum is only known roughly"),
    ],
)
def test_a_race_that_shows_nothing_keeps_its_row_and_gives_no_ratio(options, note):
    row, _ = speed.race_rows(RACE, [*runs_of("celer", math.inf, **options), *runs_of("solve", 1)])
    assert row["note"] == note and math.isnan(row.get("solve ratio", math.nan))


def test_programs_are_counted_among_those_that_a_solver_takes_and_false_verdicts_are_named():
    refused = runs_of("PDLP[form=auto]", math.inf, status="skipped")
    races = {
        "true": [*runs_of("PDLP", 2), *runs_of("solve", 1, verdict="converged", true_error=9e-7)],
        "inexact": [*refused, *runs_of("solve", math.inf, verdict="converged", true_error=3e-6)],
        "feasible": runs_of("solve", math.inf, verdict="infeasible", true_error=1.0),
        "slow": runs_of("solve", math.inf, verdict="time_limit", true_error=1.0),
        "unknown": runs_of("solve", 1, reference_error=1e-6),
    }
    rows, summary = speed_views.programs(races)
    assert "solve 1 of 4; PDLP 1 of 1" in summary and summary.endswith("solve: 2.")
    assert [row["note"][:8] for row in rows] == ["", "false ve", "false ve", "", "left out"]
    assert [row["PDLP ms"] for row in rows[:2]] == [2000, "not applicable"]


def test_a_solve_that_never_stops_weighs_on_the_median():
    times = {"quick": (2, 1), "late": (6, 2), "never": (math.inf, 1), "far": (math.inf, math.inf)}
    races = {
        name: [*runs_of("solve", stop), *runs_of("solve-unchecked", first)]
        for name, (stop, first) in times.items()
    }
    summary = speed_views.stopping(races).summary
    assert summary.startswith("3 of 4") and "median of 3.00" in summary and "On 1 of" in summary


def test_two_threads_are_set_against_one():
    runs = [*runs_of("solve", 3, threads=1), *runs_of("solve", 2, threads=2)]
    assert speed_views.threads({"image": runs}).rows[0]["speed-up"] == 1.5


def test_every_config_is_shown():
    assert {path.stem for path in Path(ROOT, "configs", "speed").iterdir()} == set(speed.CONFIGS)


# A small problem of the kind of each config that gives its rivals' forms by name.
ALIKE = {name: ["suite[name=poisson-deblurring-small]"] for name in ("poisson", "rough-poisson")}
ALIKE |= {"mri": ["suite[name=mri-small]"], "trend": ["suite[name=trend-ecg]"]}
ALIKE |= {"graph-tv": ["suite[name=mesh-tv]"]}
QUICK_ONES = ["denoising", "light-denoising", "deblurring", "fused-lasso", "lasso", "easy-lasso"]


@pytest.mark.parametrize(
    "name", [*QUICK_ONES, *(pytest.param(name, marks=pytest.mark.slow) for name in ALIKE)]
)
def test_a_config_races_every_form_of_every_rival_at_its_best_step(name):
    if name in ("trend", "graph-tv"):
        pytest.importorskip("pydicom"), pytest.importorskip("nilearn")
    config = yaml.safe_load(Path(ROOT, "configs", "speed", f"{name}.yml").read_bytes())
    benchmark = Benchmark(ROOT)
    patterns = ALIKE.get(name) or study_configs.QUICK[f"speed/{name}"]
    [(dataset, _)] = _list_parametrized_classes(*benchmark.check_dataset_patterns(patterns))
    problem = dataset.get_data()["instance"].problem
    rivals = [
        pair for pair in benchmark.check_solver_patterns(config["solver"]) if "form" in pair[1]
    ]
    for solver, parameters in rivals:
        assert sorted(np.ravel(parameters["form"])) == sorted(solver.library.forms(problem))
        assert parameters.get("steps", "best") == "best"
    shown = {rival for race in speed.RACES if race.config == name for rival in race.rivals}
    assert {solver.library.name for solver, _ in rivals} == shown - {speed.ADMM}


def race_only(monkeypatch, solvers, timeout, row="lasso"):
    """Shrinks the quick study to these solvers on one small LASSO."""

    def copy(folder):
        copy_benchmark(folder)
        path = folder / "configs" / "speed" / f"{row}.yml"
        config = yaml.safe_load(path.read_bytes())
        path.write_text(yaml.dump(config | {"solver": solvers, "timeout": timeout}))

    wine = "lasso[design=wine,reg=0.1,l2=0,loss=squared]"
    monkeypatch.setattr(study_configs, "QUICK", {f"speed/{row}": [wine]})
    monkeypatch.setattr(study_configs, "copy_benchmark", copy)


@pytest.mark.slow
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


def test_the_row_that_races_nothing_can_be_chosen_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(study_configs.private, "running_benchmark", lambda: None)  # as at first
    monkeypatch.setattr(scale, "SHAPES", {})
    assert main(["speed", "--quick", "--out", str(tmp_path), "--rows", "scale"]) == 0
    assert len(pd.read_csv(tmp_path / "bandwidth.csv")) > 0


def test_a_budget_that_leaves_a_side_without_a_time_is_raised(tmp_path, monkeypatch):
    race_only(monkeypatch, ["scikit-learn[form=lars]"], 1e-9)
    with study_configs.raced("speed", True, tmp_path, speed.lacks_a_time) as results:
        [[run]] = speed.StudyFiles(results, "speed", ["lasso"]).runs["lasso"].values()
    assert (run.status, run.budget) == ("timeout", 16e-9)


@pytest.mark.slow
def test_chosen_rows_race_the_users_files_and_keep_the_other_rows(tmp_path, capsys):
    folder, out = tmp_path / "my programs, 2", tmp_path / "out"
    folder.mkdir()
    (folder / "README.md").write_text("no program")
    for name, upper in {"tiny": 5.0, "infeasible": 0.1}.items():
        rows = {"A": np.vstack([np.ones(2), np.eye(2)]), "l": [1.0, 0, 0], "u": [9, upper, upper]}
        scipy.io.savemat(folder / f"{name}.mat", {"P": np.eye(2), "q": [1.0, 2.0], **rows})
    command = ["speed", "--quick", "--out", str(out), "--rows"]
    assert main([*command, "trend"]) == 0
    ratios = (out / "ratios.csv").read_text()
    assert main([*command, "programs", "--programs", str(folder)]) == 0
    assert "infeasible.mat is left out" in capsys.readouterr().out
    assert (out / "ratios.csv").read_text() == ratios and "Clarabel" in ratios
    page = (out / "speed.md").read_text()
    assert "tiny.mat" in page and "solve 1 of 1; Clarabel 1 of 1" in page


@pytest.mark.slow
def test_a_design_is_raced_with_both_losses_and_two_weights(tmp_path, monkeypatch):
    race_only(monkeypatch, ["solve", "scikit-learn", "liblinear"], 60, "sparse-regression")
    X = np.random.default_rng(0).standard_normal((40, 8))
    dump_svmlight_file(X, np.sign(X[:, :3].sum(axis=1)), design := str(tmp_path / "texts.svm"))
    options = ["--rows", "sparse-regression", "--design", design, "--out", str(tmp_path / "out")]
    assert main(["speed", "--quick", *options]) == 0
    ratios = pd.read_csv(tmp_path / "out" / "ratios.csv")
    assert ratios.instance.nunique() == 4 and (ratios["solve ratio"] > 0).all()
    assert pd.read_csv(tmp_path / "out" / "settings.csv").library.tolist().count("liblinear") == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--rows", "tomography"], "no row 'tomography'"),
        (["--quick", "--rows", "mri"], "no row 'mri'"),
        (["--rows", "ct", "--programs", "."], "which --rows leaves out"),
        (["--programs", "."], "holds no program"),
        (["--design", "absent.svm"], "no such file"),
        (["--results", ".", "--rows", "ct"], "races nothing"),
    ],
)
def test_a_bad_choice_fails_before_any_race(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["speed", *arguments]) == 1 and message in capsys.readouterr().err
