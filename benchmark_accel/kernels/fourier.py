"""An FFT in place, by decimation in frequency, of as many sequences at once as there are lanes.

Entry n of the sequences is row n of a buffer: lanes of real parts, then lanes of imaginary parts.
"""

from typing import Any

import numpy as np

from benchmark_accel.kernels.jit import in_place, inlined
from benchmark_accel.kernels.lanes import lane_count, load, store, zero_lanes
from benchmark_accel.model.checks import Vector


def radices(n: int) -> list[int]:
    """The factors of n: fours, then primes. A pass costs about its radix."""
    found = []
    for radix in (4, *range(2, n + 1)):
        while n % radix == 0:
            found.append(radix)
            n //= radix
    return found


def scrambled(factors: list[int]) -> Any:
    """Each index with its digits reversed."""
    return np.arange(np.prod(factors)).reshape(factors).T.ravel()


def unit_roots(count: int, order: int, dtype: Any) -> Vector:
    """exp(−2πik/order) for k < count, as rows (real, imaginary)."""
    angles = -2 * np.pi / order * np.arange(count)
    return np.stack([np.cos(angles), np.sin(angles)], axis=1).astype(dtype)


@inlined
def load_pair(array: Vector, start: int) -> Any:
    return load(array, start), load(array, start + lane_count(array))


@inlined
def store_pair(array: Vector, start: int, z: Any) -> None:
    store(array, start, z[0])
    store(array, start + lane_count(array), z[1])


@inlined
def times(z: Any, real: float, imaginary: float) -> Any:
    return z[0] * real - z[1] * imaginary, z[0] * imaginary + z[1] * real


@inlined
def _turned(z: Any, roots: Vector, power: int) -> Any:
    return times(z, roots[np.uint64(power), 0], roots[np.uint64(power), 1])


@inlined
def _butterfly(a: Any, b: Any) -> Any:
    return (a[0] + b[0], a[1] + b[1]), (a[0] - b[0], a[1] - b[1])


@in_place
def _pass_of_four(buffer: Vector, roots: Vector, blocks: int) -> None:
    row, span = 2 * lane_count(buffer), len(roots) // (4 * blocks)
    apart = span * row
    for block in range(blocks):
        for k in range(span):
            i, r = k * row + 4 * block * apart, k * blocks
            a, b = _butterfly(load_pair(buffer, i), load_pair(buffer, i + 2 * apart))
            c, d = _butterfly(load_pair(buffer, i + apart), load_pair(buffer, i + 3 * apart))
            z0, z2 = _butterfly(a, c)
            z1, z3 = (b[0] + d[1], b[1] - d[0]), (b[0] - d[1], b[1] + d[0])
            if k:
                z1, z2, z3 = (
                    _turned(z1, roots, r),
                    _turned(z2, roots, 2 * r),
                    _turned(z3, roots, 3 * r),
                )
            store_pair(buffer, i, z0)
            store_pair(buffer, i + apart, z1)
            store_pair(buffer, i + 2 * apart, z2)
            store_pair(buffer, i + 3 * apart, z3)


@in_place
def _pass_of_two(buffer: Vector, roots: Vector, blocks: int) -> None:
    row, span = 2 * lane_count(buffer), len(roots) // (2 * blocks)
    for block in range(blocks):
        for k in range(span):
            i = (k + 2 * block * span) * row
            a, b = _butterfly(load_pair(buffer, i), load_pair(buffer, i + span * row))
            store_pair(buffer, i, a)
            store_pair(buffer, i + span * row, _turned(b, roots, k * blocks))


@in_place
def _pass_of_odd(buffer: Vector, roots: Vector, blocks: int, radix: int) -> None:
    """Entries j and radix − j meet conjugate roots, and so share their products."""
    n, row, zero = len(roots), 2 * lane_count(buffer), zero_lanes(buffer)
    span, turn, spare = n // (radix * blocks), n // radix, n * row
    apart = span * row
    for block in range(blocks):
        for k in range(span):
            i, r = k * row + radix * block * apart, k * blocks
            first = load_pair(buffer, i)
            for j in range(1, radix // 2 + 1):
                near = load_pair(buffer, i + j * apart)
                a, b = _butterfly(near, load_pair(buffer, i + (radix - j) * apart))
                store_pair(buffer, spare + j * row, a)
                store_pair(buffer, spare + (radix - j) * row, b)
            for out in range(radix // 2 + 1):
                even, odd, power = first, (zero, zero), 0
                for j in range(1, radix // 2 + 1):
                    power += out * turn
                    power -= n * (power >= n)
                    a = load_pair(buffer, spare + j * row)
                    b = load_pair(buffer, spare + (radix - j) * row)
                    cos, sin = roots[power, 0], roots[power, 1]
                    even = even[0] + cos * a[0], even[1] + cos * a[1]
                    odd = odd[0] - sin * b[1], odd[1] + sin * b[0]
                a, b = _butterfly(even, odd)
                back = radix - out if out else 0
                a = _turned(a, roots, out * r)
                b = _turned(b, roots, back * r)
                store_pair(buffer, i + out * apart, a)
                store_pair(buffer, i + back * apart, b)


@in_place
def transform(buffer: Vector, roots: Vector, factors: Vector) -> None:
    """Leaves frequency k in row `scrambled(factors)[k]`. It needs max(factors) spare rows."""
    blocks = 1
    for radix in factors:
        if radix == 4:
            _pass_of_four(buffer, roots, blocks)
        elif radix == 2:
            _pass_of_two(buffer, roots, blocks)
        else:
            _pass_of_odd(buffer, roots, blocks, radix)
        blocks *= radix
