"""Tells when the interior-point method can do no more, and when it may have no solution to find."""

import math
from typing import NamedTuple

import numpy as np

from benchmark_accel.model.checks import Vector

EXACT = 1e-14  # an error that leaves nothing to do
VANISHED = 1e-32  # the share of its first size at which the gap or a residual counts as zero
# Iterations in which neither the gap nor a residual falls by a tenth. Far from the solution the
# multipliers may just be growing to their size.
PATIENCE, PATIENCE_FAR_OFF, FAR_OFF = 5, 25, 1e-8
GROWTH = 10  # of x or the slopes, while a residual stays, that counts as a drift
ESCAPE = 1e6  # of x, while the dual residual does not fall tenfold: F is probably unbounded
NOISE = 1e-10  # a relative residual that stays because of round-off


class Residuals(NamedTuple):
    gap: float  # the sum of the products that μ stands for
    cost: float  # what the equations that do not hold yet may add to the gap
    primal: float  # the largest residual of a constraint
    dual: float  # the largest entry of the gradient of the Lagrangian


class Progress:
    """`sizes` are those of the slopes and of x, which a primal and a dual residual make grow."""

    def __init__(self, first: Residuals, sizes: Vector) -> None:
        self._lows, self._floors = np.full(4, math.inf), VANISHED * np.array(first)
        self._idle, self._sizes, self._has_drifted = 0, sizes, False
        self._anchor = first.dual, sizes[1]
        self.least_error, self.has_ended, self.is_drifting = math.inf, False, False

    def note(self, now: Residuals, sizes: Vector, error: float, value: float) -> None:
        self.least_error = min(self.least_error, error)
        has_fallen = np.less(now, 0.9 * self._lows) & (self._lows > self._floors)
        self._lows = np.where(has_fallen, now, self._lows)
        self._idle = 0 if has_fallen.any() else self._idle + 1
        has_grown = (sizes > GROWTH * self._sizes) & ~has_fallen[2:]
        self._sizes = np.where(has_grown | has_fallen[2:], sizes, self._sizes)
        has_drifted = bool((has_grown & (now[2:] > NOISE * sizes[::-1])).any())
        # For one more iteration: a single step is a cleaner certificate than a sum of several.
        self.is_drifting, self._has_drifted = has_drifted or self._has_drifted, has_drifted
        if now.dual <= max(self._anchor[0] / 10, NOISE * sizes[0]):
            self._anchor = now.dual, sizes[1]
        has_escaped = sizes[1] > ESCAPE * self._anchor[1] and self._idle >= PATIENCE
        is_spent = 0 < now.gap <= max(self._floors[0], 1e-6 * EXACT * min(value, now.cost))
        patience = PATIENCE_FAR_OFF if self.least_error > FAR_OFF else PATIENCE
        self.has_ended = error <= EXACT or self._idle >= patience or is_spent or has_escaped
