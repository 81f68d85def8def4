"""What it cost each solver to reach a target, and which costs may be compared."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from statistics import median

import numpy as np

from benchmark_accel.harness.stopping import TARGETS
from benchmark_accel.report.names import Entry
from benchmark_accel.report.runs import Results, Run

MAIN_TARGET = TARGETS[1]
REACHED, NOT_RUN, NOT_COUNTED, UNRESOLVED = "reached", "not run", "not counted", "unresolved"
# Their last point may lie under a target, but they did not stay there.
BROKEN = ("diverged", "crashed")


def cost_to_target(run: Run, metric: str, target: float) -> float:
    """The cost at the point after which the error stays under the target; inf if there is none."""
    if run.status in BROKEN or target < run.reference_error:
        return math.inf
    above = np.flatnonzero(~(run.error <= target))
    start = above[-1] + 1 if above.size else 0
    in_time = run.spent["time"][start:] <= run.budget
    # The least, not the first: a solver that restarts can take less time for more effort.
    return float(run.spent[metric][start:][in_time].min(initial=math.inf))


@dataclass(frozen=True)
class Outcome:
    """The repetitions of one setting on one problem, judged at one target."""

    runs: tuple[Run, ...] = ()
    costs: tuple[float, ...] = ()  # inf for a failure, NaN for a success that was not counted
    failures: tuple[str, ...] = (NOT_RUN,)

    @property
    def cost(self) -> float:
        """The median, in which a failure is infinite."""
        if 2 * len(self.failures) >= len(self.costs):
            return math.inf
        return math.nan if any(map(math.isnan, self.costs)) else median(self.costs)

    @property
    def success(self) -> float:
        return 1 - len(self.failures) / len(self.costs) if self.costs else 0.0

    @property
    def status(self) -> str:
        if self.cost == math.inf:
            return Counter(self.failures).most_common(1)[0][0]
        return NOT_COUNTED if math.isnan(self.cost) else REACHED

    @property
    def rank(self) -> tuple[float, float]:
        """Sorts by cost, and failures by how near they came."""
        errors = [math.inf if run.status in BROKEN else run.error[-1] for run in self.runs]
        return math.inf if math.isnan(self.cost) else self.cost, median(errors or [math.inf])


def judge(runs: Iterable[Run], metric: str, target: float) -> Outcome:
    runs = tuple(runs)
    costs = tuple(cost_to_target(run, metric, target) for run in runs)
    failed = [run for run, cost in zip(runs, costs, strict=True) if cost == math.inf]
    # A run that converged and yet missed the target stopped at the reference's own accuracy.
    failures = tuple(UNRESOLVED if run.status == "converged" else run.status for run in failed)
    return Outcome(runs, costs, failures)


def best_setting(settings: list[list[Run]], target: float) -> list[Run]:
    """The grid point that needs the fewest oracle calls; the fastest, if calls are not counted.

    The least of several noisy times would flatter the tuned solver.
    """

    def rank(runs: list[Run]) -> tuple[float, ...]:
        time = judge(runs, "time", target)
        calls = sum(judge(runs, metric, target).cost for metric in ("gradients", "products"))
        return -time.success, math.inf if math.isnan(calls) else calls, *time.rank

    return min(settings, key=rank) if len(settings) > 1 else settings[0]


class Comparison:
    """One metric, over the runs that it is fair to compare in it."""

    def __init__(self, results: Results, metric: str, backend: str, runs: list[Run]) -> None:
        self.results, self.metric, self.backend = results, metric, backend
        self.key = f"{metric}-{backend}" if backend else metric
        self.title = {
            "time": f"seconds, {backend} back end" if backend else "seconds",
            "gradients": "gradient calls",
            "products": "products with K and K*",
        }[metric]
        self.runs: dict[str, list[Run]] = {problem: [] for problem in results.problems}
        cells: dict[tuple[str, Entry], dict[str, list[Run]]] = defaultdict(dict)
        for run in runs:
            self.runs[run.problem].append(run)
            cells[run.problem, run.entry].setdefault(run.solver, []).append(run)
        self.entries = sorted({entry for _, entry in cells}, key=lambda e: e.label.casefold())
        self.has_tuning = any(entry.tuned for entry in self.entries)
        self._outcomes = {
            (*cell, target): judge(best_setting(list(settings.values()), target), metric, target)
            for cell, settings in cells.items()
            for target in TARGETS
        }

    def outcome(self, problem: str, entry: Entry, target: float) -> Outcome:
        return self._outcomes.get((problem, entry, target), Outcome())

    def field(self, tuned: bool, problem: str | None = None) -> list[Entry]:
        """The untuned entries; or the tuned ones, beside the solvers whose grid did not run."""
        runs = self.runs[problem] if problem else chain(*self.runs.values())
        replaced = {r.entry.untuned for r in runs if r.entry.tuned and r.status != "skipped"}
        replaced |= {Entry(entry.method, "theory") for entry in replaced}
        return [e for e in self.entries if (e not in replaced if tuned else not e.tuned)]

    def most_spent(self, problem: str) -> float:
        """The largest cost that any run had on the problem, be it a success or not."""
        costs = [np.fmax.reduce(run.spent[self.metric]) for run in self.runs[problem]]
        return float(np.fmax.reduce([0.0, *costs]))

    def applies_to(self, problem: str) -> bool:
        """False for an oracle that no solver calls, such as K when there is no h."""
        return self.metric == "time" or self.most_spent(problem) > 0

    def scored_problems(self, target: float) -> list[str]:
        return [
            problem
            for problem in self.results.problems
            if self.results.reference_error(problem) <= target and self.applies_to(problem)
        ]


def comparisons(results: Results) -> list[Comparison]:
    """Time once per back end of our own, with the outside libraries in each; then oracle calls."""
    backends = sorted({run.backend for run in results.runs} - {"external"}, key="numpy".__ne__)
    timed = [
        Comparison(results, "time", b, [r for r in results.runs if r.backend in (b, "external")])
        for b in backends or [""]
    ]
    # A compiled run makes the same calls as its NumPy twin, and would be counted twice.
    twins = {(run.problem, run.entry) for run in results.runs if run.backend == "numpy"}
    distinct = [
        r for r in results.runs if r.backend == "numpy" or (r.problem, r.entry) not in twins
    ]
    return timed + [Comparison(results, m, "", distinct) for m in ("gradients", "products")]
