"""Tests a user's oracles against their own `value`, at a few seeded points.

Only a clear contradiction counts. An inexact prox, single precision, a constraint that `value`
leaves out, and an oracle that fails far from the user's data all pass.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmark_accel.model.checks import Vector, length, squared_length
from benchmark_accel.model.functions.base import Function

SCALES, TRIALS = (1.0, 1e-2, 1e2, 1e-6, 1e6, 1e12), 2  # until that many scales have told something
CLEAR, ROUND_OFF = 0.02, 1e-6  # shares of the quantity tested, and of the values that it came from


class Contradiction(Exception):
    """Its text continues a sentence that begins with the function's name and a dot."""


def find_contradiction(function: Function, size: int, has_both_proxes: bool = True) -> str | None:
    tests: list[Callable[[Function, Vector], bool]] = []
    tests += [_test_grad] if function.has_grad else []
    tests += [partial(_test_prox, has_both=has_both_proxes)] if function.has_prox else []
    rng = np.random.default_rng(0)
    for test in tests:
        told = 0
        for scale in SCALES:
            try:
                with np.errstate(all="ignore"):
                    told += test(function, scale * rng.standard_normal(size))
            except Contradiction as contradiction:
                return str(contradiction)
            except Exception:  # no evidence; a run that meets the error will show it
                continue
            if told == TRIALS:
                break
    return None


def _test_grad(function: Function, v: Vector) -> bool:
    """Along a short segment, the value changes by between what the slopes at its ends say."""
    value, grad = _value(function, v), function.grad(v)
    if not 0 < length(grad) < math.inf:
        downhill = [v]
    else:
        downhill = [grad, np.sign(grad) * np.roll(np.abs(v), 1), np.abs(grad) * np.sign(v)]
    is_told = False
    for direction in downhill:
        move = -0.01 * length(v) / length(direction) * direction
        change = _value(function, v + move) - value
        slopes = float(grad @ move), float(function.grad(v + move) @ move)
        noise = ROUND_OFF * (abs(value) + length(grad) * length(v))
        margin = CLEAR * np.abs([change, *slopes]).max() + noise
        if change < min(slopes) - margin or change > max(slopes) + margin:
            raise Contradiction(
                f"grad is not the gradient of its value: over a short step the value changes by "
                f"{change:.4g}, but grad says between {min(slopes):.4g} and {max(slopes):.4g}"
            )
        claimed = function.strong_convexity * float(move @ move)
        if slopes[1] - slopes[0] < (1 - CLEAR) * claimed - noise / 100:
            raise Contradiction("strong_convexity is larger than the curvature that grad shows")
        is_told |= bool(abs(change) > 10 * noise)
    return is_told


def _test_prox(function: Function, raw: Vector, has_both: bool) -> bool:
    """No other point may beat the prox at its own minimisation.

    Each point tried is an output of the prox or lies between two, so it is in the domain.
    """
    v = function.prox(raw, 1e-12 * length(raw) ** 2)
    v = v if v.any() else function.prox(raw, length(raw))
    half = function.prox(v / 2, 1e-12 * length(v) ** 2)
    rise = abs(_value(function, v) - _value(function, half))
    if 0 < rise < 1e-9 * abs(_value(function, raw)):  # v is a minimiser, and the rise round-off
        return False
    step = 0.05 * length(v) ** 2 / rise if rise > 0 else 1.0  # moves v by about a tenth
    if function.has_conjugate:
        _test_conjugate(function, raw, step)
    point = function.prox(v, step)
    move, rivals = point - v, [v + (half - v) / 20] if rise > 0 else []
    if has_moved := length(move) > 1e-5 * length(v):
        beyond = [function.prox(v + share * move, 1e-9 * step) for share in (1.5, 4)]
        rivals += [v, v + move / 2, v + 0.75 * move, *beyond]

    own_pull = squared_length(move) / (2 * step)
    least = _value(function, point) + own_pull
    for rival in rivals:
        pull = squared_length(rival - v) / (2 * step)
        cost = _value(function, rival) + pull
        if cost < least - CLEAR * (own_pull + pull) - ROUND_OFF * abs(least):
            raise Contradiction(
                "prox(v, step) does not minimise value(u) + ‖u − v‖²/(2·step): with step = "
                f"{step:.3g} it reaches {least:.6g}, and another point {cost:.6g}. "
                "Does it use its step, and the same weight as value?"
            )
    if has_moved and has_both:
        _test_moreau(function, (v, move / 2), step, length(move) / 10)
    if has_moved and (function.strong_convexity or function.lower_bound > -math.inf):
        _test_sag(function, v, point)
    return has_moved


def _test_moreau(
    function: Function, points: tuple[Vector, ...], step: float, margin: float
) -> None:
    for v in points:
        parts = function.prox(v, step), step * function.prox_conjugate(v / step, 1 / step)
        if length(parts[0] + parts[1] - v) > margin:
            raise Contradiction("prox_conjugate and prox do not satisfy Moreau's identity")


def _test_sag(function: Function, a: Vector, b: Vector) -> None:
    """A μ-strongly convex function sags below its chord by at least μ‖a − b‖²/8."""
    chord = (_value(function, a) + _value(function, b)) / 2
    sag = chord - _value(function, (a + b) / 2) + ROUND_OFF * abs(chord)
    if function.strong_convexity and sag < function.strong_convexity * length(a - b) ** 2 / 16:
        raise Contradiction("strong_convexity is larger than the curvature that value shows")


def _test_conjugate(function: Function, v: Vector, step: float) -> None:
    """A prox yields a point and a slope there, for which Fenchel–Young is an equality."""
    point = function.prox(v, step)
    slope = (v - point) / step
    slope = slope * function.conjugate_reach(slope)
    least, given = float(slope @ point) - function.value(point), function.conjugate(slope)
    if given < least - 1e-4 * (float(np.abs(slope) @ np.abs(point)) + abs(least)):
        raise Contradiction(
            f"conjugate is not the conjugate of its value: it gives {given:.6g} at a slope u "
            f"where ⟨u, v⟩ − value(v) reaches {least:.6g}"
        )


def _value(function: Function, v: Vector) -> float:
    value, bound = function.value(v), function.lower_bound
    if value < bound and bound - value > ROUND_OFF * (abs(bound) + squared_length(v)):
        raise Contradiction(f"lower_bound is {bound:g}, but its value falls to {value:g}")
    return value
