"""The tables that go with Table 1: its raw counts, Chebyshev, real data and the theorems."""

from pathlib import Path
from typing import Any

import pandas as pd

from benchmark_accel.formats import csv_text, write_table
from benchmark_accel.storage import write_text
from benchmark_accel.studies.paper.claims import CHI_PLUS, NEW_METHODS
from benchmark_accel.studies.paper.counting import Calls
from benchmark_accel.studies.paper.real_data import ACCURACY, RealRun
from benchmark_accel.studies.paper.sweeps import HELD_AT, Finding
from benchmark_accel.studies.paper.theorems import THEOREM_OF
from benchmark_accel.studies.paper.trajectories import ROUND_OFF, Trajectory
from benchmark_accel.studies.paper.worst_case import WorstCase


def write_sweeps(out: Path, findings: list[Finding]) -> None:
    records = [
        {
            "method": finding.sweep.claim.label,
            "regime": finding.sweep.claim.regime,
            "parameter": finding.sweep.ratio.name,
            "value": round(value, 1),
            **(calls._asdict() if calls else {}),
        }
        for finding in findings
        for value, calls in zip(finding.sweep.values, finding.points, strict=True)
    ]
    write_text(out / "sweeps.csv", csv_text(_frame(records)))


def write_chebyshev(out: Path, findings: list[Finding]) -> None:
    chosen = [
        finding
        for finding in findings
        if finding.sweep.ratio == CHI_PLUS and finding.sweep.claim.method in ("opapc", *NEW_METHODS)
    ]
    records = []
    for finding in chosen:
        record: dict[str, Any] = {"method": finding.sweep.claim.label}
        for oracle in ("gradients", "products"):
            fit = finding.fit(oracle)
            record[oracle] = finding.counts(oracle)[-1]
            record[f"{oracle[:-1]}_exponent"] = fit and fit.exponent
        records.append(record)
    sweep = chosen[0].sweep
    caption = (
        f"Chebyshev acceleration under Kx = b: calls to reach {sweep.accuracy:g} at "
        f"{CHI_PLUS.name} = {sweep.values[-1]:.0f} and L/μ = {HELD_AT:g}, and their exponents in "
        f"{CHI_PLUS.name}. Products count K and K* together. OPAPC's problem has all its "
        "curvature in f, as its class asks; the others' has it in f and in g."
    )
    write_table(out / "chebyshev", _frame(records), caption)


def write_real_data(out: Path, runs: list[RealRun], results: list[dict[str, Any]]) -> None:
    records = []
    pairs = zip(runs, results, strict=True)
    for run, result in sorted(pairs, key=lambda pair: list(THEOREM_OF).index(pair[0].claim.regime)):
        claim, bound = run.claim, result.get("bound")
        counted = result.get(claim.counted)
        records.append(
            {
                "regime": claim.regime,
                "method": claim.label,
                "steps": claim.provenance,
                "bound": bound and round(bound, 1),
                **{name: result.get(name) for name in Calls._fields},
                "calls_over_bound": counted and round(counted / bound, 2),
                "note": result.get("note"),
            }
        )
    caption = (
        f"Table 1 on scikit-learn's data ({runs[0].design}): calls until the relative error and "
        f"infeasibility stay within {ACCURACY:g}, with each method's theory steps. The bound is "
        "evaluated at the instance's constants, without its hidden constant and logarithm. The "
        "last ratio divides products with K and K* (gradients if h = 0) by it. APDA's gradients "
        "are calls to the prox of f + g, a stronger oracle. Derived and reconstructed "
        "steps are this project's, not their authors'."
    )
    write_table(out / "table1-real", _frame(records), caption)


def write_theorems(out: Path, checks: list[tuple[Trajectory | WorstCase, dict[str, Any]]]) -> None:
    records = [
        {
            "method": job.setting.method,
            "theorem": THEOREM_OF[job.setting.regime],
            "check": job.check,
            "theta": round(result["theta"], 6),
            "worst_ratio": round(result["worst_ratio"], 6),
            "holds": result["holds"],
            "regime": job.setting.regime,
            "case": job.case,
            "iterations": result.get("iterations"),
        }
        for job, result in checks
    ]
    caption = (
        "The largest Ψ_{k+1}/Ψ_k against the promised θ: along a trajectory followed until Ψ has "
        f"fallen by {1 / ROUND_OFF:g}, and over the whole function class (pep). κ is L_f/μ_g; χ is "
        "‖K‖²/λ⁺_min, or ‖K‖²/(μ_g μ_h*) if h is smooth."
    )
    frame = _frame(records)
    # As text, because four significant digits would not tell θ from 1.
    frame[["theta", "worst_ratio"]] = frame[["theta", "worst_ratio"]].map("{:.6f}".format)
    write_table(out / "theorems", frame, caption)


def _frame(records: list[dict[str, Any]]) -> pd.DataFrame:
    """Counts stay whole numbers although some are missing."""
    frame = pd.DataFrame(records)
    return frame.astype({name: "Int64" for name in Calls._fields if name in frame})
