"""Twins of operators whose products are compiled, for any method and for the judge."""

import copy
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy import sparse

from benchmark_accel.kernels.program import Program
from benchmark_accel.kernels.spectra import SampledSpectrum
from benchmark_accel.model import Problem
from benchmark_accel.model.checks import Vector, floats
from benchmark_accel.model.operators import Operator
from benchmark_accel.model.operators.chains import Chain


class Product:
    """v ↦ the sum of the chains applied to v."""

    def __init__(self, chains: list[Chain], shape: tuple[int, ...]) -> None:
        self._program, self._shape = Program(), shape
        self._program.add(shape[0], self._program.terms(chains, None))

    def __call__(self, v: Vector) -> Vector:
        v, out = np.ascontiguousarray(floats(v)).reshape(self._shape[1]), np.empty(self._shape[0])
        self._program.run(vectors=(v, out))
        return out


def with_compiled_products(problem: Problem, least_cost: int) -> Problem:
    f, loss, K = problem.f, problem.f.composition(), problem.K
    if loss and (A := twin_of(loss.A, least_cost)) is not loss.A:
        f = _with(f, **{name: A for name, value in vars(f).items() if value is loss.A})
    if problem.has_h:
        K = twin_of(K, least_cost)
    if f is problem.f and K is problem.K:
        return problem
    return compiled_problem(problem, f=f, K=K)


def compiled_problem(problem: Problem, **terms: Any) -> Problem:
    """With these twins of its terms, which need no checks."""
    twin = object.__new__(Problem)
    vars(twin).update(problem._data(), **terms)
    return twin


def twin_of(K: Operator, least_cost: int) -> Operator:
    """A dense matrix is left to BLAS. The parts of a stack or a product get twins too."""
    if K.cost < least_cost or K.is_identity or K.is_opaque or hasattr(K, "_original"):
        return K
    parts = [twin_of(part, 0) for part in getattr(K, "parts", [])]
    twin: Any = object.__new__(_twin_class(type(K)))  # type: ignore[arg-type]
    vars(twin).update(K.__getstate__(), _original=K, **({"parts": parts} if parts else {}))
    if K.frequencies is not None:
        return twin
    factors = (factor for chain in twin.chains or [] for factor in chain.factors)
    if any(sparse.issparse(factor.matrix) for factor in factors):
        return twin
    return _with(K, parts=parts) if any(hasattr(part, "_original") for part in parts) else K


def _with(part: Any, **changes: Any) -> Any:
    """Unlike `replaced`, it keeps the constants."""
    twin = copy.copy(part)
    vars(twin).update(changes)
    return twin


@cache
def _twin_class(kind: type[Operator]) -> type:
    class Twin(kind, same_formula=True):  # type: ignore[valid-type, misc, call-arg]
        def __call__(self, x: Vector) -> Vector:
            return self._compiled("product")(x)

        def adjoint(self, y: Vector) -> Vector:
            return self._compiled("adjoint")(y)

        @property
        def gram_product(self) -> Any:
            """x ↦ K*Kx, where that is quicker than two products."""
            return None if self.frequencies is None else self._compiled("gram")

        def _compiled(self, name: str) -> Any:
            known, is_adjoint = self._solvers, name == "adjoint"  # never copied
            if name not in known and self.frequencies is not None:
                spectrum = SampledSpectrum(self.frequencies)
                known.update(product=spectrum, adjoint=spectrum.adjoint, gram=spectrum.gram)
            elif name not in known:
                chains = [chain.transposed if is_adjoint else chain for chain in self.chains]
                known[name] = Product(chains, self.shape[::-1] if is_adjoint else self.shape)
            return known[name]

        @cached_property
        def norm(self) -> float:
            """The original keeps it for later runs, if it keeps its own."""
            if not isinstance(kind.norm, cached_property):
                return super().norm
            known = vars(self._original)
            if "norm" not in known:
                known["norm"] = super().norm
            return known["norm"]

        def fresh(self) -> Any:
            return self._original.fresh()

    Twin.__name__ = kind.__name__
    return Twin
