"""The order of work of `benchmark-accel reproduce`."""

from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from threadpoolctl import threadpool_limits

from benchmark_accel.output_folder import check_free, install
from benchmark_accel.studies.paper import worst_case
from benchmark_accel.studies.paper.claims import CLAIMS
from benchmark_accel.studies.paper.counting import Calls
from benchmark_accel.studies.paper.real_data import RealRun, design_of
from benchmark_accel.studies.paper.sweeps import Finding, sweeps_of
from benchmark_accel.studies.paper.theorems import THEOREM_OF
from benchmark_accel.studies.paper.trajectories import trajectories
from benchmark_accel.studies.reproduce import figures, tables
from benchmark_accel.studies.reproduce.progress import measure_all
from benchmark_accel.studies.reproduce.table1 import write_table1

FINISHED = ".finished"  # the folder of finished measurements
OUTPUTS = [
    *(
        f"{table}.{suffix}"
        for table in ("table1", "table1-real", "chebyshev", "theorems")
        for suffix in ("csv", "md", "tex")
    ),
    *(f"sweeps-{name}.png" for name in (*THEOREM_OF, "chebyshev")),
    *("table1-compact.md", "sweeps.csv", "lyapunov-decay.png"),
]


def reproduce(out: Path, quick: bool = False) -> Path:
    """Measure Table 1 and check the theorems; write all into `out` and return `table1.md`."""
    check_free(out, OUTPUTS, "reproduce")
    store = out / FINISHED / ("quick" if quick else "full")
    store.mkdir(parents=True, exist_ok=True)  # an unwritable folder should fail now, not at the end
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
    with TemporaryDirectory() as scratch:
        staged = Path(scratch)
        write_table1(staged, findings, quick)
        tables.write_sweeps(staged, findings)
        tables.write_chebyshev(staged, findings)
        tables.write_real_data(staged, real_runs, real)
        tables.write_theorems(staged, [*along, *worst])
        figures.draw_sweeps(staged, findings)
        figures.draw_lyapunov(staged, along)
        install(staged, out, "reproduce")

    verdicts = Counter(finding.verdict for finding in findings)
    held = [result["holds"] for _, result in [*along, *worst]]
    print("Exponents: " + ", ".join(f"{n} {verdict}" for verdict, n in verdicts.most_common()))
    print(f"Theorems: {sum(held)} of {len(held)} checks hold")
    if not cases:
        print("The worst cases were left out; they need `pip install 'benchmark-accel[pep]'`")
    return out / "table1.md"
