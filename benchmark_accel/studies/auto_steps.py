"""`benchmark-accel steps`: the automatic steps against the best constant ones, and against PDDY.

PDDY is run on the fused LASSO only; the benchmark compares it everywhere else.
A count is the iteration from which the true error stays within `ACCURACY`, without any polish.
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
from scipy.stats import gmean
from tqdm import tqdm

from benchmark_accel import instances
from benchmark_accel.formats import write_table
from benchmark_accel.instances.reference import reference_optimum
from benchmark_accel.methods import GRID
from benchmark_accel.methods.state import Steps
from benchmark_accel.model import Problem
from benchmark_accel.output_folder import check_free, install
from benchmark_accel.run import Run
from benchmark_accel.studies.paper.counting import calls_to_accuracy

ACCURACY, CAP, PDDY_CAP = 1e-6, 50_000, 100_000
_CANCER = "breast-cancer-quadratic"

Build = Callable[[], instances.Instance]
# The rule was developed on these.
SEEN: dict[str, Build] = {
    "ℓ1 + TV, digits": partial(instances.fused_lasso, "digits", 0.01),
    "TV denoising, 48²": partial(instances.tv_denoising, size=48),
    "LASSO, diabetes cubic": instances.lasso,
    "LASSO, breast cancer quadratic": partial(instances.lasso, _CANCER, 0.003),
    "Fused LASSO, diabetes cubic": instances.fused_lasso,
    "Fused LASSO, breast cancer quadratic": partial(instances.fused_lasso, _CANCER, 0.002),
    "Logistic, breast cancer": partial(instances.lasso, "breast-cancer", loss="logistic"),
    "Huber TV, diabetes cubic": instances.huber_tv,
    "Constrained, diabetes cubic": instances.constrained,
    "Consensus, ring of 8": instances.consensus,
    "TV deblurring, 48²": partial(instances.tv_deblurring, size=48),
    "Simulated, nonsmooth": partial(instances.simulated, "nonsmooth"),
}
# These were first run when the rule was final.
HELD_OUT: dict[str, Build] = {
    "Elastic net, wine quadratic": partial(instances.lasso, "wine-quadratic", 0.002, 1e-4),
    "LASSO, digits dictionary": partial(instances.lasso, "digits-dictionary", 0.05),
    "Fused LASSO, wine quadratic": partial(instances.fused_lasso, "wine-quadratic", 0.02),
    "Fused logistic, digits": partial(instances.fused_lasso, "digits", 0.01, loss="logistic"),
    "Huber TV, breast cancer quadratic": partial(instances.huber_tv, _CANCER, 0.02, 0.01),
    "Constrained, wine quadratic": partial(instances.constrained, "wine-quadratic", 30, 10, 1e-4),
    "Consensus, path of 12": partial(instances.consensus, "wine", 12, "path"),
    "TV denoising, flower 80²": partial(instances.tv_denoising, "flower", 80, 0.04, 0.05),
    "TV deblurring, flower 40²": partial(instances.tv_deblurring, "flower", 40, 0.005, 0.02, 2.0),
    "Simulated, smooth": partial(instances.simulated, "smooth", 60, 1e5, 10.0, 300.0, 1),
}


def measure_auto_steps(out: Path, quick: bool) -> str:
    """Write steps.{csv,md,tex} into `out`, and return a one-line summary."""
    check_free(out, [f"steps.{suffix}" for suffix in ("csv", "md", "tex")], "steps")
    cases = dict([*SEEN.items()][:2]) if quick else SEEN | HELD_OUT
    table = pd.DataFrame([_row(name, build().problem) for name, build in tqdm(cases.items())])
    with TemporaryDirectory() as scratch:
        write_table(
            Path(scratch, "steps"), table, f"Iterations to a relative error of {ACCURACY:g}"
        )
        install(Path(scratch), out, "steps")
    ratios = table["auto / grid"]
    return f"auto / grid: geometric mean {gmean(ratios):.2f}, worst {ratios.max():.2f}; see {out}"


def _row(name: str, problem: Problem) -> dict[str, Any]:
    auto = _count(problem, "acv-1", "auto", CAP)
    grid = _best(problem, "acv-1", list(GRID), CAP)
    fine = _best(problem, "acv-1", _fine_grid(problem), min(grid, CAP))
    row = {
        "instance": name,
        "held out": "yes" if name in HELD_OUT else "no",
        "auto": _text(auto, CAP),
        "grid": _text(grid, CAP),
        "auto / grid": round(auto / grid, 2),
        "auto / fine grid": round(auto / min(grid, fine), 2),
        "PDDY at its best": "",
        "PDDY / auto": "",
    }
    if problem.K.is_chain_difference and problem.mu_h_conj == 0:
        pddy = _count(problem, "pddy", "auto", PDDY_CAP)
        for steps in reversed(GRID):
            pddy = min(pddy, _count(problem, "pddy", steps, min(pddy, PDDY_CAP)))
        row["PDDY at its best"] = _text(pddy, PDDY_CAP)
        row["PDDY / auto"] = f"{'>' * math.isinf(pddy)}{min(pddy, PDDY_CAP) / auto:.1f}"
    return row


def _fine_grid(problem: Problem) -> list[Steps]:
    """η_x by factors of 2, with up to three shares of the budget for the dual block."""
    L, shares = problem.L_f, (0.5, 0.1, 0.9) if problem.has_h else (0.0,)
    return [
        Steps(eta, 0.99 * s / (eta * problem.K_norm**2) or None, 0.99 * (1 - s) / (eta * L))
        for eta, s in product((2.0**k / L for k in range(-10, 13)), shares)
    ]


def _best(problem: Problem, method: str, candidates: list[Any], cap: float) -> float:
    """Short caps come first, so that little time goes into the many poor candidates."""
    best, limit = math.inf, 500.0
    while True:
        for steps in candidates:
            best = min(best, _count(problem, method, steps, min(best, limit, cap)))
        if best < math.inf or limit >= cap:
            return best
        limit *= 4


def _count(problem: Problem, method: str, steps: Any, cap: float) -> float:
    error = partial(reference_optimum(problem).error, problem)
    calls = calls_to_accuracy(Run(problem, method, steps), error, ACCURACY, int(cap))
    return math.inf if calls is None else calls.iterations


def _text(count: float, cap: int) -> str:
    return f">{cap}" if math.isinf(count) else str(count)
