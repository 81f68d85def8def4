"""Sums and multiples of functions, as in `L1(0.1) + Box(0)` and `2 * F`."""

import math
import operator
from collections.abc import Sequence
from functools import cached_property, reduce
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from benchmark_accel.model.checks import Parameter, Vector, floats, weight_number
from benchmark_accel.model.functions.base import Composition, Elementwise, Function, Zero, is_beyond
from benchmark_accel.model.functions.blocks import Blocks, Several
from benchmark_accel.model.functions.penalties import Huber
from benchmark_accel.model.functions.piecewise import L1
from benchmark_accel.model.functions.user import as_function
from benchmark_accel.model.operators import Identity, Matrix, Operator, Stack

BISECTIONS = 50


class Pieces(NamedTuple):
    """core(v) + (l2/2)‖v‖² − ⟨slope, v⟩ on lower ≤ v ≤ upper, up to a constant."""

    core: Function
    l2: Parameter
    slope: Parameter
    lower: Parameter
    upper: Parameter

    @property
    def is_boxed(self) -> bool:
        return bool(np.isfinite(self.lower).any() or np.isfinite(self.upper).any())


class Sum(Several):
    """A sum with no exact prox. It serves as f if it is smooth; `Problem.split` spreads others."""

    has_prox = False

    def __init__(self, parts: Sequence[Function]) -> None:
        super().__init__(parts)
        self.dim = next((part.dim for part in parts if part.dim), None)

    @property
    def smoothness(self) -> float:  # type: ignore[override]
        return sum(part.smoothness for part in self.parts)

    @property
    def strong_convexity(self) -> float:  # type: ignore[override]
        return sum(part.strong_convexity for part in self.parts)

    @property
    def data_shape(self) -> tuple[int, ...] | None:
        return next((part.data_shape for part in self.parts if part.data_shape), None)

    def value(self, v: Vector) -> float:
        return sum(part.value(v) for part in self.parts)

    def grad(self, v: Vector) -> Vector:
        return reduce(np.add, (part.grad(v) for part in self.parts))

    def nearest(self, v: Vector) -> Vector:
        return self._constraint.nearest(v)

    def support(self, d: Vector, v: Vector) -> tuple[Vector, float]:
        return self._constraint.support(d, v)

    def slope_range(self) -> tuple[Parameter, Parameter]:
        lows, highs = zip(*(part.slope_range() for part in self.parts), strict=True)
        return sum(lows), sum(highs)

    def recession(self, d: Vector, slack: Vector, v: Vector) -> float:
        return sum(part.recession(d, slack, v) for part in self.parts)

    def curvatures(self) -> Parameter | None:
        known = [each for part in self.parts if (each := part.curvatures()) is not None]
        return sum(known) if known else None

    def composition(self) -> Composition | None:
        return self._composition

    def hessian(self) -> Operator | None:
        return self._hessian

    def terms(self) -> list[Function]:
        return self.parts

    def times(self, factor: float) -> Function:
        return add([part.times(factor) for part in self.parts])

    def rescaled(self, d: Parameter) -> Function | None:
        parts = [part.rescaled(d) for part in self.parts]
        if not all(parts):
            return None
        rescaled = add(parts)
        return rescaled if rescaled.has_prox or not self.has_prox else super().rescaled(d)

    def adapted_to(self, K: Operator) -> Function:
        parts = [part.adapted_to(K) for part in self.parts]
        return self if parts == self.parts else add(parts)

    def check_size(self, name: str, size: int, source: str) -> None:
        for part in self.parts:
            part.check_size(name, size, source)

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.parts))

    @cached_property
    def _constraint(self) -> Function:
        constraint = add([part for part in self.parts if part.has_constraints])
        if not constraint.has_prox:
            raise ValueError(f"{constraint!r} has no exact projection; use Problem.split()")
        return constraint

    @cached_property
    def _composition(self) -> Composition | None:
        """Smooth parts, each with its own rows of one stacked operator."""
        if not (self.has_grad and self.dim) or any(map(_is_plain_quadratic, self.parts)):
            return None
        forms = [part.composition() or Composition(part, Identity(self.dim)) for part in self.parts]
        if not all(form.outer.has_conjugate and form.outer.is_separable for form in forms):
            return None
        outers, operators = zip(*forms, strict=True)
        return Composition(Blocks(outers, [A.shape[0] for A in operators]), Stack(operators))

    @cached_property
    def _hessian(self) -> Operator | None:
        if not self.dim or self._composition:
            return None
        hessians = [_hessian_of(part, self.dim) for part in self.parts]
        return reduce(operator.add, hessians) if all(hessians) else None


class ProximableSum(Sum, same_formula=True):
    """One function with a prox, plus terms that keep it: a linear one, a ridge and a box."""

    has_prox = True

    def __init__(self, parts: Sequence[Function]) -> None:
        super().__init__(parts)
        core, l2 = self._pieces.core, self._pieces.l2
        self.has_conjugate = core.has_conjugate or (bool(np.all(l2)) and not core.is_opaque)
        if self._pieces.is_boxed:
            inside = self.nearest(np.zeros(self.dim or 1))
            if (core.nearest(inside) != inside).any() or np.any(self._pieces.lower > inside):
                raise ValueError(f"the constraints in {self!r} have no point in common")

    def prox(self, v: Vector, step: Parameter) -> Vector:
        core, l2, slope, *_ = self._pieces
        shrink = 1 / (1 + step * l2)
        return self._clipped(core.prox(shrink * (floats(v) + step * slope), shrink * step))

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        v, (core, l2, slope, *_) = floats(v), self._pieces
        if not (self._is_boxed or np.any(l2)):
            return core.prox_conjugate(v + slope, step) - slope
        return np.clip(super().prox_conjugate(v, step), *self._slope_range)

    def nearest(self, v: Vector) -> Vector:
        return self._clipped(self._pieces.core.nearest(floats(v)))

    def conjugate(self, u: Vector) -> float:
        u, (core, l2, slope, *_) = floats(u), self._pieces
        if self.is_separable:
            if is_beyond(u, *self._slope_range):
                return math.inf
            point = self.point_at_slope(u := np.clip(u, *self._slope_range))
        elif np.any(l2):
            point = core.prox((u + slope) / l2, 1 / l2)
        else:
            if not self._is_slope(u):
                return math.inf
            constant = sum(part.value(0 * u) for part in self.parts if part is not core)
            return core.conjugate((u + slope) * core.conjugate_reach(u + slope)) - constant
        return float(u @ point) - self.value(point) if np.isfinite(point).all() else math.inf

    def point_at_slope(self, u: Vector) -> Any:
        if not self.is_separable:
            return None
        core, l2, slope, *_ = self._pieces
        low, high = core.slope_range()
        is_inside = (u >= low - slope) & (u <= high - slope)  # as `slope_range` rounds it
        point: Any = core.point_at_slope(
            np.where(is_inside, np.clip(u + slope, low, high), u + slope)
        )
        if np.any(l2):
            step = 1 / np.where(l2 > 0, l2, 1.0)[()]
            point = np.where(l2 > 0, core.prox(step * (u + slope), step), point)
        return self._clipped(point)

    def slope_range(self) -> tuple[Parameter, Parameter]:
        return self._slope_range

    def conjugate_reach(self, u: Vector) -> Parameter:
        if self.is_separable or np.any(self._pieces.l2):
            return super().conjugate_reach(u)
        if self._is_slope(u) or not self._is_slope(0 * u):
            return float(self._is_slope(u))
        inside, outside = 0.0, 1.0
        for _ in range(BISECTIONS):
            t = (inside + outside) / 2
            inside, outside = (t, outside) if self._is_slope(t * u) else (inside, t)
        return inside

    def support(self, d: Vector, v: Vector) -> tuple[Vector, float]:
        if self.is_separable:
            return Function.support(self, d, v)
        return self._pieces.core.support(d, v)

    def elementwise(self) -> Elementwise | None:
        core, l2, slope, lower, upper = self._pieces
        form = core.elementwise()
        return form and form._replace(l2=l2, slope=slope, lower=lower, upper=upper)

    @cached_property
    def _pieces(self) -> Pieces:
        pieces = _pieces_of(self.parts)
        assert pieces is not None
        return pieces

    @cached_property
    def _is_boxed(self) -> bool:
        return self._pieces.is_boxed

    @cached_property
    def _slope_range(self) -> tuple[Parameter, Parameter]:
        core, l2, slope, lower, upper = self._pieces
        low, high = core.slope_range()
        return (
            np.where(np.greater(l2, 0) | np.isfinite(lower), -np.inf, low - slope)[()],
            np.where(np.greater(l2, 0) | np.isfinite(upper), np.inf, high - slope)[()],
        )

    def _clipped(self, v: Any) -> Vector:
        if not self._is_boxed:
            return v
        return np.minimum(np.maximum(v, self._pieces.lower), self._pieces.upper)

    def _is_slope(self, u: Vector) -> bool:
        return bool(np.min(self._pieces.core.conjugate_reach(u + self._pieces.slope)) > 1 - 1e-14)


def add(operands: Sequence[Any]) -> Function:
    """The sum of functions, ours or a user's. It skips the number 0, with which `sum` starts."""
    given = (each for each in operands if not (isinstance(each, Real) and each == 0))
    parts = [term for each in given for term in as_term(each).terms() if not term.is_zero]
    if len(parts) <= 1:
        return parts[0] if parts else Zero()
    if len(sizes := {part.dim for part in parts} - {None}) > 1:
        listed = " + ".join(map(repr, parts))
        raise ValueError(f"the terms of {listed} take vectors of different lengths: {sizes}")
    return Sum(parts) if _pieces_of(parts) is None else ProximableSum(parts)


def multiply(factor: Any, function: Function) -> Function:
    """factor·function. Zero times a function leaves only those terms that are constraints."""
    factor, function = weight_number("the multiple of a function", factor), as_term(function)
    if factor == 0:
        return add([term for term in function.terms() if term.times(2.0) is term])
    return function.times(factor)


def as_term(given: Any) -> Function:
    """A function that is not yet f, g or h. Errors call a user's object by its class."""
    is_function = hasattr(given, "value") and not isinstance(given, type)
    term = as_function(type(given).__name__ if is_function else "each term of a sum", given)
    if term is not given and not term.has_prox:
        term.has_constraints = False  # it can only serve as f
    return term


def _pieces_of(parts: Sequence[Function]) -> Pieces | None:
    """The sum as one core and terms that keep its prox exact, if it is that."""
    forms = [form for part in parts if (form := part.elementwise())]
    cores = [part for part in parts if part.elementwise() is None]
    if kinked := [form for form in forms if np.any(form.l1)]:
        delta, l1 = kinked[0].delta, sum(form.l1 for form in kinked)
        if any(np.any(form.delta != delta) for form in kinked) or np.any(delta) != np.all(delta):
            return None
        cores.append(Huber(l1, delta) if np.any(delta) else L1(l1))
    pieces = Pieces(
        cores[0] if cores else Zero(),
        sum((form.l2 for form in forms), 0.0),
        sum((form.slope for form in forms), 0.0),
        reduce(np.maximum, (form.lower for form in forms), -math.inf),
        reduce(np.minimum, (form.upper for form in forms), math.inf),
    )
    if len(cores) > 1 or not pieces.core.has_prox:
        return None
    if pieces.core.is_separable:
        return pieces
    if pieces.is_boxed or np.ptp(pieces.l2):
        return None
    return pieces._replace(l2=float(np.max(pieces.l2)))


def _is_plain_quadratic(function: Function) -> bool:
    return function.hessian() is not None and not function.is_separable


def _hessian_of(function: Function, size: int) -> Operator | None:
    if (form := function.elementwise()) is not None:
        if np.any(form.l1) or function.has_constraints:
            return None
        return Matrix(sparse.diags_array(np.full(size, form.l2, float), format="csr"))
    if (squares := function.least_squares()) is not None:
        return _Gram(squares.A)
    return function.hessian()


class _Gram(Operator):
    def __init__(self, A: Operator) -> None:
        self.A, self.shape, self.is_opaque = A, (A.shape[1], A.shape[1]), A.is_opaque

    def __call__(self, x: Vector) -> Vector:
        return self.A.adjoint(self.A(x))

    def adjoint(self, y: Vector) -> Vector:
        return self(y)
