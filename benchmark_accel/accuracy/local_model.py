"""The Hessian of a smooth function that is known only by its gradient, by finite differences."""

import numpy as np
from scipy import linalg

from benchmark_accel.model.checks import Vector, length
from benchmark_accel.model.counting import record
from benchmark_accel.model.functions.base import Function
from benchmark_accel.model.operators import Matrix

MOST_ENTRIES = 200  # of x; each costs up to four gradients
SHORT, LONG = 1e-3, 1e2  # steps, in units that change the value by about itself


def local_hessian(f: Function, z: Vector, columns: Vector) -> Matrix | None:
    """Curvature that the differences cannot tell from their own error is set to zero."""
    energy = max(abs(f.value(z)) ** 0.5, 1e-5 * length(columns * z)) or 1.0
    hessian, error = _differences(f, z, SHORT * energy, columns)
    if error > 1e-13:  # long steps lose fewer digits, and serve if f is quadratic
        for size in (1, z.size):  # one entry mostly shows that it is not
            far, far_error = _differences(f, z, LONG * energy, columns[:size])
            if not np.linalg.norm(far - hessian[:size, :size]) <= 10 * error:
                break
        else:
            hessian, error = far, far_error
    if not np.isfinite(hessian).all():
        return None
    values, vectors = linalg.eigh(hessian)
    values[values <= 3 * max(error, -values[0])] = 0
    root = columns[:, None] * vectors * np.sqrt(values)
    return Matrix(root @ root.T)


def _differences(f: Function, z: Vector, step: float, columns: Vector) -> tuple[Vector, float]:
    """The Hessian in the leading entries, in the units of their `columns`, and its asymmetry as a
    measure of its error."""
    size = columns.size
    moves = np.eye(size, z.size) * (step / columns)[:, None]
    try:
        rows = np.array([(f.grad(z + move) - f.grad(z - move))[:size] for move in moves])
    except OverflowError:  # as a user's `math.exp` raises, where NumPy's gives infinity
        return np.full((size, size), np.nan), np.inf
    record(n_grad=2 * size)
    rows /= 2 * step * columns
    return (rows + rows.T) / 2, float(np.linalg.norm(rows - rows.T)) / 2
