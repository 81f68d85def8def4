"""Tests of an operator on random vectors: is it linear, is its adjoint right, is its norm safe."""

from collections.abc import Callable
from typing import Any

import numpy as np

from benchmark_accel.model.checks import Vector, length, real_array
from benchmark_accel.model.operators.base import Operator
from benchmark_accel.model.operators.user import as_operator, tolerance
from benchmark_accel.model.spectrum import eigenvalue_range

SCALES = (1.0, 1e-3, 1e3)


def check_operator(K: Any, name: str = "K") -> None:
    """Raises a ValueError that says what is wrong. The vectors are seeded, so a verdict repeats."""
    if isinstance(K, Operator):
        forward, backward = K, K.adjoint
    elif hasattr(K, "matvec") and hasattr(K, "shape"):
        forward, backward = K.matvec, None
    else:
        K = forward = as_operator(name, K)
        backward = K.adjoint
    # Linearity goes first, since a map that is not linear has no right adjoint.
    tol = _check_linear(name, forward, K.shape, K)
    operator = as_operator(name, K)
    _check_linear(f"the adjoint of {name}", backward or operator.adjoint, K.shape[::-1], K)
    _check_adjoint(name, operator, tol)
    _check_norm(name, operator, tol)


def _check_linear(name: str, product: Callable[[Vector], Any], shape: Any, source: Any) -> float:
    """Returns the tolerance that suits the precision of the output."""
    rng = np.random.default_rng(1)

    def image(v: Vector) -> Vector:
        output = real_array(f"the output of {name}", product(v.copy())).ravel()
        if output.size != shape[0]:
            raise ValueError(f"{name} returns {output.size} entries, but its shape says {shape[0]}")
        return output

    tol = tolerance(source, product(rng.standard_normal(shape[1])))
    for scale in SCALES:
        u, v = scale * rng.standard_normal((2, shape[1]))
        first, second = image(u), image(v)
        error = length(image(3 * u - v) - (3 * first - second))
        if error > tol * (size := 3 * length(first) + length(second)):
            raise ValueError(
                f"{name} is not linear: its value at 3u − v is {error:.3g} away from 3 times "
                f"that at u minus that at v, which are of size {size:.3g}"
            )
    return tol


def _check_adjoint(name: str, K: Operator, tol: float) -> None:
    rng = np.random.default_rng(2)
    for scale in SCALES:
        y, x = (scale * rng.standard_normal(n) for n in K.shape)
        image, back = K(x), K.adjoint(y)
        if abs(image @ y - x @ back) > tol * scale * (length(image) + length(back)):
            raise ValueError(
                f"the adjoint of {name} is wrong: "
                f"⟨{name}x, y⟩ = {image @ y:.9g} but ⟨x, {name}*y⟩ = {x @ back:.9g}"
            )


def _check_norm(name: str, K: Operator, tol: float) -> None:
    seen = abs(eigenvalue_range(lambda x: K.adjoint(K(x)), K.shape[1])[1]) ** 0.5
    if not seen <= K.norm * (1 + tol):
        raise ValueError(
            f"the norm of {name} is claimed to be {K.norm:.9g}, "
            f"but it stretches one vector by {seen:.9g}"
        )
