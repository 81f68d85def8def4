"""Log-log plots of the sweeps, and Ψ_k against its bound."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from benchmark_accel.methods import METHODS
from benchmark_accel.studies.paper.claims import CHI, CHI_PLUS, CLAIMS, COUPLING
from benchmark_accel.studies.paper.sweeps import Finding
from benchmark_accel.studies.paper.theorems import THEOREM_OF
from benchmark_accel.studies.paper.trajectories import ROUND_OFF, Trajectory

_COLOURS = {m: f"C{i % 10}" for i, m in enumerate(dict.fromkeys(c.method for c in CLAIMS))}
# The four new methods often coincide; open markers of different shapes show all of them.
_MARKERS = dict(zip(_COLOURS, "ov^<>Ds+x*ox", strict=True))
_DASHES = ("-", "--", "-.", ":")


def draw_sweeps(out: Path, findings: list[Finding]) -> None:
    """One figure a regime, with one panel for L/μ and one for the condition number of K."""
    figures: dict[str, dict[bool, list[Finding]]] = defaultdict(lambda: defaultdict(list))
    for finding in findings:
        claim, is_about_K = finding.sweep.claim, finding.sweep.ratio in (COUPLING, CHI, CHI_PLUS)
        figures["chebyshev" if claim.chebyshev else claim.regime][is_about_K].append(finding)
        if claim.method == "opapc":
            figures["chebyshev"][is_about_K].append(finding)
    for name, panels in figures.items():
        figure = Figure(figsize=(6 * len(panels), 5.6), layout="constrained")
        figure.suptitle(f"{name.capitalize()}: measured (marks), claimed slope (lines)")
        for axes, key in zip(
            figure.subplots(1, len(panels), squeeze=False)[0], sorted(panels), strict=True
        ):
            _sweep_panel(axes, panels[key])
        _save(figure, out / f"sweeps-{name}.png")


def draw_lyapunov(out: Path, checks: list[tuple[Trajectory, dict[str, Any]]]) -> None:
    """The first case of each regime, which is a non-quadratic one."""
    figure = Figure(figsize=(11, 7.5), layout="constrained")
    for axes, regime in zip(figure.subplots(2, 2).flat, THEOREM_OF, strict=True):
        of_regime = [check for check in checks if check[0].setting.regime == regime]
        case = of_regime[0][0].case
        shown = [check for check in of_regime if check[0].case == case]
        for (job, result), dashes in zip(shown, _DASHES, strict=False):
            label = METHODS[job.setting.method].label
            axes.semilogy(result["k"], result["decay"], dashes, label=label)
        k = np.array([0, max(result["iterations"] for _, result in shown)])
        axes.semilogy(k, shown[0][1]["theta"] ** k, "k", linewidth=1, label=r"$\theta^k$")
        psi = r"\Phi" if regime == "two-operator" else r"\Psi"
        axes.set(xlabel="iteration k", ylabel=f"${psi}_k/{psi}_0$", ylim=(ROUND_OFF, 10))
        axes.set_title(f"Theorem {THEOREM_OF[regime]}, {regime}: {case}", fontsize=10)
        axes.legend(loc="lower left")
    _save(figure, out / "lyapunov-decay.png")


def _sweep_panel(axes: Axes, findings: list[Finding]) -> None:
    for finding in findings:
        sweep, fit = finding.sweep, finding.fit()
        values, counts = np.array(sweep.values), np.array(finding.counts(), dtype=float)
        colour, marker = _COLOURS[sweep.claim.method], _MARKERS[sweep.claim.method]
        outcome = f"{fit.exponent:.2f}" if fit else "capped"
        label = f"{sweep.claim.label}: {outcome} (claimed {sweep.claimed:g})"
        axes.loglog(values, counts, marker, color=colour, fillstyle="none", label=label)
        axes.loglog(values, counts[0] * (values / values[0]) ** sweep.claimed, colour, lw=0.8)
    ratios = dict.fromkeys(finding.sweep.ratio.latex for finding in findings)
    axes.set_xlabel("  or  ".join(f"${ratio}$" for ratio in ratios))
    counted = findings[0].sweep.claim.counted
    axes.set_ylabel("gradients" if counted == "gradients" else "products with K and K*")
    low, high = axes.get_xlim()
    if high > 10 * low:  # a narrower range may hold no power of ten to label
        axes.xaxis.set_minor_formatter(NullFormatter())
    axes.legend(fontsize=8, ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.14))


def _save(figure: Figure, path: Path) -> None:
    figure.savefig(path, dpi=130)
