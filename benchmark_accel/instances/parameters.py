"""Checks on builders' parameters, which reach us as typed on a command line."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any


def check_numbers(minimum: float, *, strict: bool = False, **values: Any) -> None:
    for name, value in values.items():
        is_finite = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
        if not is_finite or value < minimum or (strict and value == minimum):
            bound = "above" if strict else "of at least"
            raise ValueError(f"{name} must be a finite number {bound} {minimum:g}, not {value!r}")


def check_integers(minimum: int, **values: Any) -> None:
    for name, value in values.items():
        if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < minimum:
            raise ValueError(f"{name} must be an integer of at least {minimum}, not {value!r}")


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    if value not in list(choices):
        raise ValueError(f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}")
