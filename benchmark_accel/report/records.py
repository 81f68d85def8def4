"""The tables for programs: one observation a row, with numbers in full."""

import math

import pandas as pd

from benchmark_accel.harness.stopping import TARGETS
from benchmark_accel.report.costs import REACHED, Comparison
from benchmark_accel.report.runs import Results
from benchmark_accel.report.scores import scores
from benchmark_accel.report.tables import tally_text


def run_records(results: Results) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "problem": run.problem,
            "dataset": run.dataset,
            "solver": run.solver,
            "backend": run.backend,
            "repetition": run.repetition,
            "status": run.status,
            "note": run.note,
            "points": run.error.size,
            "last_error": run.error[-1],
            **{metric: spent[-1] for metric, spent in run.spent.items()},
            "reference_proof": run.reference_proof,
        }
        for run in results.runs
    )


def cost_records(comparisons: list[Comparison]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "comparison": comparison.key,
            "problem": problem,
            "solver": entry.untuned.label,
            "tuned": entry.tuned,
            "target": target,
            "status": outcome.status,
            "cost": outcome.cost if outcome.status == REACHED else math.nan,
            "least": min(outcome.costs, default=math.nan),
            "most": max(outcome.costs, default=math.nan),
            "repetitions": len(outcome.costs),
            "success": outcome.success,
            "setting": outcome.runs[0].solver if outcome.runs else "",
            "reference_proof": comparison.results.reference_proof(problem),
        }
        for comparison in comparisons
        for problem in comparison.results.problems
        for entry in comparison.entries
        for target in TARGETS
        for outcome in [comparison.outcome(problem, entry, target)]
    )


def score_records(comparisons: list[Comparison]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "comparison": comparison.key,
            "target": target,
            "solver": entry.untuned.label,
            "tuned": entry.tuned,
            **vars(score),
            "unsolved": tally_text(score.unsolved),
            "estimated_references": len(
                comparison.results.estimated(comparison.scored_problems(target))
            ),
        }
        for comparison in comparisons
        for target in TARGETS
        for entry, score in scores(comparison, target).items()
    )
