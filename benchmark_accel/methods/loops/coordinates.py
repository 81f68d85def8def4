"""The loops of `working-set`. They minimise the model ⟨grad, w − x⟩ + ½‖B(w − x)‖² + g(w) over w.

B is given by `columns`, which is (starts, rows, values) as in the CSC format, with `rows` None if
B is dense. Row j of `terms` holds g's l1, l2, slope, lower and upper for entry j. `image` is
B(w − x), and each loop keeps it so.
"""

from typing import Any

import numpy as np

from benchmark_accel.model.checks import Parameter, Vector
from benchmark_accel.model.jit import at, inlined, summing

MEMORY = 5  # sweeps from which Anderson's method extrapolates
BAND = 32  # rows


@summing
def multiply(starts: Any, rows: Any, values: Vector, u: Vector, product: Vector) -> None:
    """The transpose of a CSC matrix, times u."""
    for j in range(product.size):
        product[j] = _dot(starts, rows, values, j, u)


@summing
def gather(
    starts: Any, rows: Any, values: Vector, chosen: Any, roots: Parameter, columns: Any
) -> None:
    """Copy the chosen columns of a CSC matrix, with each row times its root."""
    for a in range(chosen.size):
        source, target = np.uint64(starts[chosen[a]]), np.uint64(columns[0][a])
        for k in range(np.uint64(columns[0][a + 1] - columns[0][a])):
            columns[1][target + k] = row = np.uint64(rows[source + k])
            columns[2][target + k] = values[source + k] * at(roots, row)


@summing
def copy_columns(matrix: Vector, chosen: Any, rows: Vector) -> None:
    """rows[j] = matrix[:, j] for each chosen j, in bands that stay in the cache."""
    for top in range(0, len(matrix), BAND):
        for j in chosen:
            for i in range(np.uint64(top), np.uint64(min(top + BAND, len(matrix)))):
                rows[np.uint64(j), i] = matrix[i, np.uint64(j)]


@summing
def squared_lengths(starts: Any, values: Vector, squares: Vector) -> None:
    for j in range(squares.size):
        squares[j] = _dot(starts, None, values, j, values[starts[j] :])


@summing
def descend(
    columns: Any,
    terms: Vector,
    stiffness: Vector,
    grad: Vector,
    w: Vector,
    image: Vector,
    goal: float,
    most: int,
) -> tuple[int, float]:
    """Cyclic coordinate descent, until Σ stiffness·step² of a sweep is within `goal`.

    Returns the number of sweeps, and that sum.
    """
    starts, rows, values = columns
    history, left = np.empty((MEMORY + 1, w.size)), np.inf
    history[0] = w
    for sweep in range(most):
        left = 0.0
        for j in range(w.size):
            pull = (
                stiffness[j] * w[j] + terms[j, 2] - grad[j] - _dot(starts, rows, values, j, image)
            )
            pull -= min(max(pull, -terms[j, 0]), terms[j, 0])
            new = min(max(pull / (stiffness[j] + terms[j, 1]), terms[j, 3]), terms[j, 4])
            step = new - w[j]
            if step != 0:
                _add(starts, rows, values, j, step, image)
                w[j], left = new, left + (stiffness[j] + terms[j, 1]) * step * step
        if not left > goal:
            return sweep + 1, left
        history[sweep % MEMORY + 1] = w
        if sweep % MEMORY == MEMORY - 1:
            try_move(columns, terms, grad, w, image, _extrapolated(history, stiffness))
            history[0] = w
    return most, left


@summing
def try_move(
    columns: Any, terms: Vector, grad: Vector, w: Vector, image: Vector, target: Vector
) -> bool:
    """Move to `target`, with each entry stopped at its next kink, if that lowers the model."""
    starts, rows, values = columns
    change, rise = np.zeros(image.size), 0.0
    for j in range(w.size):
        low, high = _stretch(w[j], terms, j)
        new = min(max(target[j], low), high)
        target[j] = new
        step = new - w[j]
        if step != 0:
            _add(starts, rows, values, j, step, change)
            rise += step * (grad[j] - terms[j, 2] + terms[j, 1] * (new + w[j]) / 2)
            rise += terms[j, 0] * (abs(new) - abs(w[j]))
    for i in range(image.size):
        rise += change[i] * (image[i] + change[i] / 2)
    if rise < 0:
        for i in range(image.size):
            image[i] += change[i]
        for j in range(w.size):
            w[j] = target[j]
    return rise < 0


@summing
def walk(terms: Vector, inverse: Vector, move: Vector, w: Vector) -> int:
    """Follow Newton's `move`. An entry that meets a kink stays, which changes the inverse Hessian
    by rank one. Returns the number of those."""
    low, high = stretches(w, terms)
    for stopped in range(w.size):
        share, hit, end = 1.0, -1, 0.0
        for j in range(w.size):
            kink = high[j] if move[j] > 0 else low[j]
            if low[j] < high[j] and abs(kink - w[j]) < share * abs(move[j]):
                share, hit, end = abs((kink - w[j]) / move[j]), j, kink
        for j in range(w.size):
            w[j] = min(max(w[j] + share * move[j], low[j]), high[j])
        if hit < 0 or not inverse[hit, hit] > 0:
            return stopped
        w[hit] = low[hit] = high[hit] = end
        pull, excess = inverse[hit].copy(), move[hit]
        for j in range(w.size):
            move[j] = (1 - share) * (move[j] - pull[j] * (excess / pull[hit]))
            if low[j] < high[j]:
                factor = pull[j] / pull[hit]
                for k in range(w.size):
                    inverse[j, k] -= factor * pull[k]
    return w.size


@summing
def stretches(w: Vector, terms: Vector) -> tuple[Vector, Vector]:
    low, high = np.empty(w.size), np.empty(w.size)
    for j in range(w.size):
        low[j], high[j] = _stretch(w[j], terms, j)
    return low, high


@summing
def _extrapolated(history: Vector, stiffness: Vector) -> Vector:
    """The affine combination of the iterates for which that of their steps is shortest."""
    gram, shares, target = np.empty((MEMORY, MEMORY)), np.ones(MEMORY), history[MEMORY].copy()
    for a in range(MEMORY):
        for b in range(a + 1):
            total = 0.0
            for j in range(target.size):
                step = history[a + 1, j] - history[a, j]
                total += stiffness[j] * step * (history[b + 1, j] - history[b, j])
            gram[a, b] = gram[b, a] = total * (1 + 1e-12 * (a == b))
    for a in range(MEMORY):  # Gauss–Jordan; LAPACK would wake a second pool of threads
        for b in range(MEMORY):
            factor = gram[b, a] / gram[a, a] * (a != b)
            shares[b] -= factor * shares[a]
            for c in range(MEMORY):
                gram[b, c] -= factor * gram[a, c]
    total = 0.0
    for a in range(MEMORY):
        shares[a] /= gram[a, a]
        total += shares[a]
    for a in range(MEMORY - 1):
        for j in range(target.size):
            target[j] += shares[a] / total * (history[a + 1, j] - history[MEMORY, j])
    return target


@inlined
def _stretch(v: float, terms: Vector, j: int) -> tuple[float, float]:
    """The interval around v on which g is quadratic."""
    l1, lower, upper = terms[j, 0], terms[j, 3], terms[j, 4]
    return (
        max(lower, 0.0) if l1 and v >= 0 else lower,
        min(upper, 0.0) if l1 and v <= 0 else upper,
    )


@inlined
def _dot(starts: Any, rows: Any, values: Vector, j: int, v: Vector) -> float:
    total, start = 0.0, np.uint64(starts[j])  # unsigned indices need no test for wrapping
    for k in range(np.uint64(starts[j + 1]) - start):
        if rows is None:
            total += values[start + k] * v[k]
        else:
            total += values[start + k] * v[np.uint64(rows[start + k])]
    return total


@inlined
def _add(starts: Any, rows: Any, values: Vector, j: int, factor: float, v: Vector) -> None:
    start = np.uint64(starts[j])
    for k in range(np.uint64(starts[j + 1]) - start):
        if rows is None:
            v[k] += factor * values[start + k]
        else:
            v[np.uint64(rows[start + k])] += factor * values[start + k]
