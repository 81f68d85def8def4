"""A function in other units, of its value or of its argument."""

import math
from functools import cached_property

import numpy as np

from benchmark_accel.model.checks import Parameter, Vector, floats
from benchmark_accel.model.functions.base import (
    BlockNorm,
    Composition,
    CountFit,
    Elementwise,
    Function,
    Kink,
    Squares,
    brief,
)
from benchmark_accel.model.operators import Operator


class Scaled(Function):
    """factor·base(stretch·v), both positive. Only a separable base takes a stretch per entry."""

    exported = ("base", "factor", "stretch")

    def __init__(self, base: Function, factor: float = 1.0, stretch: Parameter = 1.0) -> None:
        self.base, self.factor, self.stretch = base, factor, stretch
        self.dim = stretch.size if np.ndim(stretch) else base.dim
        self.has_prox, self.has_conjugate = base.has_prox, base.has_conjugate
        self.has_constraints, self.is_opaque = base.has_constraints, base.is_opaque
        self.lower_bound = factor * base.lower_bound
        self._slope_unit, self._curvature_unit = factor * stretch, factor * stretch**2

    @property
    def smoothness(self) -> float:  # type: ignore[override]
        return self.base.smoothness * float(np.max(self._curvature_unit))

    @property
    def strong_convexity(self) -> float:  # type: ignore[override]
        return self.base.strong_convexity * float(np.min(self._curvature_unit))

    @property
    def has_grad(self) -> bool:
        return self.base.has_grad

    @property
    def is_separable(self) -> bool:
        return self.base.is_separable

    @property
    def data_shape(self) -> tuple[int, ...] | None:
        return self.base.data_shape

    def value(self, v: Vector) -> float:
        return self.factor * self.base.value(self.stretch * floats(v))

    def grad(self, v: Vector) -> Vector:
        return self._slope_unit * self.base.grad(self.stretch * floats(v))

    def prox(self, v: Vector, step: Parameter) -> Vector:
        return self.base.prox(self.stretch * floats(v), step * self._curvature_unit) / self.stretch

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        unit = self._slope_unit
        return unit * self.base.prox_conjugate(floats(v) / unit, step / self._curvature_unit)

    def nearest(self, v: Vector) -> Vector:
        nearest = self.base.nearest(inner := self.stretch * floats(v))
        return np.where(nearest == inner, v, nearest / self.stretch)

    def conjugate(self, u: Vector) -> float:
        return self.factor * self.base.conjugate(floats(u) / self._slope_unit)

    def point_at_slope(self, u: Vector) -> Vector | None:
        inner = self._base_slope(u)
        return None if (point := self.base.point_at_slope(inner)) is None else point / self.stretch

    def slope_range(self) -> tuple[Parameter, Parameter]:
        low, high = self.base.slope_range()
        return self._slope_unit * low, self._slope_unit * high

    def conjugate_reach(self, u: Vector) -> Parameter:
        return self.base.conjugate_reach(self._base_slope(u))

    def support(self, d: Vector, v: Vector) -> tuple[Vector, float]:
        slope, level = self.base.support(d / self.stretch, self.stretch * v)
        return self.stretch * slope, level

    def recession(self, d: Vector, slack: Vector, v: Vector) -> float:
        return self.factor * self.base.recession(*(self.stretch * w for w in (d, slack, v)))

    def curvatures(self) -> Parameter | None:
        curvatures = self.base.curvatures()
        return None if curvatures is None else self._curvature_unit * curvatures

    def curvature_at_slope(self, u: Vector) -> Parameter:
        return self._curvature_unit * self.base.curvature_at_slope(self._base_slope(u))

    def elementwise(self) -> Elementwise | None:
        if (form := self.base.elementwise()) is None:
            return None
        return Elementwise(
            l1=self._slope_unit * form.l1,
            delta=form.delta / self.stretch,
            l2=self._curvature_unit * form.l2,
            slope=self._slope_unit * form.slope,
            lower=form.lower / self.stretch,
            upper=form.upper / self.stretch,
        )

    def single_kink(self) -> Kink | None:
        kink, unit = self.base.single_kink(), self._slope_unit
        return kink and Kink(kink.at / self.stretch, unit * kink.low, unit * kink.high)

    def count_fit(self) -> CountFit | None:
        fit, unit, stretch = self.base.count_fit(), self._slope_unit, self.stretch
        return fit and CountFit(fit.counts / stretch, fit.background / stretch, unit * fit.weight)

    def composition(self) -> Composition | None:
        form = self.base.composition()
        if form is None or (np.ndim(self.stretch) and not form.A.is_identity):
            return None
        return Composition(Scaled(form.outer, self.factor, self.stretch), form.A)

    def least_squares(self) -> Squares | None:
        return self._squares

    def hessian(self) -> Operator | None:
        if (hessian := self.base.hessian()) is None:
            return None
        if np.ndim(self.stretch):
            return hessian.scaled(self._slope_unit, self.stretch)
        return self._curvature_unit * hessian

    def block_norm(self) -> BlockNorm | None:
        norm = self.base.block_norm()
        return norm and norm._replace(weight=self._slope_unit * norm.weight)

    def equality(self) -> Parameter | None:
        return None if (b := self.base.equality()) is None else b / self.stretch

    def times(self, factor: float) -> Function:
        return Scaled(self.base, self.factor * factor, self.stretch)

    def rescaled(self, d: Parameter) -> Function | None:
        if np.ndim(d) == 0 or self.is_separable:
            return Scaled(self.base, self.factor, self.stretch * d)
        base = self.base.rescaled(self.stretch * d)
        return base and base.times(self.factor)

    def adapted_to(self, K: Operator) -> Function:
        base = self.base.adapted_to(K)
        return self if base is self.base else Scaled(base, self.factor, self.stretch)

    def check_size(self, name: str, size: int, source: str) -> None:
        self.base.check_size(name, size, source)
        super().check_size(name, size, source)

    def __repr__(self) -> str:
        is_stretched = np.any(self.stretch != 1)
        inner = f"({self.base!r}).rescaled({brief(self.stretch)})" if is_stretched else self.base
        return f"{brief(self.factor)} * {inner}" if self.factor != 1 else f"{inner}"

    @cached_property
    def _squares(self) -> Squares | None:
        if np.ndim(self.stretch) or (form := self.base.least_squares()) is None:
            return None
        root = math.sqrt(self.factor)
        return Squares((root * self.stretch) * form.A, root * form.b)

    def _base_slope(self, u: Vector) -> Vector:
        """u in the base's units. Round-off must not carry it over the edge of the slopes."""
        low, high = self.base.slope_range()
        inner = u / self._slope_unit
        is_inside = (u >= self._slope_unit * low) & (u <= self._slope_unit * high)
        return np.where(is_inside, np.clip(inner, low, high), inner)
