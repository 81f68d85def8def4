"""What a function can be asked, and the zero function.

Every default claims nothing. A class overrides what it knows, and whoever needs it asks.
"""

import inspect
import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from benchmark_accel.model.checks import Parameter, Vector, floats, is_zero, length, weight_number
from benchmark_accel.model.operators import Operator
from benchmark_accel.model.part import Part

# A function known only by its values is asked for its final slope this many lengths of v or d away.
FAR, NEARER = 1e15, 1e-11


class Elementwise(NamedTuple):
    """Σ l1·φ(vᵢ) + (l2/2)vᵢ² − slope·vᵢ on lower ≤ v ≤ upper, with Huber's φ (|·| if delta = 0).

    Most separable penalties are cases of it, so one compiled prox serves them all.
    """

    l1: Parameter = 0.0
    delta: Parameter = 0.0
    l2: Parameter = 0.0
    slope: Parameter = 0.0
    lower: Parameter = -math.inf
    upper: Parameter = math.inf


class Kink(NamedTuple):
    """Each entry has the value 0 at `at`, the slope `low` below it and `high` above it."""

    at: Parameter
    low: Parameter
    high: Parameter


class CountFit(NamedTuple):
    """Σ weight·(uᵢ − countsᵢ·log uᵢ) up to a constant, with u = v + background."""

    counts: Parameter
    background: Parameter
    weight: Parameter


class Composition(NamedTuple):
    """The function x ↦ outer(Ax)."""

    outer: "Function"
    A: Operator


class Squares(NamedTuple):
    """The function x ↦ ½‖Ax − b‖²."""

    A: Operator
    b: Vector


class BlockNorm(NamedTuple):
    """weight × the sum of Euclidean norms across `ndim` stacked blocks."""

    weight: Parameter
    ndim: int


class Block(NamedTuple):
    """A function of some consecutive entries."""

    function: "Function"
    rows: slice


class Function(Part, ABC):
    """A closed convex function φ. Its `value` counts a constraint as 0: `nearest` tells of that."""

    formula = ("value", "grad", "prox", "prox_conjugate", "nearest")

    dim: int | None = None
    smoothness: float = math.inf
    strong_convexity: float = 0.0
    lower_bound: float = -math.inf
    has_prox: bool = True
    has_conjugate: bool = False
    has_constraints: bool = False
    is_zero: bool = False
    is_opaque: bool = False  # a user's code, which must be called and cannot be replaced
    __array_ufunc__ = None  # so that a NumPy number on the left of * leaves the product to us

    @property
    def is_separable(self) -> bool:
        """Whether it is a sum of functions of one entry each."""
        return self.elementwise() is not None

    @property
    def data_shape(self) -> tuple[int, ...] | None:
        """The shape of its data, if they came as an image or a volume."""
        return vars(self).get("_data_shape")

    # The oracles.

    @abstractmethod
    def value(self, v: Vector) -> float: ...

    def __call__(self, v: Vector) -> float:
        return self.value(floats(v))

    @property
    def has_grad(self) -> bool:
        """True also where the gradient has no global Lipschitz constant."""
        return self.smoothness < math.inf

    def grad(self, v: Vector) -> Vector:
        raise ValueError(f"{type(self).__name__} is not smooth and has no gradient")

    def prox(self, v: Vector, step: Parameter) -> Vector:
        """argmin φ(u) + ‖u − v‖²/(2·step). A separable function also takes one step per entry."""
        raise ValueError(f"{type(self).__name__} has no prox")

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        v = floats(v)
        return v - step * self.prox(v / step, 1 / step)  # Moreau's identity

    def nearest(self, v: Vector) -> Vector:
        """The point of the domain nearest to v."""
        return v

    # What certificates are made of.

    def conjugate(self, u: Vector) -> float:
        """φ*(u) for u in its domain, or outside it by round-off."""
        raise ValueError(f"the conjugate of {type(self).__name__} is not known")

    def point_at_slope(self, u: Vector) -> Vector | None:
        """For a separable φ, a v with slope u, or ±inf where there is none. None if unknown."""
        if (form := self.elementwise()) is None:
            return None
        size = np.abs(u := u + form.slope)
        with np.errstate(divide="ignore", invalid="ignore"):
            inner = np.where(
                size * form.delta > 0, size / (form.l2 + np.divide(form.l1, form.delta)), 0
            )
            outer = np.where(size > form.l1, (size - form.l1) / form.l2, 0.0)
        return np.clip(np.copysign(np.maximum(inner, outer), u), form.lower, form.upper)

    def slope_range(self) -> tuple[Parameter, Parameter]:
        """A box that holds the domain of φ*. For a separable φ it is that domain."""
        if (form := self.elementwise()) is None:
            return -math.inf, math.inf
        is_curved = form.l2 > 0
        return (
            _either(is_curved | (form.lower > -math.inf), -math.inf, -form.l1 - form.slope),
            _either(is_curved | (form.upper < math.inf), math.inf, form.l1 - form.slope),
        )

    def conjugate_reach(self, u: Vector) -> Parameter:
        """Entry by entry, the largest t ≤ 1 that keeps t·u in the domain of φ*; 0 if none does."""
        low, high = self.slope_range()
        if isinstance(low, float) and low == -math.inf and isinstance(high, float) and high == -low:
            return 1.0
        inside = np.minimum(np.maximum(u, low), high)
        if is_zero(is_outside := inside != u):
            return 1.0
        reach = np.divide(inside, u, out=1.0 - is_outside, where=is_outside & (u != 0))
        return np.where((reach > 0) & (reach <= 1), reach, 0.0)

    def support(self, d: Vector, v: Vector) -> tuple[Vector, float]:
        """A slope s near d and a level with ⟨s, u⟩ ≤ level on the whole domain, which v is near."""
        if not self.has_constraints or not d.any():
            return 0 * d, 0.0
        if self.is_separable:
            bound = self.nearest(np.where(d > 0, np.inf, -np.inf))
            is_held = np.isfinite(bound)
            return d * is_held, float(d @ np.where(is_held, bound, 0.0))
        stretch = 1e6 * (length(v) or 1.0) / length(d)
        edge = self.nearest(far := v + stretch * d)
        slope = (far - edge) / stretch
        return slope, float(slope @ edge)

    def recession(self, d: Vector, slack: Vector, v: Vector) -> float:
        """The final slope of t ↦ φ(v + td). Each dᵢ may be moved by slackᵢ to make it finite."""
        if not self.is_opaque and (self.has_conjugate or self.is_separable):
            low, high = self.slope_range()
            slopes = np.where(d > 0, high, low)
            if (np.isinf(slopes) & (np.abs(d) > slack)).any():
                return math.inf
            if self.is_separable:
                return float(d @ np.where(np.isinf(slopes), 0.0, slopes))
        if not d.any():
            return 0.0
        t = FAR * max(length(v) / length(d), 1.0)
        far = self.nearest(v + t * d)
        if (np.abs(far - v - t * d) > t * (slack + 1e-15 * np.abs(d)) + np.abs(v)).any():
            return math.inf
        # The nearer chord is no steeper, unless the far value is lost in round-off.
        chords = (far, t), (self.nearest(v + NEARER * t * d), NEARER * t)
        slope = np.max([(self.value(end) - self.value(v)) / time for end, time in chords])
        if -1e3 * abs(self.value(v)) < slope * t < 0:  # no more of a fall than a loss may have
            return 0.0
        return math.inf if math.isnan(slope) else float(slope)

    def curvatures(self) -> Parameter | None:
        """For a smooth φ, about its second derivative along each coordinate. It sets units only."""
        return None if (form := self.elementwise()) is None else form.l2

    def curvature_at_slope(self, u: Vector) -> Parameter:
        """For the `outer` of a composition, about its second derivative where its slope is u."""
        form = self.elementwise()
        return self.smoothness if form is None or not is_zero(form.l1) else form.l2

    # Forms by which a faster road, or another library, may recognise the function.

    def elementwise(self) -> Elementwise | None:
        """The function's coefficients, up to a constant."""
        return None

    def single_kink(self) -> Kink | None:
        return None

    def count_fit(self) -> CountFit | None:
        return None

    def composition(self) -> Composition | None:
        """With an `outer` that has a conjugate."""
        return None

    def least_squares(self) -> Squares | None:
        return None

    def hessian(self) -> Operator | None:
        """The constant second derivative of a quadratic that is no composition."""
        return None

    def block_norm(self) -> BlockNorm | None:
        return None

    def equality(self) -> Parameter | None:
        """b, if the function is the constraint v = b."""
        return None

    def simplex_total(self) -> float | None:
        """The total, if the function is the constraint v ≥ 0 with Σ vᵢ = total."""
        return None

    def terms(self) -> "list[Function]":
        """The functions of which it is the sum."""
        return [self]

    def blocks(self) -> list[Block] | None:
        """Its parts, if it is made of one function for each block of its argument."""
        return None

    # New functions from this one. The classes that they belong to are built on this module.

    def __add__(self, other: Any) -> "Function":
        from benchmark_accel.model.functions.sums import add

        return add([self, other])

    def __radd__(self, other: Any) -> "Function":
        from benchmark_accel.model.functions.sums import add

        return add([other, self])

    def __mul__(self, factor: Any) -> "Function":
        from benchmark_accel.model.functions.sums import multiply

        return multiply(factor, self)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> "Function":
        if not (divisor := weight_number("the divisor of a function", divisor)):
            raise ValueError("the divisor of a function must not be zero")
        return self * (1 / divisor)

    def times(self, factor: float) -> "Function":
        """factor·φ, for a positive factor."""
        from benchmark_accel.model.functions.scaled import Scaled

        return Scaled(self, factor=factor)

    def rescaled(self, d: Parameter) -> "Function | None":
        """u ↦ φ(d·u) for positive d, if that keeps the oracles. One number always does."""
        from benchmark_accel.model.functions.scaled import Scaled

        if np.ndim(d) and not self.is_separable:
            return self.rescaled(float(d[0])) if (d == d[0]).all() else None
        return Scaled(self, stretch=d)

    def on_entries(self, chosen: Any) -> "Function | None":
        """For a separable φ, the sum of its terms with these indices. Its constants may be φ's."""
        if not self.is_separable:
            return None

        def share(value: Any) -> Any:
            if isinstance(value, list):
                return [share(item) for item in value]
            if isinstance(value, Function):
                return value.on_entries(chosen)
            return value[chosen] if np.ndim(value) and np.size(value) > 1 else value

        data = {name: share(value) for name, value in self._data().items()}
        return self.replaced(**data | {"dim": self.dim and len(chosen)})

    def adapted_to(self, K: Operator) -> "Function":
        """The function as it is meant on the output of K."""
        return self

    def check_size(self, name: str, size: int, source: str) -> None:
        if self.dim not in (None, size):
            raise ValueError(f"{name} takes vectors of length {self.dim}, but {source} {size}")

    def __repr__(self) -> str:
        """The constructor's arguments, read from the attributes of the same names."""
        arguments = []
        for name, declared in inspect.signature(type(self)).parameters.items():
            value = getattr(self, name, declared.default)
            if isinstance(value, np.ndarray) or value != declared.default:
                arguments.append(f"{name}={brief(value)}")
        return f"{type(self).__name__}({', '.join(arguments)})"

    def _keep_shape(self, *data: Any) -> None:
        shapes = (
            np.shape(a) for a in data if not (a is None or np.isscalar(a) or sparse.issparse(a))
        )
        if shape := next((shape for shape in shapes if sum(n > 1 for n in shape) > 1), None):
            self._data_shape = shape


def _either(condition: Any, end: float, other: Parameter) -> Parameter:
    if isinstance(condition, np.ndarray):
        return end if condition.all() else np.where(condition, end, other)
    return end if condition else other


def is_beyond(u: Vector, low: Parameter, high: Parameter) -> bool:
    """Whether an entry of u lies outside [low, high] by more than round-off."""
    size = np.abs(u)
    return bool((np.abs(u - np.clip(u, low, high)) > 1e-14 * size + 1e-16 * size.max()).any())


def brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"[{', '.join(map(brief, value))}]" if value.size <= 4 else f"<{value.size} numbers>"
    return f"{value:g}" if isinstance(value, float | np.number) else repr(value)


class Zero(Function):
    """The function that is 0 everywhere. It stands for a term that is left out."""

    smoothness = lower_bound = 0.0
    has_conjugate = is_zero = True

    def value(self, v: Vector) -> float:
        return 0.0

    def grad(self, v: Vector) -> Vector:
        return np.zeros(floats(v).shape)

    def prox(self, v: Vector, step: Parameter) -> Vector:
        return floats(v)

    def prox_conjugate(self, v: Vector, step: Parameter) -> Vector:
        return np.zeros(floats(v).shape)

    def conjugate(self, u: Vector) -> float:
        return 0.0

    def slope_range(self) -> tuple[Parameter, Parameter]:
        return 0.0, 0.0

    def elementwise(self) -> Elementwise:
        return Elementwise()

    def times(self, factor: float) -> Function:
        return self

    def rescaled(self, d: Parameter) -> Function:
        return self
