"""Step rules. A rule stands apart from the iteration, and acts only between its epochs."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from benchmark_accel.methods.control.families import StepFamily, Weights
from benchmark_accel.methods.state import State, States, Steps
from benchmark_accel.model.checks import Vector
from benchmark_accel.model.problem import Problem
from benchmark_accel.model.units import typical_curvature

GRID = tuple(f"grid-{position}" for position in range(8))


class StepRule:
    """Constant steps. A subclass changes `steps` when `update` is called at iteration `due`."""

    due: float = math.inf

    def __init__(self, steps: Steps) -> None:
        self.steps = steps

    def __iter__(self) -> Iterator[Steps]:
        while True:
            yield self.steps

    def drive(self, iterate: Callable[[State, "StepRule"], States], state: State) -> States:
        """The iterates under these steps. A subclass may look at each, and reject it."""
        return iterate(state, self)

    def sweep(self, stepper: Any, state: State, n: int) -> State:
        """The state after n iterations of a compiled stepper."""
        return stepper(state, self.steps, n)

    def update(self, state: State) -> None:
        raise RuntimeError("constant steps are never due")

    def is_at_rest(self, share: float) -> bool:
        """Whether it has just seen that x moves by less than this share of its length."""
        return False

    def lengthen_step(self, until: int, of_y: bool) -> None:
        """A request that only an adaptive rule heeds."""


class FixedInAdvance(StepRule):
    """New steps at each iteration."""

    def __init__(self, schedule: Iterator[Steps]) -> None:
        super().__init__(next(schedule))
        self._later = schedule

    def __iter__(self) -> Iterator[Steps]:
        while True:
            yield self.steps
            self.steps = next(self._later)


def grid_steps(problem: Problem, family: StepFamily, x0: Vector, position: int) -> Steps:
    """Constant steps, with a longer η_x at each position and the budget shared equally."""
    if problem.L_f:
        weight = problem.L_f * family.grid_start * family.grid_ratio**position
    else:
        # The best weight lies above the curvature of a ridge, and below that of any other smooth g.
        is_uneven = problem.L_g < math.inf and problem.mu_g < problem.L_g
        weight = typical_curvature(problem, x0) * 4.0 ** ((1 if is_uneven else 6) - position)
    if problem.has_h or family.has_momentum or not problem.L_f:
        return family.steps(problem, Weights(weight, weight))
    longest = family.steps(problem, Weights(weight, weight)).eta_x
    return Steps(longest * 0.8 ** (len(GRID) - 1 - position))
