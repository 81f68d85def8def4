"""An iterate of the interior-point method, and Mehrotra's step from it."""

import math

import numpy as np

from benchmark_accel.accuracy.local_model import local_hessian
from benchmark_accel.methods.interior import barrier
from benchmark_accel.methods.interior.equations import Equations, peak
from benchmark_accel.methods.interior.form import Form
from benchmark_accel.methods.interior.progress import Residuals
from benchmark_accel.methods.interior.start import first_point
from benchmark_accel.model.checks import Vector
from benchmark_accel.model.counting import record
from benchmark_accel.model.functions.sums import add

FORCING = 0.01  # the share of a residual that an inexact step may leave
ROUND_OFF = 1e-15
BACK_OFF, LEAST_BACK_OFF = 0.01, 1e-4  # the share of the way to the boundary that is not gone
CAUTION = 3  # μ aims no lower than if the gap were this many times what the residuals may cost
MOST_HALVINGS = 30
RADIUS = 10  # times the size of x; about the longest step where a smooth term shows no curvature


class Path:
    _allowed: Vector  # residuals of a linear solve, for x and for the rows

    def __init__(self, form: Form, equations: Equations) -> None:
        self.form, n, (_, low, high, give) = form, form.n, form.bends
        self._places = form.places.astype(np.uint32)
        self._n_pairs = int(np.isfinite(low).sum() + np.isfinite(high).sum())
        self._smooth = add(form.smooth) if form.smooth else None
        self._is_linear = not (
            form.H is not None or form.smooth or form.curves or form.ridge.any() or give.any()
        )
        self._model, self._step = np.empty((4, give.size)), np.zeros((3, give.size))
        self._pulls, self.x = np.empty(form.slopes.size), np.zeros(n)
        self._equations = equations
        linear = form.slopes[:n] + equations.transpose @ form.slopes[n:]
        if self._smooth:
            self._renew_hessian()
            linear += self._smooth_gradient(self.x)
        self.x, self._point = first_point(form, equations, linear)
        self._is_model_stale = True
        self._linearise()

    @property
    def relative_residual(self) -> float:
        return max(self.residuals.primal / self.sizes[1], self.residuals.dual / self.sizes[0])

    def advance(self, must_hold: bool = False) -> None:
        """A step towards μ = 0 predicts how far μ can fall, and a second one corrects it.

        If the equations `must_hold`, μ stays, so that a full and exact step can meet them.
        """
        n, weights, gap = self.form.n, self._weights, self.residuals.gap
        if self._smooth and self._is_model_stale:
            self._renew_hessian()
        diagonal = -1 / weights
        diagonal[:n] = weights[:n] + self.form.ridge + self._damping
        if self._equations.was_noisy or not self.form.is_curved:
            self._equations.follow(self.x, self.slopes)
        self._equations.factorise(diagonal)
        is_trial = self._n_pairs > 0 and not must_hold
        mu, back_off = must_hold * gap / max(self._n_pairs, 1), BACK_OFF
        if must_hold:
            self._allowed = ROUND_OFF * np.minimum(self.sizes, self._allowed / ROUND_OFF**0.5)
        dx, (primal, dual, *growth) = self._direction(mu, 0.0, 1.0, is_trial)
        if is_trial:
            primal, dual = self._lengths(primal, dual, 0.0)
            left = max(1 + np.dot(growth, (primal, dual, primal * dual)) / gap, 0.0)
            centring = min(left, 1.0) ** 3
            mu = centring * max(gap, CAUTION * self.residuals.cost) / self._n_pairs
            bent = min(
                2 * math.sqrt(primal * dual), 1.0
            )  # a short step says little of the products
            # With no point strictly inside, residuals that fall ahead of μ send x or y far out.
            share = 1 - centring * (self.residuals.cost < gap)
            dx, (primal, dual, *_) = self._direction(mu, bent, share, False)
            back_off = min(BACK_OFF, max(left, LEAST_BACK_OFF))
        primal, dual = self._lengths(primal, dual, back_off)
        if self._smooth:
            primal = dual = self._trusted(dx, primal)
        self.x = self.x + primal * dx
        barrier.move(self._point, self._step, primal, dual)
        self._linearise()

    def _lengths(self, primal: float, dual: float, back_off: float) -> tuple[float, float]:
        """Only in a linear program do the two sides have equations of their own."""
        if not self._is_linear:
            primal = dual = min(primal, dual)
        return min((1 - back_off) * primal, 1.0), min((1 - back_off) * dual, 1.0)

    def _linearise(self) -> None:
        form, x, n = self.form, self.x, self.form.n
        form.follow_curves(self._point[0])
        v = np.concatenate([x, form.M @ x])
        self._weights, self.slopes = np.full(v.size, barrier.TINY**3), form.slopes.copy()
        gap, cost, violation, force = barrier.linearise(
            self._places, tuple(form.bends), self._point, v, self._model, self._weights, self.slopes
        )
        own, through = form.ridge * x, self._equations.transpose @ self.slopes[n:]
        if form.H is not None:
            own += form.H @ x
        if self._smooth:
            self._gradient = self._smooth_gradient(x)
            own += self._gradient
        record(work=2 * form.M.size + (0 if form.H is None else form.H.size))
        self._dual_residual = own + through + self.slopes[:n]
        lengths, dual = np.abs(x), np.abs(self._dual_residual)
        self.residuals = Residuals(gap, cost + float(dual @ lengths), violation, float(dual.max()))
        self.sizes = np.array([max(peak(own), peak(self.slopes)) or 1.0, peak(v) or 1.0])
        # An error in a step is harmless beside the residual, or if it costs less than the gap.
        by_gap = FORCING * gap / np.array([lengths.sum() or math.inf, force or math.inf])
        wanted = FORCING * np.maximum(
            [self.residuals.dual, violation], np.minimum(by_gap, self.sizes)
        )
        self._allowed = wanted + ROUND_OFF * self.sizes

    def _direction(
        self, mu: float, bent: float, share: float, is_trial: bool
    ) -> tuple[Vector, tuple[float, ...]]:
        n, weights, pulls, equations = self.form.n, self._weights, self._pulls, self._equations
        parts = self._places, self._point, self._model, self._step
        barrier.aim(*parts, mu, bent, share, pulls)
        given = pulls / weights
        given[:n] = pulls[:n] - share * self._dual_residual
        is_rough = is_trial and equations.is_exact
        change = equations.roughly(given) if is_rough else equations.solve(given, self._allowed)
        dx = change[:n].copy()
        change[:n] = weights[:n] * dx - pulls[:n]
        return dx, barrier.complete(*parts, weights, pulls, change)

    # A smooth function that is known only by its gradient.

    @property
    def _damping(self) -> float:
        """Added to the Hessian. It vanishes with the residual, so the last steps are Newton's."""
        return self.residuals.dual / (RADIUS * self.sizes[1]) if self._smooth else 0.0

    def _smooth_gradient(self, x: Vector) -> Vector:
        scale = self.form.scale[: x.size]
        record(n_grad=1)
        return self._smooth.grad(x / scale) / scale  # type: ignore[union-attr]

    def _renew_hessian(self) -> None:
        scale, H = self.form.scale[: self.form.n], self.form.H
        found = local_hessian(self._smooth, self.x / scale, scale, is_for_step=True)  # type: ignore[arg-type]
        self._hessian = np.diag(scale**0) if found is None else found.array / np.outer(scale, scale)
        self._equations.set_hessian(self._hessian if H is None else self._hessian + H)

    def _trusted(self, dx: Vector, length: float) -> float:
        """Halve the step while the function bends much more along it than the model does."""
        expected = self._hessian @ dx
        weights = np.where(self._weights < 1e20, self._weights, 0.0)
        image = np.concatenate([dx, self.form.M @ dx])
        ridge = self.form.ridge + self._damping
        modelled = float(dx @ expected + weights @ image**2 + ridge @ dx**2)
        for _ in range(MOST_HALVINGS):
            miss = (
                self._smooth_gradient(self.x + length * dx) - self._gradient
            ) / length - expected
            if (
                length * float(miss @ dx) <= modelled / 2
                or peak(miss) * length <= 1e-9 * self.sizes[0]
            ):
                break
            length /= 2
        self._is_model_stale = not peak(miss) <= 1e-6 * peak(expected)
        return length
