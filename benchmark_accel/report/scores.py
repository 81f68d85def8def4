"""A solver's standing over all problems: success rate, shifted geometric mean, profile."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from benchmark_accel.report.costs import NOT_RUN, Comparison, Outcome
from benchmark_accel.report.names import Entry
from benchmark_accel.report.runs import NEVER_STARTED

# Differences far below the shift hardly move a mean, so the easiest problems do not decide it.
SHIFTS = {"time": 0.01, "gradients": 10.0, "products": 10.0}
# In a ratio, a cost of zero counts as this much.
LEAST_COSTS = {"time": 1e-6, "gradients": 1.0, "products": 1.0}
FAILURE_FACTOR = 2


@dataclass(frozen=True)
class Score:
    problems: int
    success: float
    mean: float  # over all the problems
    attempted: int
    mean_ratio: float  # to the best solver of each problem, over the attempted ones
    unsolved: Counter[str]  # problems, by the status of their failed repetitions


def shifted_geometric_mean(values: Sequence[float], shift: float) -> float:
    return float(np.exp(np.mean(np.log(np.add(values, shift)))) - shift)


def failure_charge(comparison: Comparison, problem: str) -> float:
    """More than any success costs. The time budget, unless there was none, is the same for all."""
    budgets = [run.budget for run in comparison.runs[problem] if run.budget < math.inf]
    if comparison.metric == "time" and budgets:
        return FAILURE_FACTOR * max(budgets)
    return FAILURE_FACTOR * comparison.most_spent(problem)


def scores(comparison: Comparison, target: float) -> dict[Entry, Score]:
    """Best first. Empty if no problem can be judged at the target."""
    problems = comparison.scored_problems(target)
    if not problems:
        return {}
    shift = SHIFTS[comparison.metric]
    charges = [failure_charge(comparison, problem) for problem in problems]
    outcomes = [[comparison.outcome(p, e, target) for p in problems] for e in comparison.entries]

    def charged(outcome: Outcome, charge: float) -> float:
        costs = [charge if cost == math.inf else cost for cost in outcome.costs]
        return shifted_geometric_mean(costs or [charge], shift)

    costs = np.array([list(map(charged, row, charges)) for row in outcomes])
    floored = np.maximum(costs, LEAST_COSTS[comparison.metric])
    ratios = floored / np.fmin.reduce(floored, axis=0)
    table = {}
    for entry, row, cost, ratio in zip(comparison.entries, outcomes, costs, ratios, strict=True):
        attempted = [outcome.status not in (*NEVER_STARTED, NOT_RUN) for outcome in row]
        table[entry] = Score(
            problems=len(problems),
            success=float(np.mean([outcome.success for outcome in row])),
            mean=shifted_geometric_mean(cost, shift) if any(attempted) else math.nan,
            attempted=sum(attempted),
            mean_ratio=shifted_geometric_mean(ratio[attempted], 0) if any(attempted) else math.nan,
            unsolved=Counter(status for o in row for status in dict.fromkeys(o.failures)),
        )

    def standing(entry: Entry) -> tuple[float, float]:
        score = table[entry]
        return math.inf if math.isnan(score.mean) else score.mean, -score.success

    return {entry: table[entry] for entry in sorted(table, key=standing)}


def performance_profiles(
    comparison: Comparison, target: float, tuned: bool
) -> dict[Entry, tuple[np.ndarray, np.ndarray]]:
    """Dolan and Moré's step functions: the ratios to the best, and the share solved within each.

    A problem counts for the share of its repetitions that succeeded. All the functions run from a
    ratio of 1 to the same end. Solvers that never started or are not counted are left out.
    """
    problems = comparison.scored_problems(target)
    outcomes = {
        entry: row
        for entry in comparison.field(tuned)
        if (row := [comparison.outcome(problem, entry, target) for problem in problems])
        and any(
            run.status not in NEVER_STARTED and np.isfinite(run.spent[comparison.metric][-1])
            for outcome in row
            for run in outcome.runs
        )
    }
    if not outcomes:
        return {}
    costs = np.array([[outcome.cost for outcome in row] for row in outcomes.values()])
    costs = np.maximum(costs, LEAST_COSTS[comparison.metric])
    with np.errstate(invalid="ignore"):  # inf/inf where nobody succeeded
        ratios = costs / np.fmin.reduce(costs, axis=0)
    end = max(10.0, 2 * ratios[np.isfinite(ratios)].max(initial=1))
    profiles = {}
    for (entry, row), ratio in zip(outcomes.items(), ratios, strict=True):
        steps = np.unique([1.0, *ratio[np.isfinite(ratio)], end])
        shares = (ratio <= steps[:, None]) @ [outcome.success / len(row) for outcome in row]
        profiles[entry] = steps, shares

    def area(entry: Entry) -> float:
        steps, shares = profiles[entry]
        return float(np.diff(np.log(steps)) @ shares[:-1])

    return {entry: profiles[entry] for entry in sorted(profiles, key=area, reverse=True)}
