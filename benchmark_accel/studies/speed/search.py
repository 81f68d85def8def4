"""Find each rival's best setting on a problem. Nothing timed here is reported."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from time import perf_counter

import numba
import numpy as np
from scipy import fft
from threadpoolctl import threadpool_limits

from benchmark_accel.competitors.base import GRID_CENTRE, Competitor, Iterating, Restarting, Stop
from benchmark_accel.methods import GRID
from benchmark_accel.model import Problem
from benchmark_accel.studies.speed.stopping import Error, Ladder, Probe, Watch, least_effort

LONGEST_RUN = 60.0  # seconds
# A form is given up once it has taken this many times the fastest so far, and this long.
PATIENCE, SHORTEST_LIMIT = 1.5, 0.25
LADDERS = {
    "iteration": Ladder(resolution=1.04, growth=4, highest=10**6),
    "tolerance": Ladder(resolution=2, growth=100, highest=10**13),  # the effort is 1/tolerance
}


@dataclass(frozen=True)
class Setting:
    library: str
    form: str
    kind: str = "iteration"
    budget: float = 0
    position: float | None = None
    search_seconds: float = math.inf  # infinite for a form that was given up
    threads: int = 1

    @property
    def found(self) -> bool:
        return self.search_seconds < math.inf

    def describe(self) -> str:
        if not self.found:
            return f"{self.form}, given up"
        step = "" if self.position is None else f", grid {self.position:g}"
        stop = f"tol {self.budget:.1e}" if self.kind == "tolerance" else f"{self.budget:.0f} iter."
        return f"{self.form}{step}, {stop}, threads: {self.threads}"


def run_setting(rival: Competitor, problem: Problem, setting: Setting) -> tuple[np.ndarray, float]:
    """The point reached and the seconds taken, starting from nothing but the data."""
    problem = problem.fresh()
    with _threads(setting.threads):
        start = perf_counter()
        answer = rival.solve(problem, setting.kind, setting.budget, setting.form, setting.position)
        elapsed = perf_counter() - start
    return answer.x, elapsed if answer.own_seconds is None else answer.own_seconds


def best_settings(
    rivals: Sequence[Competitor], problem: Problem, error: Error, tol: float
) -> list[Setting]:
    """The best setting of every form of every rival."""
    settings: list[Setting] = []
    for rival in rivals:
        for form in rival.forms(problem):
            rival.warm_up(problem.fresh(), form)
            fastest = min((s.search_seconds for s in settings), default=math.inf)
            limit = min(max(PATIENCE * fastest, SHORTEST_LIMIT), LONGEST_RUN)
            if isinstance(rival, Iterating):
                with _threads(1):
                    settings.append(_best_step(rival, form, problem, error, tol, limit))
            elif isinstance(rival, Restarting):
                counts = [
                    int(s.budget)
                    for s in settings
                    if s.library == rival.name and s.kind == "iteration" and s.found
                ]
                start = min(counts, default=1)  # a library's forms often need the same count
                stops = _best_stops(rival, form, problem, error, tol, limit, start)
                given_up = Setting(rival.name, form)
                settings.append(min(stops, key=lambda s: s.search_seconds, default=given_up))
    by_name = {rival.name: rival for rival in rivals}
    fastest = min((s.search_seconds for s in settings), default=math.inf)
    return [
        _best_threads(by_name[s.library], problem, s) if s.search_seconds < 2 * fastest else s
        for s in settings
    ]


@contextmanager
def _threads(count: int) -> Iterator[None]:
    with threadpool_limits(count), fft.set_workers(count):
        yield


def _best_threads(rival: Competitor, problem: Problem, setting: Setting) -> Setting:
    """One thread, or as many as `solve` may use. Small products can be slower on several."""
    # A long run of iterations is judged by its beginning.
    share = min(1.0, 0.2 / setting.search_seconds) if setting.kind == "iteration" else 1.0
    trial = replace(setting, budget=math.ceil(share * setting.budget)) if share < 1 else setting

    def seconds(threads: int) -> float:
        runs = (run_setting(rival, problem, replace(trial, threads=threads)) for _ in range(2))
        return min(elapsed for _, elapsed in runs)

    return replace(setting, threads=min(sorted({1, numba.get_num_threads()}), key=seconds))


def _best_step(
    rival: Iterating, form: str, problem: Problem, error: Error, tol: float, limit: float
) -> Setting:
    best = Setting(rival.name, form)

    def attempt(position: float | None) -> None:
        nonlocal best
        fresh = problem.fresh()
        if best.found:  # a form's iterations all cost the same, and their count has no noise
            watch = Watch(error, tol, max_seconds=math.inf, max_iter=best.budget)
        else:
            watch = Watch(error, tol, max_seconds=limit)
        with suppress(Stop):
            rival.run(fresh, watch, form, position)
        if watch.since and (not best.found or watch.since < best.budget):
            best = Setting(rival.name, form, "iteration", watch.since, position, watch.seconds)

    if not rival.has_free_step(form):
        attempt(None)
        return best
    for position in sorted(range(len(GRID)), key=lambda p: abs(p - GRID_CENTRE)):
        attempt(position)
    # Go past an end of the grid for as long as that helps, and then between its points.
    for end, stride in ((0, -1), (len(GRID) - 1, 1)):
        while best.position == end:
            end += stride
            attempt(end)
    for offset in (0.5, 0.25):
        if (centre := best.position) is not None:
            attempt(centre - offset)
            attempt(centre + offset)
    return best


def _best_stops(
    rival: Restarting,
    form: str,
    problem: Problem,
    error: Error,
    tol: float,
    limit: float,
    first_count: int,
) -> Iterator[Setting]:
    for kind in rival.budget_kinds(form):

        def setting(effort: int, seconds: float = math.inf, kind: str = kind) -> Setting:
            budget = effort if kind == "iteration" else 1 / effort
            return Setting(rival.name, form, kind, budget, search_seconds=seconds)

        def probe(effort: int) -> Probe:
            x, seconds = run_setting(rival, problem, setting(effort))
            return Probe(effort, error(x), seconds)

        start = first_count if kind == "iteration" else round(0.01 / tol)
        if least := least_effort(probe, tol, start, LADDERS[kind], limit):
            # One hiccup must not cost a short run its place among the contenders.
            again = [probe(least.effort).seconds for _ in range(2 if least.seconds < 0.1 else 0)]
            yield setting(least.effort, min([least.seconds, *again]))
