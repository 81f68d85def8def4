"""The derived solutions, kept in the cache so that an interrupted command resumes."""

import math
from contextlib import suppress
from zipfile import BadZipFile

import numpy as np

from benchmark_accel import Problem
from benchmark_accel.instances.suites.derivation import Derived, certified, derive
from benchmark_accel.instances.suites.optima import FORMAT
from benchmark_accel.instances.suites.recipe import RECIPES
from benchmark_accel.storage import atomic_path, cache_folder


def solution(name: str, problem: Problem) -> Derived:
    """Only the point is taken from the cache. Its value and its gap are computed anew."""
    path = cache_folder() / "suite" / f"{name}-{problem.fingerprint()}-{FORMAT}.npz"
    with suppress(OSError, ValueError, KeyError, EOFError, BadZipFile), np.load(path) as kept:
        return certified(problem, kept["x"], kept["y"])._replace(proof=str(kept["proof"]))
    found = derive(problem, RECIPES[name].means)
    if not math.isfinite(found.error):
        raise ValueError(f"{name}: no duality gap was found, so nothing bounds its optimum")
    with suppress(OSError), atomic_path(path) as scratch:
        np.savez(scratch, x=found.x, y=found.y, proof=found.proof)
    return found
