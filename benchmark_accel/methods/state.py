"""What an iteration reads and yields."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

from benchmark_accel.model.checks import Vector


class State(NamedTuple):
    """`grad` is ∇f(z). `average` is the mean of (x, y), where a method's analysis is about that."""

    x: Vector
    y: Vector
    z: Vector
    grad: Vector
    average: tuple[Vector, Vector] | None = None

    @property
    def estimate(self) -> float | None:
        """The relative error of x, if the method knows it roughly. It proves nothing."""
        return getattr(self, "_estimate", None)

    def estimating(self, error: float) -> "State":
        state = _Annotated(*self)
        state._estimate = error
        return state

    @property
    def pull(self) -> Vector | None:
        """K*y, if the method has it at hand. Starting again from this state then costs nothing."""
        return getattr(self, "_pull", None)

    def pulled_by(self, pull: Vector) -> "State":
        state = _Annotated(*self)
        state._pull = pull
        return state

    @property
    def multiplier_of_f(self) -> Vector | None:
        """For f = ℓ(Ax), if the method has made this and y fit for a proof. Empty without f."""
        return getattr(self, "_multiplier", None)

    def proved_by(self, multiplier_of_f: Vector, error: float) -> "State":
        state: Any = self.estimating(error)
        state._multiplier = multiplier_of_f
        return state


class _Annotated(State):
    """Methods unpack a state into five parts, so these are no fields."""

    _estimate: float
    _pull: Vector
    _multiplier: Vector


@dataclass(frozen=True)
class Steps:
    """Step sizes of your own choice, for `solve`'s argument `steps`.

    Args:
        eta_x: η_x, the step of the primal variable x.
        eta_y: η_y, the step of the dual variable y. Leave it out if there is no h.
        eta_z: η_z, the momentum step of an accelerated method.
    """

    eta_x: float
    eta_y: Any = None
    eta_z: Any = None
    theta, beta = 1.0, 0.0  # not fields: see `ExtendedSteps`

    def __post_init__(self) -> None:
        for name in ("eta_x", "eta_y", "eta_z"):
            step = getattr(self, name)
            if (step is None and name != "eta_x") or (type(step) is float and 0 < step < math.inf):
                continue
            if not (isinstance(step, Real) and 0 < float(step) < math.inf):
                raise ValueError(f"{name} must be a positive finite number, not {step!r}")
            object.__setattr__(self, name, float(step))

    def __iter__(self) -> Iterator[float]:
        """With 1 for a step that has no term to act on."""
        return iter((self.eta_x, self.eta_y or 1.0, self.eta_z or 1.0))


@dataclass(frozen=True)
class ExtendedSteps(Steps):
    """With the extrapolation θ and APDA's correction β."""

    theta: float = 1.0
    beta: float = 0.0


States = Iterator[State]
Schedule = Iterable[Steps]  # the steps of each iteration in turn
