"""index.html: one page with no script, that needs no network."""

from collections import Counter, defaultdict
from importlib.resources import files
from typing import Any

import jinja2

from benchmark_accel.harness.stopping import TARGETS
from benchmark_accel.report.costs import MAIN_TARGET, Comparison
from benchmark_accel.report.figures import Picture, Place
from benchmark_accel.report.manifest import PROOF_TEXTS, cautions
from benchmark_accel.report.names import PAPER_METHODS, file_stems, grid_point
from benchmark_accel.report.runs import NEVER_STARTED, Run
from benchmark_accel.report.tables import COUNTING_RULE, Table, target_text
from benchmark_accel.report.winners import contests

# The first word of a cell that is shown in a colour.
CELL_KINDS = {
    **dict.fromkeys(("timeout", "diverged", "crashed", "stalled", "max_runs", "loss"), "bad"),
    **dict.fromkeys(("skipped", "not", "no", "unresolved", "–"), "faint"),
    "win": "good",
}


def render_page(
    comparisons: list[Comparison],
    tables: dict[str, Table],
    pictures: dict[Place, list[Picture]],
    manifest: dict[str, Any],
) -> str:
    results = comparisons[0].results
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["kind"] = lambda cell: CELL_KINDS.get(str(cell).partition(" ")[0], "")
    template = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        comparisons=comparisons,
        verdicts={c.key: Counter(contest.verdict for contest in contests(c)) for c in comparisons},
        cautions=cautions(results, comparisons),
        tables=tables,
        pictures=pictures,
        manifest=manifest,
        anchors=file_stems(results.problems),
        reasons={problem: _reasons(runs) for problem, runs in results.problems.items()},
        targets={target: target_text(target) for target in TARGETS},
        proof_texts=PROOF_TEXTS,
        main_target=MAIN_TARGET,
        paper_methods=PAPER_METHODS,
        counting_rule=COUNTING_RULE,
    )


def _reasons(runs: list[Run]) -> list[tuple[str, str, str]]:
    """Status, note and solvers, for the runs that failed otherwise than by being slow."""
    solvers = defaultdict(set)
    for run in runs:
        if run.killed or run.status not in ("converged", "timeout"):
            point = "" if run.status in NEVER_STARTED else grid_point(run.solver)
            name = f"{run.entry.untuned.label} at {point}" if point else run.entry.label
            solvers[run.status, run.note].add(name)
    return [(*key, ", ".join(sorted(names))) for key, names in sorted(solvers.items())]
