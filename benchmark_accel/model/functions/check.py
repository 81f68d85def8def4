"""Tests a function's oracles and constants against its value, on seeded random vectors.

`consistency` runs by itself and refuses only a clear contradiction. These tests run when asked for,
and forgive only `tol`.
"""

import math
from collections.abc import Iterator

import numpy as np

from benchmark_accel.model.checks import Vector, length
from benchmark_accel.model.functions.base import Function
from benchmark_accel.model.functions.consistency import Contradiction

SCALES, STEPS = (1.0, 1e-2, 1e2), (1.0, 1e-2, 1e2)
MOVES = (1.0, 1e-1, 1e-2, 1e-3)  # to the points compared, as shares of the scale
POWER_STEPS = 30
ROUND_OFF = 1e-13  # of the numbers whose difference is a slope


def check_function(function: Function, name: str, size: int, tol: float) -> None:
    """Raises a ValueError that says what is wrong."""
    if not (function.has_grad or function.has_prox):
        raise ValueError(f"{name} has neither a grad nor a prox, so no method can use it")
    tests = _Tests(function, size, tol)
    try:
        with np.errstate(all="ignore"):
            for scale in SCALES:
                if function.has_grad:
                    tests.gradient(scale)
                for step in STEPS if function.has_prox else ():
                    tests.prox(scale, step)
    except Contradiction as contradiction:
        raise ValueError(f"{name}.{contradiction}") from None
    if not tests.has_seen_a_value:
        raise ValueError(f"{name}.value is not finite at any point that was tried")


class _Tests:
    def __init__(self, function: Function, size: int, tol: float) -> None:
        self._function, self._size, self._tol = function, size, tol
        self._rng = np.random.default_rng(0)
        self.has_seen_a_value = False

    def gradient(self, scale: float) -> None:
        for v in (self._draw(scale), self._draw(scale), np.zeros(self._size)):
            if not math.isfinite(self._value(v)):  # an overflow, or outside the domain
                continue
            grad = self._function.grad(v)
            if not np.isfinite(grad).all():
                raise Contradiction("grad is not finite at a point where value is")
            for move in self._moves(scale, grad):
                self._supports(v, grad, v + move, 0.0, "grad is not the gradient of its value")
            self._curvatures(v, grad, 1e-2 * scale)
            if self._function.has_conjugate:
                self._fenchel_young(v, grad, ROUND_OFF * length(grad), scale)

    def prox(self, scale: float, step: float) -> None:
        """(v − prox)/step must be a subgradient at the prox."""
        function, v = self._function, self._draw(scale)
        point = function.prox(v, step)
        if not math.isfinite(self._value(point)):
            raise Contradiction("prox gives a point where value is not finite")
        slope, noise = (v - point) / step, ROUND_OFF * (length(v) + length(point)) / step
        fault = f"prox(v, {step:g}) does not minimise value(u) + ‖u − v‖²/(2·step)"
        for move in self._moves(scale, slope):
            # A value may leave its constraints out, so each rival is an output of the prox.
            for rival in (function.prox(v + move, step), function.prox(point + move, 1e-6 * step)):
                self._supports(point, slope, rival, noise, fault)
        dual = function.prox_conjugate(v / step, 1 / step)
        if not length(dual - slope) <= self._tol * length(slope) + noise:
            raise Contradiction(
                f"prox_conjugate and prox break Moreau's identity: the slopes that they give "
                f"differ by {length(dual - slope):.3g}, and are of length {length(slope):.3g}"
            )
        if function.has_conjugate:
            self._fenchel_young(point, dual, noise, scale)

    def _supports(self, v: Vector, slope: Vector, rival: Vector, noise: float, fault: str) -> None:
        """The value at the rival lies above the tangent at v, and above the claimed parabola."""
        here, there, move = self._value(v), self._value(rival), rival - v
        rise, room = there - here - float(slope @ move), self._room(v, slope, here, there)
        room += (noise + self._tol * length(slope)) * length(move)
        if rise < -room:
            raise Contradiction(
                f"{fault}, or value is not convex: at another point value is {-rise:.3g} below "
                "the tangent that this implies"
            )
        if rise < (1 - self._tol) * self._function.strong_convexity * (move @ move) / 2 - room:
            self._too_flat(2 * rise / length(move) ** 2)

    def _curvatures(self, v: Vector, grad: Vector, radius: float) -> None:
        """Power iterations seek the directions in which grad changes most and least."""
        function, largest = self._function, 0.0
        for seeks_least in (False, True):
            move = self._draw(1.0)
            for _ in range(POWER_STEPS):
                if not 0 < length(move) < math.inf:
                    break
                move = move * (radius / length(move))
                change = function.grad(v + move) - grad
                room = self._tol * length(change) / radius
                room += max(ROUND_OFF, self._tol / 100) * length(grad) / radius
                if (seen := length(change) / radius) > function.smoothness + room:
                    raise Contradiction(
                        f"smoothness is {function.smoothness:.6g}, but grad changes at a rate "
                        f"of {seen:.6g}"
                    )
                bend = float(change @ move) / radius**2
                if 0 < function.strong_convexity > bend + room:
                    self._too_flat(bend)
                largest = max(largest, seen)
                move = largest * move - change if seeks_least else change

    def _fenchel_young(self, v: Vector, slope: Vector, noise: float, scale: float) -> None:
        """φ(v) + φ*(u) ≥ ⟨u, v⟩ for all u, with equality where u is a slope at v."""
        function = self._function
        inside = slope * function.conjugate_reach(slope)
        value, given = self._value(v), function.conjugate(inside)
        exact = float(inside @ v) - value
        room = self._room(v, slope, value, exact) + noise * (length(v) + scale)
        if length(inside - slope) > self._tol * length(slope) + noise:
            given = math.inf
        if not abs(given - exact) <= room + self._tol * float(np.abs(slope) @ np.abs(v)):
            raise Contradiction(
                f"conjugate breaks the Fenchel–Young equality: at a slope u of the point v it is "
                f"{given:.9g}, but ⟨u, v⟩ − value(v) is {exact:.9g}"
            )
        # A conjugate that is finite beyond its domain would give gaps that are too small.
        for u in (3 * slope, self._draw(3 * np.abs(slope).max())):
            u = u * function.conjugate_reach(u)
            far = v + 1e3 * scale * u / (length(u) or 1.0)
            far = function.prox(far, 1e-6) if function.has_prox else far
            least = float(u @ far) - (value := self._value(far))
            if (given := function.conjugate(u)) < least - self._room(far, u, value, least):
                raise Contradiction(
                    f"conjugate breaks the Fenchel–Young inequality: it is {given:.6g} at a u "
                    f"for which ⟨u, v⟩ − value(v) reaches {least:.6g}. Outside its domain it "
                    "must be inf"
                )

    def _too_flat(self, seen: float) -> None:
        claimed = self._function.strong_convexity
        raise Contradiction(f"strong_convexity is {claimed:.6g}, but a curvature is {seen:.6g}")

    def _room(self, v: Vector, slope: Vector, *values: float) -> float:
        """For the error of these values near v. A quadratic's terms may cancel inside them."""
        curvature = self._function.smoothness if self._function.smoothness < math.inf else 0.0
        cancelled = length(v) * (length(slope) + curvature * length(v))
        return self._tol * sum(map(abs, values)) + ROUND_OFF * cancelled

    def _value(self, v: Vector) -> float:
        value, bound = self._function.value(v), self._function.lower_bound
        if value < bound - self._room(v, v, bound):
            raise Contradiction(f"lower_bound is {bound:g}, but value falls to {value:g}")
        self.has_seen_a_value |= math.isfinite(value)
        return value

    def _moves(self, scale: float, slope: Vector) -> Iterator[Vector]:
        """Both ways along the slope, a random direction, and a single entry."""
        for share in MOVES:
            entry = np.eye(1, self._size, int(self._rng.integers(self._size)))[0]
            for direction in (slope / (np.abs(slope).max() or 1.0), self._draw(1.0), entry):
                yield from (share * scale * direction, -share * scale * direction)

    def _draw(self, scale: float) -> Vector:
        return scale * self._rng.standard_normal(self._size)
