"""What the line charts show, apart from how they are drawn here or in benchopt's page."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from benchmark_accel.harness.stopping import TARGETS
from benchmark_accel.report.costs import Comparison
from benchmark_accel.report.names import Entry
from benchmark_accel.report.runs import NEVER_STARTED, Run
from benchmark_accel.report.scores import performance_profiles
from benchmark_accel.report.tables import ranked, target_text
from benchmark_accel.report.winners import contest_target

# Runs end soon after the last target, so what lies far below it is an accident of sampling.
LOWEST_ERROR = TARGETS[-1] / 10


@dataclass(frozen=True)
class Line:
    entry: Entry
    label: str
    x: np.ndarray
    y: np.ndarray
    band: tuple[np.ndarray, np.ndarray] | None = None


@dataclass(frozen=True)
class Chart:
    """The x axis is logarithmic. So is the y axis, if there is a `floor` to it."""

    title: str
    xlabel: str
    ylabel: str
    lines: list[Line]
    floor: float | None = None
    ceiling: float = 1.0
    caveat: str = ""


def convergence_chart(comparison: Comparison, problem: str, tuned: bool) -> Chart:
    floor = max(comparison.results.reference_error(problem), LOWEST_ERROR)
    target = contest_target(comparison, problem)
    field = comparison.field(tuned, problem)
    start = max(floor, *(run.error[0] for run in comparison.results.problems[problem]))
    lines = []
    for entry in filter(field.__contains__, ranked(comparison, problem)):
        runs = comparison.outcome(problem, entry, target).runs
        curves = [curve for run in runs if (curve := _curve(run, comparison.metric, floor))]
        if curves:
            lines.append(Line(entry, _label(entry, runs), *_median_and_band(curves, start, floor)))
    # A diverging run leaves by the top, and does not squash the others.
    highest = max((line.y.max() for line in lines), default=1.0)
    ceiling = max(min(highest, 100 * max(start, 1)), 100 * floor)
    caveat = comparison.results.caveat([problem])
    return Chart(problem, comparison.title, "relative error", lines, floor, ceiling, caveat)


def profile_chart(comparison: Comparison, target: float, tuned: bool) -> Chart:
    lines = [
        Line(entry, entry.label, np.repeat(ratios, 2)[1:], np.repeat(shares, 2)[:-1])
        for entry, (ratios, shares) in performance_profiles(comparison, target, tuned).items()
    ]
    problems = comparison.scored_problems(target)
    title = f"Error {target_text(target)}, {len(problems)} problems"
    xlabel = f"ratio to the best in {comparison.title}"
    return Chart(title, xlabel, "share solved", lines, caveat=comparison.results.caveat(problems))


def _label(entry: Entry, runs: tuple[Run, ...]) -> str:
    endings = Counter(run.status for run in runs if run.status != "converged")
    listed = ", ".join(s if n == len(runs) else f"{n}/{len(runs)} {s}" for s, n in endings.items())
    return f"{entry.label}: {listed}" if listed else entry.label


def _curve(run: Run, metric: str, floor: float) -> tuple[np.ndarray, np.ndarray] | None:
    """Cost and error, ending where the error stays at the floor."""
    x, y = run.spent[metric], run.error
    drawn = np.flatnonzero((x > 0) & np.isfinite(y))
    if run.status in NEVER_STARTED or not drawn.size:
        return None
    # A solver that restarts can take less time for more effort; as in the tables, that run counts.
    cheapest_later = np.minimum.accumulate(np.append(x[drawn], np.inf)[::-1])[::-1][1:]
    drawn = drawn[x[drawn] < cheapest_later]
    above = np.flatnonzero(y[drawn] > floor)
    drawn = drawn[: above[-1] + 2 if above.size else 1]
    return x[drawn], np.maximum(y[drawn], floor)


def _median_and_band(
    curves: list[tuple[np.ndarray, np.ndarray]], start: float, floor: float
) -> tuple[np.ndarray, np.ndarray, tuple[np.ndarray, np.ndarray] | None]:
    """The median and range of the error at each cost.

    A run is at the start until its first point, and keeps its last error once it has ended.
    """
    if all(np.array_equal(curve, curves[0]) for curve in curves):
        return *curves[0], None
    x = np.unique(np.concatenate([x for x, _ in curves]))
    logs = [np.interp(np.log(x), np.log(c), np.log(e), left=np.log(start)) for c, e in curves]
    low, middle, high = np.maximum(np.exp(np.quantile(logs, [0, 0.5, 1], axis=0)), floor)
    return x, middle, (low, high)
