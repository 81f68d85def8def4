"""A problem's identity as a few numbers. Unlike a hash, they can be compared up to round-off."""

import numpy as np

from benchmark_accel import Problem

TOLERANCE = 1e-11
Signature = dict[str, list[float]]


def signature(problem: Problem) -> Signature:
    """What each part does to fixed random points. No sum in it cancels."""
    rng = np.random.RandomState(0)

    def size(v: np.ndarray) -> float:
        return float(np.abs(v) @ rng.uniform(0.5, 1.5, v.size))

    f, K, x = problem.f, problem.K, rng.standard_normal(problem.dim)
    numbers = {"f": [size(f.grad(0 * x)), size(f.grad(x)), f.value(x)], "K": [size(K(x))]}
    for name, function, length in (("g", problem.g, problem.dim), ("h", problem.h, K.shape[0])):
        v = rng.standard_normal(length)
        points = [function.prox(scale * v, 1.0) for scale in (1e-2, 1.0, 1e2)]
        numbers[name] = [*map(size, points), function.value(points[-1])]
    return numbers


def changed_parts(found: Signature, frozen: Signature) -> list[str]:
    return [
        part for part in frozen if not np.allclose(found[part], frozen[part], TOLERANCE, atol=0)
    ]


def check_signature(name: str, problem: Problem, frozen: Signature) -> None:
    if changed := changed_parts(signature(problem), frozen):
        raise ValueError(
            f"{name} is not the problem that was frozen, so its stored optimum does not apply: "
            f"{' and '.join(changed)} changed by more than round-off"
        )
