"""What the line charts show, apart from how they are drawn here or in benchopt's page."""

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


def convergence_chart(comparison: Comparison, problem: str, tuned: bool) -> Chart:
    floor = max(comparison.results.reference_error(problem), LOWEST_ERROR)
    target = contest_target(comparison, problem)
    field = comparison.field(tuned, problem)
    lines = []
    for entry in filter(field.__contains__, ranked(comparison, problem)):
        runs = comparison.outcome(problem, entry, target).runs
        curves = [curve for run in runs if (curve := _curve(run, comparison.metric, floor))]
        if curves:
            endings = ", ".join(sorted({run.status for run in runs} - {"converged"}))
            label = f"{entry.label}: {endings}" if endings else entry.label
            lines.append(Line(entry, label, *_median_and_band(curves, floor)))
    # A diverging run leaves by the top, and does not squash the others.
    start = max(run.error[0] for run in comparison.results.problems[problem])
    highest = max((line.y.max() for line in lines), default=1.0)
    ceiling = max(min(highest, 100 * max(start, 1)), 100 * floor)
    return Chart(problem, comparison.title, "relative error", lines, floor, ceiling)


def profile_chart(comparison: Comparison, target: float, tuned: bool) -> Chart:
    lines = [
        Line(entry, entry.label, np.repeat(ratios, 2)[1:], np.repeat(shares, 2)[:-1])
        for entry, (ratios, shares) in performance_profiles(comparison, target, tuned).items()
    ]
    title = f"Error {target_text(target)}, {len(comparison.scored_problems(target))} problems"
    return Chart(title, f"ratio to the best in {comparison.title}", "share solved", lines)


def _curve(run: Run, metric: str, floor: float) -> tuple[np.ndarray, np.ndarray] | None:
    """Cost and error, ending where the error stays at the floor."""
    x, y = run.spent[metric], run.error
    drawn = np.flatnonzero((x > 0) & np.isfinite(y))
    if run.status in NEVER_STARTED or not drawn.size:
        return None
    # A solver that restarts for each point can take less time for more effort.
    drawn = drawn[np.argsort(x[drawn], kind="stable")]
    above = np.flatnonzero(y[drawn] > floor)
    drawn = drawn[: above[-1] + 2 if above.size else 1]
    return x[drawn], np.maximum(y[drawn], floor)


def _median_and_band(
    curves: list[tuple[np.ndarray, np.ndarray]], floor: float
) -> tuple[np.ndarray, np.ndarray, tuple[np.ndarray, np.ndarray] | None]:
    """The median and range of the error at each cost. A finished run keeps its last error."""
    if all(np.array_equal(curve, curves[0]) for curve in curves):
        return *curves[0], None
    x = np.unique(np.concatenate([x for x, _ in curves]))
    logs = [np.interp(np.log(x), np.log(cost), np.log(error)) for cost, error in curves]
    low, middle, high = np.maximum(np.exp(np.quantile(logs, [0, 0.5, 1], axis=0)), floor)
    return x, middle, (low, high)
