"""The speed study's searches, verdicts and files. Nothing here depends on how fast anything is."""

import math
from contextlib import suppress

import pandas as pd
import pytest

from benchmark_accel import instances
from benchmark_accel.competitors.base import Iterating, Stop
from benchmark_accel.competitors.lasso_libraries import ScikitLearn
from benchmark_accel.studies.speed import measure_speed, study
from benchmark_accel.studies.speed.race import Race, Timing
from benchmark_accel.studies.speed.ratios import ratio_row
from benchmark_accel.studies.speed.search import LADDERS, Setting, best_settings
from benchmark_accel.studies.speed.stopping import Probe, Watch, least_effort
from benchmark_accel.studies.speed.targets import Target


@pytest.mark.parametrize("start", [1, 700, 10**5])
@pytest.mark.parametrize("error", [lambda n: n**-2, lambda n: 0.98**n, lambda n: 1.0 * (n < 300)])
def test_least_effort_is_within_its_resolution_of_an_exhaustive_search(start, error):
    least = next(n for n in range(1, 10**4) if error(n) <= 1e-6)
    found = least_effort(lambda n: Probe(n, error(n), 0.0), 1e-6, start, LADDERS["iteration"], 1.0)
    assert least <= found.effort <= 1.04 * least


def test_a_dip_under_the_target_does_not_count():
    watch = Watch(lambda n: 0.0 if 10 <= n < 15 or n >= 30 else 1.0, 1e-6, math.inf)
    with suppress(Stop):
        for n in range(1, 100):
            watch(n)
    assert watch.since == 30


class Parabola(Iterating):
    """Needs fewest iterations at a step beyond the end of the grid, and between two points."""

    name, requires = "parabola", ()

    def refusal(self, problem):
        return None

    def forms(self, problem):
        return ["only"]

    def _run(self, problem, report, form, position):
        for left in range(round(10 + 16 * ((position or 0) - 9.25) ** 2), -(10**4), -1):
            report(left)


def test_a_rivals_step_is_tuned_past_the_grid_and_between_its_points():
    [best] = best_settings([Parabola()], instances.lasso("wine").problem, lambda left: left, 0.5)
    assert (best.position, best.budget) == (9.25, 11)


@pytest.mark.parametrize(
    ("ours", "certified", "verdict"),
    [
        (Timing([1.0], 0, True), Timing([1.0], 0, True), "aim met"),
        (Timing([4.0], 0, True), Timing([8.0], 0, True), "solve: missed; iteration: met"),
        (Timing([1.0], 1, False), Timing([1.0], 1, False), "missed"),
    ],
)
def test_the_verdict_is_against_the_fastest_rival_that_reached_the_error(ours, certified, verdict):
    rivals = {
        Setting("wrong", ""): Timing([0.1], 1, False),
        Setting("fast", ""): Timing([9.0, 12.0, 90.0], 0, True),
        Setting("slow", ""): Timing([50.0], 0, True),
    }
    target = Target("LASSO", (ScikitLearn(),), 1e-6, {}, must=2, aim=10)
    row = ratio_row(target, Race(rivals, ours, 1, certified, 1, 0.0, "numpy"))
    assert (row["rival ms"], row["verdict"]) == (12_000, verdict)


def test_an_interrupted_study_resumes_and_a_finished_one_measures_again(tmp_path, monkeypatch):
    built = []

    def build():
        built.append(True)
        return instances.lasso("wine", 0.1)

    def interrupt(size):
        raise KeyboardInterrupt

    target = Target("LASSO", (ScikitLearn(),), 1e-6, {"wine": build})
    monkeypatch.setattr(study, "targets", lambda quick: [target])
    monkeypatch.setattr(study, "SHAPES", {"Fused LASSO, sparse": [(100, 1000)]})
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(study, "bandwidth_row", interrupt)
        measure_speed(tmp_path, quick=True)
    page = measure_speed(tmp_path, quick=True)
    assert len(built) == 1
    assert (pd.read_csv(tmp_path / "settings.csv").error <= 1e-6).any()
    assert pd.read_csv(tmp_path / "ratios.csv")["solve error"][0] <= 1e-6
    assert pd.read_csv(tmp_path / "scale.csv")["non-zeros"].tolist() == [10_000]

    monkeypatch.setattr(study, "SHAPES", {})
    measure_speed(tmp_path, quick=True)
    assert len(built) == 2

    page.write_text("my notes")
    with pytest.raises(ValueError, match="speed.md"):
        measure_speed(tmp_path, quick=True)
    assert page.read_text() == "my notes"
