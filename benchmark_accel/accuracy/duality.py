"""True lower bounds on the optimum, from any primal point and any multiplier."""

import math
from functools import cached_property
from typing import Any, cast

import numpy as np

from benchmark_accel.accuracy.minorants import Minorant, prox_minorant
from benchmark_accel.accuracy.repair import DualPoint, Repair
from benchmark_accel.model import ElasticNet, Identity, LeastSquares, Problem
from benchmark_accel.model.checks import Vector, length
from benchmark_accel.model.functions.losses import Loss
from benchmark_accel.model.functions.norms import reach_within

NOISE = 1e-13
ROUND_OFF = 1e-15  # taken off each bound, times the size of what was added up


class DualBounds:
    """`curvature` sets the prox steps by which functions without a conjugate are probed."""

    def __init__(self, problem: Problem, curvature: float) -> None:
        self._problem, self._curvature = problem, curvature
        self.repair = Repair(problem)

    def __call__(self, x: Vector, y: Vector, z: Vector) -> float:
        """The bound from linearising f at z and h by y; −inf if there is none.

        x only tells which constraints are active, which an average such as z blurs.
        """
        problem = self._problem
        if hasattr(problem, "dual_bound"):  # a compiled twin with a closed form
            return problem.dual_bound(y, z)
        if problem.h.has_conjugate:
            y = y * problem.h.conjugate_reach(y)
            h = Minorant(problem.h, y, problem.h.conjugate(y))
        else:
            curvature = self._curvature / (problem.K_norm**2 or 1.0)
            h = prox_minorant(problem.h, problem.K(x), y, curvature)
        pull = problem.K.adjoint(h.slope) if problem.has_h else 0 * x
        if self._mu_f > 0:
            bound = self._by_curvature_of_f(z, h, pull)
        elif problem.g.has_conjugate:
            bound = self._by_conjugate_of_g(z, h, pull, x)
        else:
            bound = self._by_curvature_of_g(z, h, pull)
        return bound if bound < math.inf else -math.inf

    @cached_property
    def _mu_f(self) -> float:
        """μ_f, unless it would take a decomposition that another route makes needless."""
        f, problem = self._problem.f, self._problem
        if isinstance(f, LeastSquares) and not isinstance(f.A, Identity):
            has_conjugates = problem.g.has_conjugate and problem.h.has_conjugate
            if has_conjugates or problem.mu_g > 0 or not f.A.is_small:
                return 0.0
        return f.strong_convexity

    def _by_curvature_of_f(self, x: Vector, h: Minorant, pull: Vector) -> float:
        """Replace f by the parabola under it; what remains is a prox of g."""
        f, g, mu = self._problem.f, self._problem.g, self._mu_f
        grad = f.grad(x)
        lowest = g.prox(x - (grad + pull) / mu, 1 / mu)
        move = lowest - x
        terms = f.value(x), grad @ move, mu / 2 * (move @ move), g.value(lowest), pull @ lowest
        return _safe_sum(*terms, -h.offset, hidden=length(pull) * length(lowest))

    def _by_curvature_of_g(self, x: Vector, h: Minorant, pull: Vector) -> float:
        f, g, mu = self._problem.f, self._problem.g, self._problem.mu_g
        if mu == 0:
            return -math.inf
        grad = f.grad(x)
        shifted = x - (grad + pull) / self._curvature
        point = g.prox(shifted, 1 / self._curvature)
        slope = grad + pull + self._curvature * (shifted - point)
        terms = f.value(x), grad @ (point - x), g.value(point), pull @ point, -h.offset
        return _safe_sum(*terms, -(slope @ slope) / (2 * mu), hidden=length(pull) * length(point))

    def _by_conjugate_of_g(self, x: Vector, h: Minorant, pull: Vector, iterate: Vector) -> float:
        """Fenchel's dual, at a point that is repaired and shrunk until it is feasible."""
        problem, f = self._problem, self._problem.f
        if isinstance(f, Loss):
            image = f.A(x)
            r, level = f.outer.grad(image), f.outer.value(image)
            grad = f.A.adjoint(r)
        else:
            r, grad, level = np.zeros(0), f.grad(x), f.value(x)
        point = DualPoint(r, h.slope, -grad - pull)
        size = max(length(x), length(grad) / self._curvature)
        hidden = (length(grad) + length(pull)) * size
        tangent = None if isinstance(f, Loss) else Minorant(f, grad, float(grad @ x) - level)
        plain = self._shrunk(point, tangent, h, hidden)
        if plain >= level - 1e-9 * abs(level) or not problem.h.has_conjugate:
            return plain
        # Under a huge bound or a tiny weight, even round-off in w spoils the plain bound.
        is_noise = np.abs(point.w) <= NOISE * self._curvature * size
        if plain > -math.inf and not (is_noise & (point.w != 0)).any():
            return plain
        if repaired := self.repair(point, iterate, is_noise & (plain > -math.inf)):
            h = Minorant(problem.h, repaired.y, problem.h.conjugate(repaired.y))
            y_reach = float(np.min(problem.h.conjugate_reach(repaired.y)))
            return max(plain, self._shrunk(repaired, tangent, h, hidden, y_reach))
        return plain

    def _shrunk(
        self,
        point: DualPoint,
        tangent: Minorant | None,
        h: Minorant,
        hidden: float,
        y_reach: float = 1.0,
    ) -> float:
        f, g, (r, _, w, condition) = self._problem.f, self._problem.g, point
        reach = min(float(np.min(g.conjugate_reach(w))), y_reach)
        if reach == 0:
            return -math.inf
        factors = {reach}
        if isinstance(g, ElasticNet) and np.all(g.l1):  # better while l2 is too weak to matter
            factors.add(min(reach, float(reach_within(np.abs(w), g.l1).min())))
        hidden += 10 * condition * length(r) ** 2
        if isinstance(f, LeastSquares):
            hidden += length(r) * length(f.b)

        def bound(t: float) -> float:
            f_offset = tangent.offset_at(t) if tangent else cast(Loss, f).outer.conjugate(t * r)
            return _safe_sum(-f_offset, -g.conjugate(t * w), -h.offset_at(t), hidden=hidden)

        return max(map(bound, factors))


def _safe_sum(*terms: Any, hidden: float) -> float:
    """`hidden` is the size of what cancelled inside the terms."""
    return float(sum(terms) - ROUND_OFF * (sum(map(abs, terms)) + hidden))
