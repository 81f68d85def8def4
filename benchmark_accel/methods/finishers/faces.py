"""The steps of a round of `active_set`. Each works in place, in the NumPy that Numba can compile.

Run a covers x[starts[a] : ends[a]]. The rows of a `face` hold, for each run: its level; its move to
the face's minimum; the sign that it must keep; that of the jump to the next run; whether it has
been closed at zero; and whether it has merged with the next. A sign of 0 is free.
"""

from typing import Any

import numpy as np

from benchmark_accel.model.checks import Vector

RIDGE = 1e-9  # relative; keeps a singular face solvable
MOST_OPENED = 16
NUDGE, FLAT = 1e-10, 1e-11  # relative: how far a block is opened, and a slope that counts as zero


def gradient(x: Vector, H: Vector, c: Vector, l2: Vector, grad: Vector) -> None:
    grad[:] = H @ x - c + l2 * x


def find_runs(x: Vector, l1: Vector, tv: float, starts: Any, ends: Any) -> int:
    """The runs of equal entries that no kink holds at zero. Returns their number."""
    p = start = 0
    while start < x.size:
        starts[p], ends[p] = start, run_end(x, start, tv)
        start = ends[p]
        p += x[starts[p]] != 0 or not has_kink(l1, starts[p], start)
    return p


def invert(starts: Any, ends: Any, H: Vector, l2: Vector, inverse: Vector) -> None:
    """The inverse of the levels' Hessian."""
    if p := len(inverse):
        entries = np.concatenate([np.arange(starts[a], ends[a]) for a in range(p)])
        firsts = np.searchsorted(entries, starts[:p])
        block = H[np.ix_(entries, entries)] + np.diag(l2[entries])
        block = np.add.reduceat(np.add.reduceat(block, firsts), firsts, axis=1)
        ridge = RIDGE * np.where(block.diagonal() > 0, block.diagonal(), stiffest(H))
        inverse[:] = np.linalg.inv(block + np.diag(ridge))


def aim(
    x: Vector, starts: Any, ends: Any, grad: Vector, l1: Vector, tv: float, inverse: Any, face: Any
) -> None:
    """Fill `face`, with Newton's step as the move."""
    (level, move, kinks, jumps), p = (face[0], face[1], face[2], face[3]), len(inverse)
    for a in range(p):
        start, end = starts[a], ends[a]
        level[a], weight = x[start], l1[start:end].sum()
        left = np.sign(level[a] - x[start - 1]) if start else 0.0
        right = np.sign(level[a] - x[end]) if end < x.size else 0.0
        slope = grad[start:end].sum() + weight * np.sign(level[a]) + tv * (left + right)
        add_multiple(move, -slope, inverse[a])
        borders_zero = (start > 0 and x[start - 1] == 0) or (end < x.size and x[end] == 0)
        kinks[a] = np.sign(level[a]) * (weight > 0 or (tv > 0 and borders_zero))
        jumps[a] = -right * (tv > 0 and a + 1 < p and starts[a + 1] == end)


def walk(x: Vector, starts: Any, ends: Any, inverse: Vector, face: Vector, most: int) -> bool:
    """Follow the move, closing up to `most` levels or jumps. On arrival set x, and return True."""
    level, move, zeroed, merged = face[0], face[1], face[4], face[5]
    for _ in range(most):
        share, hit, is_jump = first_kink(face)
        add_multiple(level, share, move)
        if hit < 0 or not close(face, inverse, share, hit, is_jump):
            for a in range(level.size):
                level[a] = 0.0 if zeroed[a] else level[a - 1] if a and merged[a - 1] else level[a]
                x[starts[a] : ends[a]] = level[a]
            return True
    return False


def first_kink(face: Vector) -> tuple[float, int, bool]:
    """The share of the move at which a sign would first change, its run, and if it is a jump's."""
    level, move, kinks, jumps = face[0], face[1], face[2], face[3]
    share, hit, is_jump = 1.0, -1, False
    for a in range(level.size):
        if kinks[a] * (level[a] + share * move[a]) < 0 and kinks[a] * move[a] < 0:
            share, hit, is_jump = max(-level[a] / move[a], 0.0), a, False
        if jumps[a] != 0:
            jump, change = level[a + 1] - level[a], move[a + 1] - move[a]
            if jumps[a] * (jump + share * change) < 0 and jumps[a] * change < 0:
                share, hit, is_jump = max(-jump / change, 0.0), a, True
    return share, hit, is_jump


def close(face: Vector, inverse: Vector, share: float, hit: int, is_jump: bool) -> bool:
    """Hold a level or a jump at zero, a rank-one change to the inverse. False if none can move."""
    move, kinks, jumps, zeroed, merged = face[1], face[2], face[3], face[4], face[5]
    pull, p = inverse[hit].copy(), len(inverse)
    if is_jump:
        merged[hit], jumps[hit] = 1.0, 0.0
        add_multiple(pull, -1.0, inverse[hit + 1])
        stiffness, excess = pull[hit] - pull[hit + 1], move[hit] - move[hit + 1]
    else:
        zeroed[hit], stiffness, excess = 1.0, pull[hit], move[hit]
    for a in range(p - 1):  # levels that have merged are zero together, and keep no sign
        zeroed[a + 1] = max(zeroed[a + 1], zeroed[a] * merged[a])
    for a in range(p - 1, -1, -1):
        if a + 1 < p:
            zeroed[a] = max(zeroed[a], zeroed[a + 1] * merged[a])
            jumps[a] *= 1 - zeroed[a] * zeroed[a + 1]
        kinks[a] *= 1 - zeroed[a]
    if stiffness <= 0:
        return False
    for a in range(p):
        move[a] = (1 - share) * (move[a] - pull[a] * (excess / stiffness))
        pull[a] *= not zeroed[a] or a == hit
    for a in range(p):
        if pull[a] != 0:
            add_multiple(inverse[a], -pull[a] / stiffness, pull)
    return True


def open_blocks(x: Vector, grad: Vector, H: Vector, c: Vector, l1: Vector, tv: float) -> bool:
    """Nudge the steepest block of a run, in each of the steepest runs; False if none descends."""
    d, flat, size, stiffness = x.size, FLAT * np.abs(c).max(), np.abs(x).max(), stiffest(H)
    gains, blocks, count, start = np.zeros(d + 1), np.empty((d, 3), np.int64), 0, 0
    while start < d:
        end = run_end(x, start, tv)
        is_held = x[start] == 0 and has_kink(l1, start, end)
        for sign in (-1, 1):
            slope, first = np.inf, start
            for i in range(start, end):  # Kadane's search for the block of least slope
                entry = tv * (1.0 if i > start else sign * np.sign(x[i] - x[i - 1]) if i else 0.0)
                if entry < slope:
                    slope, first = entry, i
                slope += sign * grad[i] + l1[i] * (sign * np.sign(x[i]) if x[i] else 1.0)
                leave = 1.0 if i + 1 < end else sign * np.sign(x[i] - x[i + 1]) if end < d else 0.0
                total, is_whole = slope + tv * leave, first == start and i + 1 == end
                if total < -flat and (is_held or not is_whole):
                    gain = total**2 / ((i + 1 - first) * (H[i, i] or stiffness))
                    if gain > gains[count]:
                        gains[count], blocks[count] = gain, (first, i + 1, sign)
        start, count = end, count + (gains[count] > 0)
    for opened in range(MOST_OPENED):
        run = gains[: count + 1].argmax()
        if gains[run] == 0:
            return opened > 0
        (first, end, sign), gains[run] = blocks[run], 0.0
        nudge = sign * NUDGE * (abs(x[first]) or size or flat / stiffness)
        for i in range(first, end):
            x[i] += nudge
    return True


def multiplier(x: Vector, grad: Vector, l1: Vector, tv: float, y: Vector) -> None:
    """An optimal y: one for which yᵢ − yᵢ₋₁ − gradᵢ is a subgradient of l1ᵢ|xᵢ|."""
    least, most = grad + np.where(x > 0, l1, -l1), grad + np.where(x < 0, -l1, l1)
    low, high, later = np.zeros(x.size), np.zeros(x.size), 0.0
    for i in range(x.size - 1):  # the interval that yᵢ can reach from the left
        floor, ceiling = (tv if x[i + 1] > x[i] else -tv), (-tv if x[i + 1] < x[i] else tv)
        low[i] = min(max(low[i - 1] + least[i], floor), ceiling)
        high[i] = min(max(high[i - 1] + most[i], floor), ceiling)
    for i in range(x.size - 2, -1, -1):
        y[i] = later = min(max(later - (least[i + 1] + most[i + 1]) / 2, low[i]), high[i])


def run_end(x: Vector, start: int, tv: float) -> int:
    end = start + 1
    while tv > 0 and end < x.size and x[end] == x[start]:
        end += 1
    return end


def has_kink(l1: Vector, start: int, end: int) -> bool:
    while start < end and l1[start] == 0:
        start += 1
    return start < end


def stiffest(H: Vector) -> float:
    """The largest diagonal entry; it stands in for that of a zero column."""
    return np.diag(H).max()


def add_multiple(target: Vector, factor: float, v: Vector) -> None:
    target += factor * v
