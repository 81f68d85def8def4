"""The tables for reading, whose cells are text: a figure, or the status that stands for it."""

import math
from collections import Counter
from dataclasses import dataclass

import pandas as pd

from benchmark_accel.harness.stopping import TARGETS
from benchmark_accel.report.costs import MAIN_TARGET, REACHED, Comparison, Outcome
from benchmark_accel.report.names import Entry, grid_point
from benchmark_accel.report.runs import Results
from benchmark_accel.report.scores import FAILURE_FACTOR, SHIFTS, Score, scores
from benchmark_accel.report.winners import Contender, Contest, contests

COUNTING_RULE = "Costs are counted to the point after which a run stays under the target."
ABSENT = "–"


@dataclass(frozen=True)
class Table:
    stem: str
    frame: pd.DataFrame
    caption: str


def target_text(target: float) -> str:
    return f"1e{round(math.log10(target))}"


def number_text(value: float) -> str:
    """Three significant digits; a curve is not sampled finely enough for more."""
    if math.isnan(value):
        return ""
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def outcome_text(outcome: Outcome) -> str:
    text = number_text(outcome.cost) if outcome.status == REACHED else outcome.status
    failures = Counter(outcome.failures)
    if failures and failures[outcome.status] < len(outcome.costs):
        listed = f"{tally_text(failures)} in {len(outcome.costs)} runs"
        return listed if outcome.cost == math.inf else f"{text} ({listed})"
    return text


def tally_text(statuses: Counter[str]) -> str:
    return ", ".join(f"{count} {status}" for status, count in sorted(statuses.items()))


def winners_table(comparison: Comparison) -> Table:
    def side(contender: Contender | None) -> str:
        if contender is None:
            return ABSENT
        return f"{contender.entry.untuned.label}: {outcome_text(contender.outcome)}"

    def verdict(contest: Contest) -> str:
        ratio = contest.speed_up
        if not 0 < ratio < math.inf:
            return contest.verdict or "no contest"
        factor = f"{ratio:.2g}" if ratio < 10 else f"{ratio:.0f}"
        return f"{contest.verdict} {factor}×" + ", same calls" * contest.same_calls

    columns = ["problem", "target", "best", "paper's methods", "others", "others, tuned"]
    rows = [
        [
            contest.problem,
            target_text(contest.target),
            contest.winner.entry.label if contest.winner else "none",
            *map(side, (contest.paper, contest.other_untuned, contest.other_tuned)),
            verdict(contest),
            tally_text(contest.unsolved),
        ]
        for contest in contests(comparison)
    ]
    frame = pd.DataFrame(rows, columns=[*columns, "for the paper", "solvers that missed it"])
    caption = (
        f"Who wins where, in {comparison.title}: the best of the paper's six methods, untuned, "
        "against the best other solver, tuned or not. The factor is the other's cost over the "
        "paper's. A lead within 10%, or within the spread of the repetitions, is a tie. "
        + (
            "So is a lead timed only once, if both sides made the same oracle calls. "
            "Only outside libraries and the methods that ran on this back end compete. "
        )
        * bool(comparison.backend)
        + COUNTING_RULE
    )
    table = Table(f"winners-{comparison.key}", _without_idle_tuning(frame, comparison), caption)
    return _marked(table, comparison.results, list(frame["problem"]))


def summary_table(comparison: Comparison, target: float) -> Table:
    def cells(score: Score | None) -> list[str]:
        if score is None:
            return [ABSENT] * 4
        figures = (number_text(score.mean), number_text(score.mean_ratio))
        return [f"{score.success:.0%}", *figures, tally_text(score.unsolved)]

    table = scores(comparison, target)
    rows = [
        [entry.label, *cells(table.get(entry)), *cells(table.get(_tuned(entry)))]
        for entry in dict.fromkeys(entry.untuned for entry in table)
    ]
    columns = ["solved", "mean", "× best", "unsolved"]
    frame = pd.DataFrame(rows, columns=["solver", *columns, *(f"{c}, tuned" for c in columns)])
    shift = SHIFTS[comparison.metric]
    ceiling = "the time budget" if comparison.metric == "time" else "the most that any run spent"
    caption = (
        f"Error {target_text(target)} in {comparison.title}, over "
        f"{len(comparison.scored_problems(target))} of {len(comparison.results.problems)} problems "
        f"(those where it can be measured). Mean: geometric, shifted by {shift:g}, "
        f"with an unsolved or skipped problem charged {FAILURE_FACTOR} times {ceiling}. "
        "× best: geometric mean of the ratio to the best solver, tuned or not, over the problems "
        f"that this solver accepts. {COUNTING_RULE}"
    )
    stem = f"summary-{comparison.key}-{target_text(target)}"
    shown = Table(stem, _without_idle_tuning(frame, comparison), caption)
    return _marked(shown, comparison.results, comparison.scored_problems(target))


def costs_table(comparison: Comparison, problems: list[str] | None = None) -> Table:
    """A row for each problem and solver, best first; tuned and untuned side by side."""

    def cells(problem: str, entry: Entry) -> list[str]:
        if entry not in comparison.entries:
            return [ABSENT] * len(TARGETS)
        return [outcome_text(comparison.outcome(problem, entry, target)) for target in TARGETS]

    rows = []
    for problem in problems or comparison.results.problems:
        for entry in dict.fromkeys(e.untuned for e in ranked(comparison, problem)):
            chosen = comparison.outcome(problem, _tuned(entry), MAIN_TARGET)
            point = grid_point(chosen.runs[0].solver) if chosen.success else ABSENT
            sides = [*cells(problem, entry), *cells(problem, _tuned(entry))]
            rows.append([problem, entry.label, *sides, point])
    targets = [target_text(target) for target in TARGETS]
    tuned = [f"{column}, tuned" for column in (*targets, f"steps for {target_text(MAIN_TARGET)}")]
    frame = pd.DataFrame(rows, columns=["problem", "solver", *targets, *tuned])
    caption = (
        f"Cost of reaching each error, in {comparison.title}: the median of the repetitions. "
        + "Tuned is the best point of the solver's step grid, the search not counted. "
        * comparison.has_tuning
        + COUNTING_RULE
    )
    table = Table(f"costs-{comparison.key}", _without_idle_tuning(frame, comparison), caption)
    return _marked(table, comparison.results, problems or list(comparison.results.problems))


def statuses_table(results: Results) -> Table:
    counts = Counter((run.entry.label, run.backend, run.status) for run in results.runs)
    statuses = sorted({status for *_, status in counts})
    rows = [
        [*solver, *(counts[*solver, status] for status in statuses)]
        for solver in sorted({key[:2] for key in counts}, key=lambda s: (s[0].casefold(), s[1]))
    ]
    frame = pd.DataFrame(rows, columns=["solver", "back end", *statuses])
    table = Table("statuses", frame, "How every run ended. A tuned row counts its whole grid.")
    return _marked(table, results, list(results.problems))


def ranked(comparison: Comparison, problem: str) -> list[Entry]:
    """Best first at the main target, then at the loosest."""

    def rank(entry: Entry) -> tuple[float, ...]:
        main, loose = (comparison.outcome(problem, entry, t) for t in (MAIN_TARGET, TARGETS[0]))
        return main.rank[0], *loose.rank

    return sorted(comparison.entries, key=rank)


def _marked(table: Table, results: Results, problems: list[str]) -> Table:
    """Says if the table rests on an estimated reference: in a column too, as CSV has no caption."""
    frame = table.frame
    if estimated := results.estimated(problems):
        if "problem" in frame:
            frame = frame.assign(reference=frame["problem"].map(results.reference_proof))
        else:
            frame = frame.assign(references=f"{len(estimated)} estimated")
    return Table(table.stem, frame, f"{table.caption} {results.caveat(problems)}".strip())


def _tuned(entry: Entry) -> Entry:
    return Entry(entry.method, entry.variant, tuned=True)


def _without_idle_tuning(frame: pd.DataFrame, comparison: Comparison) -> pd.DataFrame:
    return frame[[c for c in frame if comparison.has_tuning or not c.endswith(", tuned")]]
