"""What an iteration reads and writes."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

from benchmark_accel.model.checks import Vector
from benchmark_accel.model.problem import Problem


class State(NamedTuple):
    """z is where the last gradient was taken. With `memory`, a state is enough to resume from."""

    x: Vector
    y: Vector
    z: Vector
    grad: Vector
    memory: Any = None


@dataclass(frozen=True)
class Steps:
    """The primal step η_x, the dual step η_y and the momentum step η_z."""

    eta_x: float
    eta_y: Any = None
    eta_z: Any = None

    def __post_init__(self) -> None:
        for name in ("eta_x", "eta_y", "eta_z"):
            step = getattr(self, name)
            if step is None and name != "eta_x":
                continue
            if not (isinstance(step, Real) and 0 < float(step) < math.inf):
                raise ValueError(f"{name} must be a positive finite number, not {step!r}")
            object.__setattr__(self, name, float(step))


@dataclass(frozen=True)
class ExtendedSteps(Steps):
    """With the extrapolation θ and APDA's correction β, which plain `Steps` leave at 1 and 0."""

    theta: float = 1.0
    beta: float = 0.0


def extended(steps: Steps) -> ExtendedSteps:
    if isinstance(steps, ExtendedSteps):
        return steps
    return ExtendedSteps(steps.eta_x, steps.eta_y, steps.eta_z)


States = Iterator[State]
Iteration = Callable[[Problem, State, Steps], States]
