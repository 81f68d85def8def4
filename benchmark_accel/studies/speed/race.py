"""One instance: our two times and the rivals' best, in interleaved repeats."""

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any

from benchmark_accel import competitors
from benchmark_accel.competitors.base import Competitor, Stop
from benchmark_accel.model import Problem
from benchmark_accel.run import Run
from benchmark_accel.solve import solve
from benchmark_accel.storage import cached_json, source_digest
from benchmark_accel.studies.speed.machine import stored_on_this_machine
from benchmark_accel.studies.speed.search import (
    LONGEST_RUN,
    PATIENCE,
    Setting,
    best_settings,
    run_setting,
)
from benchmark_accel.studies.speed.stopping import Error, Watch, true_error

FEWEST_REPEATS, MOST_REPEATS, ENOUGH_SECONDS = 3, 15, 1.0


@dataclass(frozen=True)
class Timing:
    """Repeats of one run. It has no time if it was not run, or if its answer misses the target."""

    repeats: list[float]
    error: float
    reached: bool

    @property
    def seconds(self) -> float:
        return median(self.repeats) if self.reached else math.inf


@dataclass(frozen=True)
class Race:
    rivals: dict[Setting, Timing]
    oracle: Timing
    oracle_iterations: int | None
    certified: Timing
    certified_iterations: int
    checking_share: float
    backend: str


def race(rivals: Sequence[Competitor], problem: Problem, tol: float) -> Race:
    error = true_error(problem, tol)
    settings = _cached_settings(rivals, problem, error, tol)
    by_name = {rival.name: rival for rival in rivals}
    found = [setting for setting in settings if setting.found]
    for setting in found:
        by_name[setting.library].warm_up(problem.fresh(), setting.form)
    backend, n_iter = _our_iterations(problem, error, tol)
    ours: dict[str, dict[str, Any]] = {"certified": {"tol": tol}}
    if n_iter is not None:
        ours["oracle"] = {"tol": 0, "max_iter": n_iter}

    times: dict[Any, list[float]] = defaultdict(list)
    errors: dict[Any, list[float]] = defaultdict(list)
    certified = []
    fastest = min((setting.search_seconds for setting in found), default=0.0)
    started = perf_counter()
    for repeat in range(MOST_REPEATS):
        if repeat >= FEWEST_REPEATS and perf_counter() - started > ENOUGH_SECONDS:
            break
        for name, options in ours.items():
            fresh = problem.fresh()
            start = perf_counter()
            result = solve(fresh, **options)
            times[name].append(perf_counter() - start)
            errors[name].append(error(result.x))
            if name == "certified":
                certified.append(result)
        for setting in found:
            # A slow form that is out of the running is timed once, for the record.
            if repeat == 0 or setting.search_seconds <= max(PATIENCE * fastest, 0.1):
                x, seconds = run_setting(by_name[setting.library], problem, setting)
                times[setting].append(seconds)
                errors[setting].append(error(x))

    def timing(key: Any, claimed: bool = True) -> Timing:
        worst = max(errors[key], default=math.nan)
        return Timing(times[key], worst, reached=claimed and worst <= tol)

    return Race(
        rivals={setting: timing(setting) for setting in settings},
        oracle=timing("oracle"),
        oracle_iterations=n_iter,
        certified=timing("certified", claimed=all(result.converged for result in certified)),
        certified_iterations=certified[0].n_iter,
        checking_share=median(result.seconds_checking / result.seconds for result in certified),
        backend=backend,
    )


def _our_iterations(problem: Problem, error: Error, tol: float) -> tuple[str, int | None]:
    """The back end that `solve` picks, and where the rivals' oracle stop would end its run."""
    solve(problem.fresh(), tol=tol)  # compiles whatever this problem needs
    run = Run(problem.fresh(), "acv-1")
    watch = Watch(error, tol, LONGEST_RUN)
    with suppress(Stop):
        while True:
            iterations = watch.next_check - watch.n_iter
            run.advance(iterations)
            watch(run.x, iterations)
    return run.backend, watch.since


def _cached_settings(
    rivals: Sequence[Competitor], problem: Problem, error: Error, tol: float
) -> list[Setting]:
    code = source_digest(Path(competitors.__file__).parent, Path(__file__).parent)
    stored = cached_json(
        stored_on_this_machine(problem.fingerprint(), tol, [rival.name for rival in rivals], code),
        lambda: [asdict(setting) for setting in best_settings(rivals, problem, error, tol)],
    )
    return [Setting(**fields) for fields in stored]
