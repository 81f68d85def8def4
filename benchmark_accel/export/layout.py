"""A problem as a tree of records, lists, texts and numbers. docs/export.md defines it.

Readers in other languages rely on every name here. A change of meaning needs a new `VERSION`.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from benchmark_accel.competitors.vocabulary import can_write_out, written_out
from benchmark_accel.instances.reference import Reference
from benchmark_accel.model import Problem
from benchmark_accel.model.checks import Parameter
from benchmark_accel.model.functions.base import Function
from benchmark_accel.model.operators import Operator
from benchmark_accel.readers.limits import LIMITS

FORMAT, VERSION = "benchmark-accel problem", 1
Record = dict[str, Any]
_FOR_NONE = {"weights": 1.0, "center": 0.0}


def problem_record(problem: Problem, name: str) -> Record:
    problem = problem.split()  # so that a solver finds a prox for g and for each block of h
    record = {
        "format": FORMAT,
        "version": VERSION,
        "name": name,
        "n": problem.dim,
        "shape": problem.shape,
        "f": list(_terms(problem.f, 0, problem.dim)),
        "g": list(_terms(problem.g, 0, problem.dim)),
        "h": list(_terms(problem.h, 0, problem.dual_dim)),
        "K": _operator(problem.K),
    }
    x = np.random.default_rng(0).random(problem.dim)
    constants = {"L_f": problem.L_f, "K_norm": problem.K_norm}
    return record | constants | {"check_x": x, "check_value": problem.value(x)}


def optimum_record(reference: Reference) -> Record:
    return {
        "optimum": reference.value,
        "optimum_error": reference.error_bound,
        "optimum_scale": reference.scale,
        "optimum_proof": reference.proof,
    }


def _terms(
    function: Any, start: int, stop: int, factor: float = 1.0, stretch: Parameter = 1.0
) -> Iterator[Record]:
    """factor·function(stretch·v[start:stop]), with sums, blocks and multiples taken apart."""
    if function.is_zero:
        return
    if len(parts := function.terms()) > 1:
        for part in parts:
            yield from _terms(part, start, stop, factor, stretch)
    elif blocks := function.blocks():
        for part, rows in blocks:
            share = stretch[rows] if np.ndim(stretch) else stretch
            yield from _terms(part, start + rows.start, start + rows.stop, factor, share)
    elif "base" in (function.ingredients() or ()):
        yield from _terms(
            function.base, start, stop, factor * function.factor, stretch * function.stretch
        )
    else:
        place = {"first": start + 1, "last": stop, "factor": factor}
        yield _function(function) | place | ({"stretch": stretch} if np.any(stretch != 1) else {})


def _function(function: Function) -> Record:
    if function.ingredients() is None:
        raise ValueError(f"{function!r} is known only by its code, which cannot be exported")
    record = _record(function)
    if "groups" in record:
        record["groups"] = record["groups"] + 1
    return record


def _operator(K: Any) -> Record:
    size = {"rows": K.shape[0], "columns": K.shape[1]}
    if K.is_identity:
        return {"kind": "Identity"} | size
    if _is_transform(K):
        record = _record(K) | size | {"shape": K.image_shape}
        if "kernel" in record:  # flat, as x is, so that one rule orders every array
            record |= {"kernel": K.kernel.ravel(), "kernel_shape": K.kernel.shape}
        return record
    if K.ingredients() and (_has_transform(K) or K.matrix() is None):
        return _record(K) | size
    return {"kind": "Matrix", "matrix": _matrix(K)} | size


def _is_transform(K: Operator) -> bool:
    return (data := K.ingredients()) is not None and "parts" not in data


def _has_transform(K: Operator) -> bool:
    return _is_transform(K) or any(map(_has_transform, (K.ingredients() or {}).get("parts", ())))


def _matrix(K: Operator) -> Any:
    if (matrix := K.matrix()) is not None:
        return matrix
    if not can_write_out(K) or K.shape[0] * K.shape[1] > LIMITS["values"]:
        raise ValueError(f"{K!r} is known only by its code, and is too large to write as a matrix")
    matrix = sparse.csr_array(written_out(K))
    return matrix.toarray() if 2 * matrix.nnz > K.shape[0] * K.shape[1] else matrix


def _record(part: Any) -> Record:
    record: Record = {"kind": type(part).__name__}
    for name, value in part.ingredients().items():
        if name == "parts":
            value = [_operator(each) for each in value]
        elif isinstance(value, Operator):
            value = _operator(value)
        record[name] = _FOR_NONE[name] if value is None else value
    return record
