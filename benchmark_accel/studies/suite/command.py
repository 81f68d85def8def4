"""Derives optima, holds the stored ones to them, and writes what the docs show."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmark_accel import Problem
from benchmark_accel.formats import markdown_table
from benchmark_accel.instances.parameters import check_choice
from benchmark_accel.instances.suites import NAMES, SUITES, optima, pose
from benchmark_accel.instances.suites.derivation import Derived
from benchmark_accel.instances.suites.optima import Entry
from benchmark_accel.instances.suites.recipe import RECIPES
from benchmark_accel.instances.suites.signature import changed_parts, signature
from benchmark_accel.model.functions.base import Function
from benchmark_accel.output_folder import check_free, install
from benchmark_accel.storage import write_text
from benchmark_accel.studies.suite.picture import draw
from benchmark_accel.studies.suite.solutions import solution

FILES = ["optima.json", "suite.md", "suite.png"]


def derive_optima(asked: Sequence[str], out: Path) -> str:
    """`out`/optima.json is the package's file, with entries added for problems that it lacks."""
    for name in asked:
        check_choice("NAME", name, (*SUITES, *NAMES))
    check_free(out, FILES, "suite")
    entries, rows, panels, faults = dict(optima.read(optima.PATH)), [], {}, []
    for name in dict.fromkeys(name for item in asked for name in SUITES.get(item, [item])):
        posed = pose(name)
        found = solution(name, posed.problem)
        print(f"{name}: {found.value:.13g}, within {found.error:.1e}", flush=True)
        derived = entry_of(posed.problem, found)
        if fault := disagreement(entries.setdefault(name, derived), derived):
            faults.append(f"{name}: {fault}")
        rows.append(_row(name, posed.problem, entries[name]))
        panels[name] = posed.data, posed.view(found.x)
    with TemporaryDirectory() as scratch:
        staged = Path(scratch)
        write_text(staged / "optima.json", optima.as_text(entries))
        write_text(staged / "suite.md", markdown_table(pd.DataFrame(rows)))
        draw(panels, staged / "suite.png")
        install(staged, out, "suite")
    if faults:
        raise ValueError("; ".join(faults))
    return f"No stored optimum is contradicted. The table and the picture are in {out}"


def entry_of(problem: Problem, found: Derived) -> Entry:
    terms = "f" * problem.has_f + "g" * problem.has_g + "h" * problem.has_h
    error = float(f"{1.05 * found.error:.1e}")  # rounded up
    return Entry(
        found.value, error, found.proof, signature(problem), problem.dim, terms, problem.regime
    )


def disagreement(frozen: Entry, derived: Entry) -> str | None:
    if changed := changed_parts(derived.signature, frozen.signature):
        return f"{' and '.join(changed)} changed since the suite was frozen"
    if abs(frozen.optimum - derived.optimum) > (frozen.error + derived.error) * abs(frozen.optimum):
        return f"the stored optimum is {frozen.optimum!r}, but {derived.optimum!r} was derived"
    return None


def _row(name: str, problem: Problem, entry: Entry) -> dict[str, str]:
    recipe, mu = RECIPES[name], problem.mu_f + problem.mu_g
    K = _ratio(problem.K_norm**2, problem.lambda_min_plus) if problem.has_h else ""
    terms = (problem.f, problem.g, problem.h)
    return {
        "Problem": name,
        "Kind": recipe.kind,
        "Data": recipe.source or "random",
        "Unknowns": f"{problem.dim:,}",
        "Rows of K": f"{problem.dual_dim:,}" if problem.has_h else "",
        **{letter: _called(term) for letter, term in zip("fgh", terms, strict=True)},
        "L/μ": _ratio(problem.L_f, mu) if problem.has_f else "",
        "κ(K)": K,
        "Regime": entry.regime or "",
        "Bound": f"{entry.error:.1e}",
        "Proof": entry.proof,
    }


def _called(term: Function) -> str:
    if term.is_zero:
        return ""
    parts = [block.function for block in term.blocks() or []] or term.terms()
    return " + ".join(type(getattr(part, "source", part)).__name__ for part in parts)


def _ratio(largest: float, smallest: float) -> str:
    return f"{largest / smallest:.0e}".replace("e+0", "e").replace("e+", "e") if smallest else "∞"
