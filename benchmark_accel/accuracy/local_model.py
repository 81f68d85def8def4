"""The Hessian of a smooth function that is known only by its gradient, by finite differences."""

from typing import Any

import numpy as np
from scipy import linalg

from benchmark_accel.model.checks import Vector, length
from benchmark_accel.model.counting import record
from benchmark_accel.model.functions.base import Function
from benchmark_accel.model.operators import Matrix

MOST_ENTRIES = 200  # of x; each that is chosen costs up to four gradients
SHORT, LONG = 1e-3, 1e2  # steps, in units that change the value by about itself


def local_hessian(
    f: Function, z: Vector, columns: Vector, chosen: Any = None, is_for_step: bool = False
) -> Matrix | None:
    """Curvature that the differences cannot tell from their own error is set to zero, which is safe
    for a bound. For a step it is safe to raise it to that error.

    With only some columns `chosen`, it is the least Hessian that has those (Nyström's formula).
    """
    chosen = np.arange(z.size) if chosen is None else chosen
    energy = max(abs(f.value(z)) ** 0.5, 1e-5 * length(columns * z)) or 1.0
    rows, error = _differences(f, z, SHORT * energy, columns, chosen)
    if error > 1e-13:  # long steps lose fewer digits, and serve if f is quadratic
        for some in (chosen[:1], chosen):  # one entry mostly shows that it is not
            far, far_error = _differences(f, z, LONG * energy, columns, some)
            if not np.linalg.norm((far - rows[: some.size])[:, some]) <= 10 * error:
                break
        else:
            rows, error = far, far_error
    if not np.isfinite(rows).all():
        return None
    values, vectors = linalg.eigh(rows[:, chosen])
    error = max(error, -values[0])
    values = np.maximum(values, error) if is_for_step else values * (values > 3 * error)
    values, vectors = values[values > 0], vectors[:, values > 0]
    root = rows.T @ vectors / np.sqrt(values)
    root[chosen] = vectors * np.sqrt(values)  # the same, without the round-off of that division
    root *= columns[:, None]
    return Matrix(root @ root.T)


def _differences(
    f: Function, z: Vector, step: float, columns: Vector, chosen: Any
) -> tuple[Vector, float]:
    """Those rows of the Hessian, in the units of `columns`, and their asymmetry as a measure of
    their error."""
    moves = np.diag(step / columns)[chosen]
    try:
        rows = np.array([f.grad(z + move) - f.grad(z - move) for move in moves])
    except OverflowError:  # as a user's `math.exp` raises, where NumPy's gives infinity
        return np.full(moves.shape, np.nan), np.inf
    record(n_grad=2 * len(moves))
    rows /= 2 * step * columns
    block = rows[:, chosen]
    rows[:, chosen] = (block + block.T) / 2
    return rows, float(np.linalg.norm(block - block.T)) / 2
