"""Over-relaxation, restarts and a local L_f, added to an iteration and its step rule.

Our own heuristic; docs/steps.md describes it. Every decision is made at a look, which comes every
few iterations, so that a compiled kernel can run all that lies between two looks.
"""

import math
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from benchmark_accel.methods.control.arithmetic import PLAIN, Arithmetic
from benchmark_accel.methods.control.balancing import SHORTEST_EPOCH, Balancing, next_epoch
from benchmark_accel.methods.control.families import StepFamily, WithSmoothness
from benchmark_accel.methods.control.local_smoothness import LocalSmoothness
from benchmark_accel.methods.control.relaxation import Relaxation, Runaway, squared_distance
from benchmark_accel.methods.control.restarts import Mean
from benchmark_accel.methods.control.rules import StepRule
from benchmark_accel.methods.control.warm_starts import WarmStart
from benchmark_accel.methods.state import State, States, Steps
from benchmark_accel.model.problem import Problem

SHORTEST_GAP, GAP_SHARE, LONGEST_GAP = 8, 1 / 32, 32  # iterations between looks
# What T settles in one step shrinks only by α − 1 when relaxed. So that a short run does not wait
# for that, α is at most 2 − RAMP/(k + RAMP) at iteration k.
RAMP = 12
STRAIGHT = 0.7  # the share of a straight path's squared length that earns the whole α
# With a quadratic f and true constants, a squared residual cannot grow 400-fold under fixed steps.
UNSTABLE = 1000.0
KICK = 100.0  # the growth between two looks that is undone, if L was too small
LEAST_RELAXATION = 1.2  # below which a retreat goes all the way to 1


@dataclass(frozen=True)
class Additions:
    """Options of `solve`, for the methods that can take them. As they stand, they add nothing."""

    relaxation: float = 1.0
    restart: bool = False
    local_smoothness: bool = False

    def __post_init__(self) -> None:
        alpha = self.relaxation
        if isinstance(alpha, bool) or not (isinstance(alpha, Real) and 1 <= float(alpha) < 2):
            raise ValueError(f"relaxation must be at least 1 and below 2, not {alpha!r}")
        object.__setattr__(self, "relaxation", float(alpha))
        for name in ("restart", "local_smoothness"):
            if not isinstance(value := getattr(self, name), bool | np.bool_):
                raise ValueError(f"{name} must be True or False, not {value!r}")

    @property
    def is_active(self) -> bool:
        return bool(self.relaxation > 1 or self.restart or self.local_smoothness)

    def seen_by_rule(self, problem: Problem, family: StepFamily) -> Any:
        """A plain gradient step is stretched with the rest, so it must allow for α·L_f."""
        stretch = 1.0 if family.has_momentum else self.relaxation
        return WithSmoothness(problem, stretch * problem.L_f)


class _Look(NamedTuple):
    k: int
    state: State  # Tu
    point: State  # where the run went on from
    residual: float  # ‖Tu − u‖²


class Augmented(StepRule):
    """`rule` with the additions. `seen` is the problem that it reads L_f from."""

    def __init__(
        self,
        rule: StepRule,
        additions: Additions,
        problem: Problem,
        seen: Any,
        start: State,
        by: Arithmetic = PLAIN,
    ) -> None:
        self._by = by
        self._rule, self._seen, self._most_alpha = rule, seen, additions.relaxation
        self._balancing: Any = rule if isinstance(rule, Balancing) else None
        self._relaxation = Relaxation(start, self._by)
        self._runaway = Runaway() if problem.h.has_constraints else None
        self._mean = Mean(start, self._by) if additions.restart else None
        is_warm = additions.restart and self._balancing and (start.x.any() or start.y.any())
        self._warm_start = WarmStart(problem) if is_warm else None
        self._local: LocalSmoothness | None = None
        if additions.local_smoothness and self._balancing and problem.L_f:
            self._local, self._stretch = LocalSmoothness(problem.L_f), seen.L_f / problem.L_f
        self._last = _Look(0, start, start, math.inf)
        self._next_look, self._own_epoch_end = SHORTEST_GAP, SHORTEST_EPOCH
        self._least: tuple[Steps | None, float] = None, math.inf  # residual, under these steps

    @property
    def steps(self) -> Steps:  # type: ignore[override]
        return self._rule.steps

    @property
    def due(self) -> float:  # type: ignore[override]
        return min(self._next_look, self._epoch_end)

    def drive(self, iterate: Any, state: State) -> States:
        return self._rule.drive(partial(self._relaxation.states, iterate), state)

    def sweep(self, stepper: Any, state: State, n: int) -> State:
        return self._relaxation.sweep(stepper, state, self.steps, n)

    def is_at_rest(self, share: float) -> bool:
        return self._rule.is_at_rest(share)

    def lengthen_step(self, until: int, of_y: bool) -> None:
        self._rule.lengthen_step(until, of_y)

    def update(self, state: State) -> None:
        """A look, which may also end an epoch."""
        k, relaxation, last = int(self.due), self._relaxation, self._last
        residual = squared_distance(relaxation.before, state, self.steps, self._by)
        span, headway = relaxation.alpha * (k - last.k), 0.0
        if self._must_undo(state, residual):
            state, residual = last.state, last.residual
            relaxation.jump(state)
            self._mean = self._mean and Mean(state, self._by)
        else:
            headway = self._headway(k, span, residual)
            if self._mean:
                self._mean.add(state, span)
        if k == self._epoch_end:
            self._end_epoch(k, residual)
        if self._warm_start and (fresh := self._warm_start.fresh_start(state, relaxation.point)):
            relaxation.jump(state := fresh)
            self._balancing.start_afresh(fresh, k)
            self._mean = Mean(fresh, self._by)
        self._last = _Look(k, state, relaxation.point, residual)  # relaxed by the old α
        relaxation.alpha = min(1 + headway * (self._most_alpha - 1), 2 - RAMP / (k + RAMP))
        self._next_look = k + min(max(SHORTEST_GAP, int(GAP_SHARE * k)), LONGEST_GAP)

    @property
    def _epoch_end(self) -> float:
        return self._rule.due if self._balancing else self._own_epoch_end

    def _headway(self, k: int, span: float, residual: float) -> float:
        """1 if the last iterations went straight on. Less if they circled, which α > 1 prolongs."""
        if self._runaway and self._runaway.is_under_way:
            return 0.0
        if self._most_alpha == 1 or k - self._last.k < 3 or not residual > 0:
            return 1.0
        moved = squared_distance(self._last.point, self._relaxation.point, self.steps, self._by)
        return min(1.0, moved / residual / (STRAIGHT * span**2))

    def _must_undo(self, state: State, residual: float) -> bool:
        """Take back the addition that has made the iteration unstable, if one has."""
        if self._local and self._local.rises(self._relaxation.before, state, self._by):
            self._follow(self._local)
            return not residual <= KICK * self._last.residual
        least = self._least[1] if self._least[0] is self.steps else math.inf
        if self._most_alpha == 1 or residual <= UNSTABLE * least:
            self._least = self.steps, min(least, residual)
            return False
        halved = (1 + self._most_alpha) / 2
        self._most_alpha = halved if halved >= LEAST_RELAXATION else 1.0
        self._least = None, math.inf
        return True

    def _end_epoch(self, k: int, residual: float) -> None:
        relaxation, mean = self._relaxation, self._mean
        if mean:
            if mean.beats(relaxation.point, residual, self.steps):
                relaxation.jump(mean.state)
                self._least = None, math.inf
            self._mean = Mean(relaxation.point, self._by)
        if self._runaway:
            self._runaway.end_epoch(relaxation.after)
        if self._local:
            self._local.end_epoch(self._balancing.largest_change)
            self._follow(self._local)
        if self._balancing:
            self._balancing.update(relaxation.point)
        self._own_epoch_end = next_epoch(k)

    def _follow(self, local: LocalSmoothness) -> None:
        self._seen.L_f = self._stretch * local.L
        self._balancing.follow_smoothness()
