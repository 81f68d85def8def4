"""The paper's Table 1, with the measured exponents under each bound."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from benchmark_accel.formats import csv_text, latex_escape, markdown_escape, markdown_table
from benchmark_accel.storage import write_text
from benchmark_accel.studies.paper.sweeps import HELD_AT, MARGIN, Finding

COLUMNS = {"smooth": "h is smooth", "nonsmooth": "h is nonsmooth", "constrained": "Kx = b"}

_LATEX_PAGE = r"""% Compiles alone, or by \input in a document that loads booktabs and graphicx.
\csname @ifundefined\endcsname{@nodocument}{\def\TableOneEnd{}}{%
  \documentclass{article}\usepackage[margin=15mm]{geometry}\usepackage{booktabs,graphicx}%
  \pagestyle{empty}\def\TableOneEnd{\end{document}}\begin{document}}
\begin{table}[p]
\centering
\caption{CAPTION}
\smallskip
\renewcommand{\arraystretch}{1.3}
\resizebox{\linewidth}{!}{%
\begin{tabular}{lllll}
\toprule
ROWS
\bottomrule
\end{tabular}}
\end{table}
\TableOneEnd
"""

Cell = list[str]  # its lines


@dataclass(frozen=True)
class _Markup:
    text: Callable[[str], str]
    latex: bool

    def math(self, source: str) -> str:
        return f"${source}$" if self.latex else self.text(source)


def write_table1(out: Path, findings: list[Finding], quick: bool) -> None:
    write_text(out / "table1.csv", csv_text(pd.DataFrame(map(_record, findings))))
    caption = _caption(findings[0].sweep.accuracy, quick)
    write_text(out / "table1.md", _markdown(findings, caption))
    write_text(out / "table1.tex", _latex(findings, caption))
    write_text(out / "table1-compact.md", _compact(findings))


def _record(finding: Finding) -> dict[str, object]:
    sweep, claim = finding.sweep, finding.sweep.claim
    fit, gradients, products = (finding.fit(oracle) for oracle in (None, "gradients", "products"))
    return {
        "method": claim.method,
        "regime": claim.regime + ("+chebyshev" if claim.chebyshev else ""),
        "parameter": sweep.ratio.name,
        "claimed_exponent": sweep.claimed,
        "measured_exponent": fit and fit.exponent,
        "verdict": finding.verdict,
        "standard_error": fit and fit.standard_error,
        "counted": claim.counted,
        "gradient_exponent": gradients and gradients.exponent,
        "product_exponent": products and products.exponent,
        "swept_from": round(sweep.values[0], 1),
        "swept_to": round(sweep.values[-1], 1),
        "accuracy": sweep.accuracy,
        "steps": claim.provenance,
    }


def _caption(accuracy: float, quick: bool) -> str:
    return (
        f"The bounds of Sadiev, Condat and Richtárik, measured{' with --quick' if quick else ''}. "
        "Under each bound, for each of its condition numbers: the claimed exponent → the measured "
        f"one ± its standard error, and the verdict (tight: within {MARGIN}). The cost is the "
        f"products with K and K* until every entry of x stays within {accuracy:g} of the solution, "
        f"the other condition number being {HELD_AT:g}; gradients are shown where their exponent "
        "differs. Derived and reconstructed steps are this project's, not their authors'. PDDY's "
        "bound for nonsmooth h assumes g = 0, and that of the four new methods a smooth g. The "
        "Chebyshev rows test a remark that the paper does not prove. "
        "APGD and APGE (Corollary 1, h = 0) count gradients."
    )


def _by_row(findings: list[Finding]) -> dict[str, dict[str, list[Finding]]]:
    """Findings by the row's label, then by column; h = 0 is a smooth h."""
    rows: dict[str, dict[str, list[Finding]]] = {}
    for finding in findings:
        claim = finding.sweep.claim
        row = rows.setdefault(claim.label, {regime: [] for regime in COLUMNS})
        row["smooth" if claim.regime == "two-operator" else claim.regime].append(finding)
    return rows


def _grid(findings: list[Finding], markup: _Markup) -> list[list[Cell]]:
    grid = [[[markup.text(title)] for title in ("Algorithm", "Restrictions", *COLUMNS.values())]]
    for label, row in _by_row(findings).items():
        claim = next(cell[0] for cell in row.values() if cell).sweep.claim
        name = [markup.text(label), markup.text(f"steps: {claim.provenance}")]
        restrictions = list(map(markup.text, claim.restrictions.split(", ")))
        grid.append([name, restrictions, *(_cell(cell, markup) for cell in row.values())])
    return grid


def _cell(findings: list[Finding], markup: _Markup) -> Cell:
    if not findings:
        return [markup.text("×")]
    lines = [markup.math(findings[0].sweep.claim.formula(markup.latex))]
    for finding in findings:
        ratio, fit, gradients = finding.sweep.ratio, finding.fit(), finding.fit("gradients")
        outcome = "hit the iteration cap, not fitted"
        if fit:
            outcome = f"{fit.exponent:.3f} ± {fit.standard_error:.3f}, {finding.verdict}"
        if fit and gradients and abs(gradients.exponent - fit.exponent) > MARGIN:
            outcome += f" (gradients {gradients.exponent:.2f})"
        name = markup.math(ratio.latex if markup.latex else ratio.name)
        lines.append(name + markup.text(f": {finding.sweep.claimed:g} → {outcome}"))
    return lines


def _markdown(findings: list[Finding], caption: str) -> str:
    header, *body = (
        "| " + " | ".join("<br>".join(cell) for cell in row) + " |\n"
        for row in _grid(findings, _Markup(markdown_escape, latex=False))
    )
    return f"{markdown_escape(caption)}\n\n{header}{'| --- ' * 5}|\n{''.join(body)}"


def _latex(findings: list[Finding], caption: str) -> str:
    def stacked(cell: Cell) -> str:
        return r"\begin{tabular}{@{}l@{}}" + r" \\ ".join(cell) + r"\end{tabular}"

    grid = _grid(findings, _Markup(latex_escape, latex=True))
    rows = "\n\\midrule\n".join(" & ".join(map(stacked, row)) + r" \\" for row in grid)
    return _LATEX_PAGE.replace("CAPTION", latex_escape(caption)).replace("ROWS", rows)


def _compact(findings: list[Finding]) -> str:
    """The exponents alone; methods that agree share a line."""

    def entry(finding: Finding) -> str:
        fit, verdict = finding.fit(), finding.verdict
        claimed = f"{finding.sweep.claimed:g}" + ("" if verdict == "tight" else f", {verdict}")
        return f"{fit.exponent:.2f} ({claimed})" if fit else f"({claimed})"

    labels = defaultdict(list)
    for label, row in _by_row(findings).items():
        claim = next(cell[0] for cell in row.values() if cell).sweep.claim
        cells = (" / ".join(map(entry, cell)) for cell in row.values())
        labels[*cells, claim.provenance].append(label)
    frame = pd.DataFrame(
        [(", ".join(names), *cells) for cells, names in labels.items()],
        columns=["Method", *COLUMNS.values(), "Steps"],
    )
    return (
        "Measured exponent of the cost, with the claimed one in brackets: first in the condition "
        "number of the functions (L/μ), then in that of K (‖K‖/√(μ_g μ_h\\*) if h is smooth, else "
        f"‖K‖²/λ_min). APDA with smooth h has only the second; APGD and APGE, with h = 0, only the "
        f"first.\n\n{markdown_table(frame)}"
    )
