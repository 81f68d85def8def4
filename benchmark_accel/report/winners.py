"""Who wins where: the paper's methods, untuned, against every other solver at its best."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from benchmark_accel.harness.recorder import GROWTH
from benchmark_accel.harness.stopping import TARGETS
from benchmark_accel.report.costs import MAIN_TARGET, Comparison, Outcome, judge
from benchmark_accel.report.names import PAPER_METHODS, Entry
from benchmark_accel.report.runs import NEVER_STARTED
from benchmark_accel.report.scores import LEAST_COSTS


@dataclass(frozen=True)
class Contender:
    entry: Entry
    outcome: Outcome


@dataclass(frozen=True)
class Contest:
    """The best of each side on one problem. None where that side has no counted run."""

    problem: str
    target: float
    paper: Contender | None
    other_untuned: Contender | None
    other_tuned: Contender | None
    unsolved: Counter[str]
    metric: str

    @property
    def other(self) -> Contender | None:
        return _best(filter(None, (self.other_untuned, self.other_tuned)))

    @property
    def winner(self) -> Contender | None:
        best = _best(filter(None, (self.paper, self.other)))
        return best if best and best.outcome.cost < math.inf else None

    @property
    def speed_up(self) -> float:
        """The other side's cost over the paper's: 0 or inf if one side failed, NaN if both did."""
        if self.paper is None or self.other is None:
            return math.nan
        least = LEAST_COSTS[self.metric]
        ours, theirs = (max(c.outcome.cost, least) for c in (self.paper, self.other))
        return theirs / ours

    @property
    def same_calls(self) -> bool:
        """Both sides made the same oracle calls, and no repetition backs a lead in time."""
        sides = [side.outcome.runs for side in (self.paper, self.other) if side]
        if self.metric != "time" or len(sides) < 2 or min(map(len, sides)) > 1:
            return False
        return all(
            _indistinct(*(max(judge(runs, metric, self.target).cost, 1) for runs in sides))
            for metric in ("gradients", "products")
        )

    @property
    def verdict(self) -> str:
        """For the paper's methods. Empty if there was no contest."""
        if self.paper is None or self.other is None or math.isnan(self.speed_up):
            return ""
        ours, theirs = self.paper.outcome.costs, self.other.outcome.costs
        overlap = min(ours) <= max(theirs) and min(theirs) <= max(ours)
        both_reached = 0 < self.speed_up < math.inf
        if both_reached and (overlap or _indistinct(self.speed_up, 1) or self.same_calls):
            return "tie"
        return "win" if self.speed_up > 1 else "loss"


def contests(comparison: Comparison) -> list[Contest]:
    return [
        _contest(comparison, problem, contest_target(comparison, problem))
        for problem in comparison.results.problems
        if comparison.applies_to(problem)
    ]


def contest_target(comparison: Comparison, problem: str) -> float:
    """The main target, or the loosest one if no solver reached that."""
    outcomes = (comparison.outcome(problem, entry, MAIN_TARGET) for entry in comparison.entries)
    return MAIN_TARGET if any(outcome.cost < math.inf for outcome in outcomes) else TARGETS[0]


def _contest(comparison: Comparison, problem: str, target: float) -> Contest:
    field = [Contender(e, comparison.outcome(problem, e, target)) for e in comparison.entries]
    field = [contender for contender in field if contender.outcome.runs]
    counted = [
        contender
        for contender in field
        if not math.isnan(contender.outcome.runs[0].spent[comparison.metric][-1])
        and contender.outcome.status not in NEVER_STARTED
    ]
    paper = [c for c in counted if c.entry.method in PAPER_METHODS]
    others = [c for c in counted if c.entry.method not in PAPER_METHODS]
    return Contest(
        problem,
        target,
        paper=_best(c for c in paper if not c.entry.tuned),
        other_untuned=_best(c for c in others if not c.entry.tuned),
        other_tuned=_best(c for c in others if c.entry.tuned),
        unsolved=Counter(c.outcome.status for c in field if c.outcome.cost == math.inf),
        metric=comparison.metric,
    )


def _indistinct(first: float, second: float) -> bool:
    """Curves are sampled at every 10% of effort, so a smaller lead cannot be seen."""
    return 1 / GROWTH <= first / second <= GROWTH


def _best(contenders: Iterable[Contender]) -> Contender | None:
    return min(contenders, key=lambda contender: contender.outcome.rank, default=None)
