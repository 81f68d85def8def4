"""The order of work of `benchmark-accel reproduce`."""

from collections import Counter
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmark_accel.studies.paper import worst_case
from benchmark_accel.studies.paper.claims import CLAIMS
from benchmark_accel.studies.paper.counting import Calls
from benchmark_accel.studies.paper.real_data import RealRun, design_of
from benchmark_accel.studies.paper.sweeps import Finding, sweeps_of
from benchmark_accel.studies.paper.trajectories import trajectories
from benchmark_accel.studies.reproduce import figures, tables
from benchmark_accel.studies.reproduce.progress import measure_all
from benchmark_accel.studies.reproduce.table1 import write_table1

FINISHED = ".finished"  # the folder of finished measurements; it also marks `out` as ours
_OUTPUTS = ("table1*", "theorems.*", "chebyshev.*", "sweeps*", "lyapunov-*")


def reproduce(out: Path, quick: bool = False) -> Path:
    """Measure Table 1 and check the theorems; write all into `out` and return `table1.md`."""
    _claim_folder(out)
    store = out / FINISHED / ("quick" if quick else "full")
    sweeps = [sweep for claim in CLAIMS for sweep in sweeps_of(claim, quick)]
    real_runs = [RealRun(claim, design_of(quick)) for claim in CLAIMS]
    paths = trajectories(quick)
    cases = worst_case.worst_cases(quick) if worst_case.is_available() else []

    # The order of a threaded sum can vary, and with it the last digits of the results.
    with threadpool_limits(1):
        counts = measure_all("Table 1", sweeps, store)
        real = measure_all("Real data", real_runs, store)
        along = list(zip(paths, measure_all("Trajectories", paths, store), strict=True))
        worst = list(zip(cases, measure_all("Worst cases", cases, store), strict=True))

    findings = [
        Finding(sweep, [calls and Calls(*calls) for calls in points])
        for sweep, points in zip(sweeps, counts, strict=True)
    ]
    write_table1(out, findings, quick)
    tables.write_sweeps(out, findings)
    tables.write_chebyshev(out, findings)
    tables.write_real_data(out, real_runs, real)
    tables.write_theorems(out, [*along, *worst])
    figures.draw_sweeps(out, findings)
    figures.draw_lyapunov(out, along)

    verdicts = Counter(finding.verdict for finding in findings)
    held = [result["holds"] for _, result in [*along, *worst]]
    print("Exponents: " + ", ".join(f"{n} {verdict}" for verdict, n in verdicts.most_common()))
    print(f"Theorems: {sum(held)} of {len(held)} checks hold")
    if not cases:
        print("The worst cases were left out; they need `pip install 'benchmark-accel[pep]'`")
    return out / "table1.md"


def _claim_folder(out: Path) -> None:
    if not (out / FINISHED).is_dir():
        for path in (path for pattern in _OUTPUTS for path in out.glob(pattern)):
            raise ValueError(f"{path} is not from an earlier run; choose another --out")
    (out / FINISHED).mkdir(parents=True, exist_ok=True)
