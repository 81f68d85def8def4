"""The speed targets and their instances."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import nan

import numpy as np
from scipy.signal import lfilter

from benchmark_accel import instances
from benchmark_accel.competitors.base import Competitor
from benchmark_accel.competitors.conic import Clarabel, Osqp, Scs
from benchmark_accel.competitors.copt_library import Copt
from benchmark_accel.competitors.lasso_libraries import Celer, ScikitLearn, Skglm
from benchmark_accel.competitors.py_proximal import PyProximal
from benchmark_accel.competitors.scikit_image import ScikitImage
from benchmark_accel.instances.designs import Design
from benchmark_accel.model import Problem

Cases = dict[str, Callable[[], instances.Instance]]
CONIC_SECONDS = 5.0


@dataclass(frozen=True)
class Target:
    """On each case, be `must` times faster to `tol` than the fastest of `rivals`."""

    family: str
    rivals: tuple[Competitor, ...]
    tol: float
    cases: Cases
    must: float = nan
    aim: float = nan


class _PrimalDual(PyProximal):
    def forms(self, problem: Problem) -> list[str]:
        return [form for form in super().forms(problem) if not form.startswith("admm")]


class _Admm(PyProximal):
    """Our polish's own method, in NumPy. PyProximal lends it only the Douglas–Rachford loop."""

    name = "PyProximal's loop"

    def forms(self, problem: Problem) -> list[str]:
        return [form for form in super().forms(problem) if form.startswith("admm")]


def correlated_design(rows: int, columns: int, correlation: float = 0.99) -> Design:
    """Gaussian features with AR(1) correlation, and a noisy piecewise-constant sparse signal."""
    rng = np.random.default_rng(0)
    A = lfilter([1.0], [1.0, -correlation], rng.standard_normal((rows, columns)))
    levels = rng.standard_normal(20) * (rng.random(20) < 0.5)
    signal = A @ levels[np.arange(columns) * 20 // columns]
    return Design(A, signal + 0.1 * signal.std() * rng.standard_normal(rows)).standardised()


def overlapping_discs(rows: int, columns: int) -> np.ndarray:
    """A piecewise-constant image, as unlike a photograph as total variation will meet."""
    rng, (row, column) = np.random.default_rng(0), np.ogrid[:rows, :columns]
    image = np.full((rows, columns), 0.5)
    for down, across, radius, grey in rng.random((40, 4)):
        image[np.hypot(row - down * rows, column - across * columns) < radius * rows / 5] = grey
    return image


def targets(quick: bool) -> list[Target]:
    """With `quick`, one small case a row: a check of the machinery, to which no target applies."""
    denoising = _images(instances.tv_denoising, 48 if quick else None, weight=0.05, noise=0.05)
    deblurring = _images(instances.tv_deblurring, 32 if quick else 256, weight=0.005, blur=1.0)
    deblurring["china 256 × 256, in a box"] = partial(
        instances.tv_deblurring, "china", 256, box=True
    )
    lightly = partial(instances.tv_denoising, "china", 48 if quick else None, weight=0.05)
    light: Cases = {"china, weight 0.05, noise 0.1": lightly}
    if quick:
        fused = _regressions(instances.fused_lasso, ("diabetes-quadratic", 0.005))
        lasso = _regressions(instances.lasso, ("diabetes-quadratic", 0.01))
    else:
        more = (("breast-cancer-quadratic", 0.01), ("wine-cubic", 0.005), ("correlated", 0.005))
        main = (("diabetes-cubic", 0.005), ("breast-cancer-quadratic", 0.002))
        fused = _regressions(instances.fused_lasso, *main, *more)
        main = (("diabetes-cubic", 0.01), ("breast-cancer-quadratic", 0.003))
        lasso = _regressions(instances.lasso, *main, *more)
    easy = _regressions(instances.lasso, ("digits", 0.01), ("breast-cancer-quadratic", 0.3))

    conic = (Clarabel(CONIC_SECONDS), Osqp(CONIC_SECONDS), Scs(CONIC_SECONDS))
    coordinate_descent = (ScikitLearn(), Skglm(), Celer())
    rows = [
        Target("TV denoising", (ScikitImage(),), 1e-4, denoising, must=20, aim=50),
        Target("TV deblurring", (_PrimalDual(), Copt()), 1e-4, deblurring, must=5, aim=10),
        Target("TV deblurring", (_Admm(),), 1e-4, deblurring, must=5, aim=10),
        Target("Fused LASSO", (PyProximal(),), 1e-6, fused, must=2, aim=10),
        Target("Fused LASSO", conic, 1e-6, fused, must=5, aim=20),
        Target("LASSO", coordinate_descent, 1e-6, lasso, must=1, aim=3),
        # No target was set for these rows, where the rivals are at their strongest.
        Target("Light TV denoising", (ScikitImage(),), 1e-4, light),
        Target("Fused LASSO", (Copt(),), 1e-6, fused),
        Target("Easy LASSO", coordinate_descent, 1e-6, easy),
    ]
    if quick:
        return [Target(t.family, t.rivals, t.tol, dict([*t.cases.items()][:1])) for t in rows]
    return rows


def _images(build: Callable[..., instances.Instance], size: int | None, **other: float) -> Cases:
    """A photograph and a drawing with the builder's defaults, and a photograph with `other`s."""
    rows, columns = (427, 640) if size is None else (size, size)
    shape = f"{rows} × {columns}"
    changes = ", ".join(f"{name} {value:g}" for name, value in other.items())
    return {
        f"china {shape}": partial(build, "china", size),
        f"flower {shape}, {changes}": partial(build, "flower", size, **other),
        f"discs {shape}": lambda: build(overlapping_discs(rows, columns), None),
    }


def _regressions(build: Callable[..., instances.Instance], *cases: tuple[str, float]) -> Cases:
    def instance(design: str, reg: float) -> instances.Instance:
        return build(correlated_design(600, 400) if design == "correlated" else design, reg)

    return {f"{design}, reg {reg:g}": partial(instance, design, reg) for design, reg in cases}
