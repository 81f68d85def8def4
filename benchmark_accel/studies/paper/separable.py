"""Separable problems with chosen condition numbers and a known solution.

Random matrices are too easy: they seldom pair an extreme curvature with an extreme singular value
of K. Here each coordinate is one such pairing, and every pairing on a grid is present.
"""

from typing import Any

import numpy as np
from scipy import sparse

import benchmark_accel as ba
from benchmark_accel.instances import Instance
from benchmark_accel.model.functions.base import Function
from benchmark_accel.studies.paper.claims import (
    CHI,
    CHI_PLUS,
    COUPLING,
    F_OVER_F,
    F_OVER_G,
    G_OVER_G,
    SUM_OVER_G,
    Ratio,
)

GRID_SIZE = 8


class DiagonalQuadratic(Function):
    """Σ curvatureᵢ vᵢ²/2 − slopeᵢ vᵢ. Unlike least squares it can slope where it is flat."""

    def __init__(self, curvature: np.ndarray, slope: np.ndarray) -> None:
        self.curvature, self.slope = curvature, slope
        self.smoothness = float(curvature.max())
        self.strong_convexity = float(curvature.min())
        self.dim = curvature.size

    def value(self, v: np.ndarray) -> float:
        return float((self.curvature * v / 2 - self.slope) @ v)

    def grad(self, v: np.ndarray) -> np.ndarray:
        return self.curvature * v - self.slope

    def prox(self, v: np.ndarray, step: Any) -> np.ndarray:
        return (v + step * self.slope) / (1 + step * self.curvature)


def separable_problem(regime: str, ratios: dict[Ratio, float]) -> Instance:
    """A problem in `regime` whose condition numbers are `ratios`, with μ = 1.

    The ratios also decide where the curvature sits (in f, in g or in both), so that no method has
    to move any. From x = 0, y = 0 every coordinate has a distance of order 1 to go.
    """
    pairs = _curvatures(ratios)
    singular_values = _singular_values(ratios)
    kinks = (False, True) if regime == "nonsmooth" else (False,)
    in_f, in_g, singular, at_kink = np.array(
        [(*pair, value, kink) for pair in pairs for value in singular_values for kink in kinks]
    ).T
    curvature = in_f + in_g
    # K always has a kernel. Leaving out its zero rows gives it full row rank.
    rows = singular > 0 if CHI in ratios else np.full(singular.size, True)
    h, x_star, y_star = _outer_term(regime, curvature, singular, at_kink > 0, rows)

    # The slope that makes (x*, y*) satisfy 0 = ∇f(x*) + ∇g(x*) + K*y*.
    slope = curvature * x_star + singular * y_star
    terms: dict[str, Any] = {}
    if in_f.any():
        terms["f"], slope = DiagonalQuadratic(in_f, slope), np.zeros_like(slope)
    if in_g.any():
        is_ridge = (in_g == 1).all() and not slope.any()
        terms["g"] = ba.SquaredL2(1.0) if is_ridge else DiagonalQuadratic(in_g, slope)
    if h is not None:
        terms |= {"h": h, "K": sparse.diags_array(singular, format="csr")[np.flatnonzero(rows)]}
    return Instance(ba.Problem(**terms), x_star=x_star, y_star=y_star[rows])


def _from_zero(top: float, size: int = GRID_SIZE) -> np.ndarray:
    """From 0 to `top`, geometric once μ = 1 is added."""
    return np.geomspace(1, 1 + top, size) - 1


def _curvatures(ratios: dict[Ratio, float]) -> list[tuple[float, float]]:
    """Pairs (curvature of f, curvature of g)."""
    if F_OVER_G in ratios:
        return [(c, 1.0) for c in _from_zero(ratios[F_OVER_G])]
    if F_OVER_F in ratios:
        return [(c, 0.0) for c in np.geomspace(1, ratios[F_OVER_F], GRID_SIZE)]
    if G_OVER_G in ratios:
        return [(0.0, c) for c in np.geomspace(1, ratios[G_OVER_G], GRID_SIZE)]
    if SUM_OVER_G in ratios:
        half = ratios[SUM_OVER_G] / 2
        return [(c, in_g) for c in _from_zero(half) for in_g in (1.0, half)]
    return [(0.0, 1.0)]


def _singular_values(ratios: dict[Ratio, float]) -> np.ndarray:
    if COUPLING in ratios:
        return _from_zero(ratios[COUPLING])
    if chi := ratios.get(CHI) or ratios.get(CHI_PLUS):
        return np.append(0.0, np.geomspace(chi**-0.5, 1, GRID_SIZE))
    return np.zeros(1)


def _outer_term(
    regime: str, curvature: np.ndarray, singular: np.ndarray, at_kink: np.ndarray, rows: np.ndarray
) -> tuple[Any, np.ndarray, np.ndarray]:
    """h, x* and a y* in ∂h(Kx*)."""
    ones = np.ones_like(curvature)
    if regime == "two-operator":
        return None, ones, 0 * ones
    if regime == "smooth":
        # Equal energy x² + y² in all coordinates; otherwise the start recedes as ‖K‖ grows.
        x_star = 1 / np.hypot(1, singular)
        return ba.SquaredL2(1.0), x_star, singular * x_star
    # A multiplier of this size moves x by 1, so x cannot converge before y has.
    y_star = np.divide(curvature, singular, out=0 * ones, where=singular > 0)
    if regime == "constrained":
        return ba.Equality(singular[rows]), ones, y_star
    # At a kink of the ℓ1 norm, x* = 0 and y* is inside its interval; elsewhere it is at the end.
    return ba.L1((np.where(at_kink, 2, 1) * y_star)[rows]), np.where(at_kink, 0.0, 1.0), y_star
