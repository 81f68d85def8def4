"""Stockham's FFT, of as many sequences at once as there are lanes.

Entry n of the sequences is row n of a buffer: lanes of real parts, then lanes of imaginary parts.
"""

from typing import Any

import numpy as np

from benchmark_accel.methods.compiled.jit import in_place, inlined
from benchmark_accel.methods.compiled.lanes import lane_count, load, store, zero_lanes
from benchmark_accel.model.checks import Vector


def radices(n: int) -> list[int]:
    """The factors of n: fours, then primes. A pass costs about its radix."""
    found = []
    for radix in (4, *range(2, n + 1)):
        while n % radix == 0:
            found.append(radix)
            n //= radix
    return found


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
def _butterfly(a: Any, b: Any) -> Any:
    return (a[0] + b[0], a[1] + b[1]), (a[0] - b[0], a[1] - b[1])


@in_place
def _pass_of_four(source: Vector, target: Vector, roots: Vector, stride: int) -> None:
    row = 2 * lane_count(source)
    apart, step = len(roots) // 4 * row, stride * row
    for k in range(0, len(roots) // 4, stride):
        (c1, s1), (c2, s2) = (roots[k, 0], roots[k, 1]), (roots[2 * k, 0], roots[2 * k, 1])
        c3, s3 = roots[3 * k, 0], roots[3 * k, 1]
        for t in range(stride):
            i, o = (k + t) * row, (4 * k + t) * row
            a, b = _butterfly(load_pair(source, i), load_pair(source, i + 2 * apart))
            c, d = _butterfly(load_pair(source, i + apart), load_pair(source, i + 3 * apart))
            z0, z2 = _butterfly(a, c)
            z1, z3 = (b[0] + d[1], b[1] - d[0]), (b[0] - d[1], b[1] + d[0])
            if k:
                z1, z2, z3 = times(z1, c1, s1), times(z2, c2, s2), times(z3, c3, s3)
            store_pair(target, o, z0)
            store_pair(target, o + step, z1)
            store_pair(target, o + 2 * step, z2)
            store_pair(target, o + 3 * step, z3)


@in_place
def _pass_of_two(source: Vector, target: Vector, roots: Vector, stride: int) -> None:
    row, apart = 2 * lane_count(source), len(roots) // 2
    for k in range(0, apart, stride):
        for t in range(stride):
            i, o = (k + t) * row, (2 * k + t) * row
            a, b = _butterfly(load_pair(source, i), load_pair(source, i + apart * row))
            store_pair(target, o, a)
            store_pair(target, o + stride * row, times(b, roots[k, 0], roots[k, 1]))


@in_place
def _pass_of_odd(source: Vector, target: Vector, roots: Vector, stride: int, radix: int) -> None:
    """Entries j and radix − j meet conjugate roots, and so share their products."""
    n, row, zero = len(roots), 2 * lane_count(source), zero_lanes(source)
    apart = n // radix
    for k in range(0, apart, stride):
        for t in range(stride):
            i, o = (k + t) * row, (radix * k + t) * row
            for out in range(radix // 2 + 1):
                even, odd, power = load_pair(source, i), (zero, zero), 0
                for j in range(1, radix // 2 + 1):
                    power += out * apart
                    power -= n * (power >= n)
                    near = load_pair(source, i + j * apart * row)
                    a, b = _butterfly(near, load_pair(source, i + (radix - j) * apart * row))
                    cos, sin = roots[power, 0], roots[power, 1]
                    even = even[0] + cos * a[0], even[1] + cos * a[1]
                    odd = odd[0] - sin * b[1], odd[1] + sin * b[0]
                a, b = _butterfly(even, odd)
                back = radix - out if out else 0
                a = times(a, roots[out * k, 0], roots[out * k, 1])
                b = times(b, roots[back * k, 0], roots[back * k, 1])
                store_pair(target, o + out * stride * row, a)
                store_pair(target, o + back * stride * row, b)


@in_place
def transform(buffers: Vector, roots: Vector, factors: Vector) -> int:
    """The FFT of `buffers[0]`. Returns which of the two buffers holds it."""
    stride = 1
    for done in range(len(factors)):
        source, target, radix = buffers[done % 2], buffers[1 - done % 2], factors[done]
        if radix == 4:
            _pass_of_four(source, target, roots, stride)
        elif radix == 2:
            _pass_of_two(source, target, roots, stride)
        else:
            _pass_of_odd(source, target, roots, stride, radix)
        stride *= radix
    return len(factors) % 2
