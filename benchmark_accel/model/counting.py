"""Counts calls to a problem's oracles, where they happen. Estimating a constant is not counted."""

from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from benchmark_accel.model.problem import Problem


@dataclass
class Counts:
    """Inside `with counts:`, it also gets what `record` and `counted_operator` report."""

    n_grad: int = 0
    n_matvec: int = 0  # products with K and with K*, added
    n_prox_g: int = 0
    n_prox_h: int = 0
    n_solve: int = 0  # linear systems

    @property
    def n_prox(self) -> int:
        return self.n_prox_g + self.n_prox_h

    def __enter__(self) -> None:
        self._token = _OPEN.set(self)

    def __exit__(self, *_: object) -> None:
        _OPEN.reset(vars(self).pop("_token"))


_UNREAD = Counts()
_OPEN = ContextVar("counts", default=_UNREAD)


def record(
    *, n_grad: int = 0, n_matvec: int = 0, n_prox_g: int = 0, n_prox_h: int = 0, n_solve: int = 0
) -> None:
    """Report work that no wrapper sees, as a kernel or a linear solve does."""
    counts = _OPEN.get()
    counts.n_grad += n_grad
    counts.n_matvec += n_matvec
    counts.n_prox_g += n_prox_g
    counts.n_prox_h += n_prox_h
    counts.n_solve += n_solve


def counted(problem: "Problem", counts: Counts | None = None) -> tuple["Problem", Counts]:
    """A twin of the problem whose oracles add to the counts. A missing term is not counted."""
    twin, counts = _twin(problem), counts or Counts()
    if problem.has_f:
        twin.f = _counted_function(problem.f, counts, grad="n_grad", prox="n_grad")
    if problem.has_g:
        twin.g = _counted_function(problem.g, counts, prox="n_prox_g", prox_conjugate="n_prox_g")
    if problem.has_h:
        twin.h = _counted_function(problem.h, counts, prox="n_prox_h", prox_conjugate="n_prox_h")
        twin.K = counted_operator(problem.K, counts)
    return twin, counts


def counted_operator(K: Any, counts: Counts | None = None) -> Any:
    twin = _twin(K, _counting_class(type(K)))  # type: ignore[arg-type]
    twin._uncounted, twin._apply, twin._counts = K, K.__call__, counts
    return twin


def _counted_function(function: Any, counts: Counts, **oracles: str) -> Any:
    twin, totals = _twin(function), vars(counts)

    def counting(oracle: Any, name: str) -> Any:
        def call(v: Any, step: Any = None) -> Any:
            totals[name] += 1
            return oracle(v) if step is None else oracle(v, step)

        return call

    for oracle, name in oracles.items():
        setattr(twin, oracle, counting(getattr(function, oracle), name))
    return twin


@cache
def _counting_class(kind: type) -> type:
    """A subclass, so that `isinstance` still tells a user's solver what K is."""

    def apply(self: Any, x: Any) -> Any:
        (self._counts or _OPEN.get()).n_matvec += 1
        return self._apply(x)

    def adjoint(self: Any, y: Any) -> Any:
        (self._counts or _OPEN.get()).n_matvec += 1
        return self._uncounted.adjoint(y)

    def constant(name: str) -> property:
        return property(lambda self: getattr(self._uncounted, name))

    names = "norm", "lambda_min", "lambda_min_plus", "least_curvature"
    members = {"__call__": apply, "adjoint": adjoint, **{name: constant(name) for name in names}}
    return type(kind.__name__, (kind,), {**members, "__module__": __name__}, same_formula=True)


def _twin(part: Any, kind: type | None = None) -> Any:
    twin: Any = object.__new__(kind or type(part))
    vars(twin).update(vars(part))
    return twin
