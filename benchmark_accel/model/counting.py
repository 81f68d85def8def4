"""A problem that counts the calls made to its gradient and its operator."""

from dataclasses import dataclass
from typing import Any

from benchmark_accel.model.checks import Vector
from benchmark_accel.model.problem import Problem


@dataclass
class Counts:
    n_grad: int = 0
    n_matvec: int = 0  # products with K and with K*, added


def counted(problem: Problem) -> tuple[Problem, Counts]:
    """A fresh problem and its counts. Products made to estimate a constant are not counted."""
    counts = Counts()
    twin, uncounted = problem.fresh(), problem.fresh()
    grad, K = uncounted.f.grad, uncounted.K

    def counted_grad(v: Vector) -> Vector:
        counts.n_grad += problem.has_f
        return grad(v)

    def counting(product: Any) -> Any:
        def call(_: Any, v: Vector) -> Vector:
            counts.n_matvec += problem.has_h
            return product(v)

        return call

    def constant(name: str) -> property:
        return property(lambda _: getattr(K, name))

    members = {name: constant(name) for name in ("norm", "lambda_min", "lambda_min_plus")}
    members |= {"__call__": counting(K), "adjoint": counting(K.adjoint)}
    # A subclass, so that `isinstance` still tells a solver what K is.
    twin.K.__class__ = type(
        type(K).__name__, (type(K),), {**members, "__module__": "counted"}, same_formula=True
    )
    twin.f.grad = counted_grad  # type: ignore[method-assign]
    return twin, counts
