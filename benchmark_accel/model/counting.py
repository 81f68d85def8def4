"""Counts calls to a problem's oracles, where they happen. Estimating a constant is not counted."""

from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from benchmark_accel.model.problem import Problem


@dataclass
class Counts:
    """Inside `with counts:`, it also gets what `record` and `counted_operator` report."""

    n_grad: float = 0  # a share of the data counts as that share of a call
    n_matvec: float = 0  # products with K and with K*, added
    n_prox_g: int = 0
    n_prox_h: int = 0
    n_solve: int = 0  # linear systems
    work: float = 0  # multiplications outside the oracles, as in a factorisation or a solve
    decompositions: set[int] = field(default_factory=set, compare=False, repr=False)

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
    *,
    n_grad: float = 0,
    n_matvec: float = 0,
    n_prox_g: int = 0,
    n_prox_h: int = 0,
    n_solve: int = 0,
    work: float = 0,
) -> None:
    """Report work that no wrapper sees, as a kernel or a linear solve does."""
    counts = _OPEN.get()
    counts.n_grad += n_grad
    counts.n_matvec += n_matvec
    counts.n_prox_g += n_prox_g
    counts.n_prox_h += n_prox_h
    counts.n_solve += n_solve
    counts.work += work


def record_decomposition(vectors: Any, shape: tuple[int, ...]) -> None:
    """Charge a run once for an SVD or eigenvectors that it uses, even if they were at hand."""
    record_once(vectors, 3 * shape[0] * shape[1] * min(shape))


def record_once(kept: Any, work: float) -> None:
    """Charge a run for making an array that is then kept, the first time that it uses it."""
    counts = _OPEN.get()
    if counts is not _UNREAD and id(kept) not in counts.decompositions:
        counts.decompositions.add(id(kept))
        counts.work += work


def passes(problem: "Problem", n_grad: float, n_matvec: float, work: float = 0) -> float:
    """The work in passes over the data. One product with A and one with K make one pass."""
    in_f, in_K = _non_zeros(problem)
    return (2 * n_grad * in_f + n_matvec * in_K + work) / (in_f + in_K or problem.dim)


def pass_size(problem: "Problem") -> float:
    """The multiplications in one pass."""
    return sum(_non_zeros(problem)) or problem.dim


def product_cost(problem: "Problem", rewritten: "Problem | None" = None) -> int:
    """The time of one product with f's operator and one with K, as in `Operator.cost`."""
    loss, coupled = problem.f.composition(), rewritten or problem
    return (loss.A if loss else coupled.K).cost + coupled.has_h * coupled.K.cost


def operators_of(problem: "Problem") -> list[Any]:
    """K, and those inside f."""
    operators = [problem.K]
    for term in problem.f.terms():
        operators += filter(None, [(loss := term.composition()) and loss.A, term.hessian()])
    return operators


def _non_zeros(problem: "Problem") -> tuple[float, float]:
    """Of A, for which a gradient takes two products, and of K."""
    in_f = 0.0
    for term in problem.f.terms() if problem.has_f else []:
        loss, hessian = term.composition(), term.hessian()
        in_f += loss.A.non_zeros if loss else hessian.non_zeros / 2 if hessian else problem.dim
    return in_f, problem.has_h * problem.K.non_zeros


def counted(
    problem: "Problem", counts: Counts | None = None, rows_of_f: int = 0
) -> tuple["Problem", Counts]:
    """A twin of the problem whose oracles add to the counts. A missing term is not counted.

    The last `rows_of_f` rows of K are f's operator, with which a product is half a gradient.
    """
    twin, counts = _twin(problem), counts or Counts()
    if problem.has_f:
        twin.f = _counted_function(problem.f, counts, grad="n_grad", prox="n_grad")
    if problem.has_g:
        twin.g = _counted_function(problem.g, counts, prox="n_prox_g", prox_conjugate="n_prox_g")
    if problem.has_h:
        twin.h = _counted_function(problem.h, counts, prox="n_prox_h", prox_conjugate="n_prox_h")
        twin.K = counted_operator(problem.K, counts, rows_of_f)
    return twin, counts


def counted_operator(K: Any, counts: Counts | None = None, rows_of_f: int = 0) -> Any:
    twin = _twin(K, _counting_class(type(K)))  # type: ignore[arg-type]
    twin._uncounted, twin._counts = K, counts
    twin.rows_of_f, twin._charges = rows_of_f, (rows_of_f < K.shape[0], rows_of_f and 0.5)
    return twin


def uncounted(part: Any) -> Any:
    """For whoever reports its calls itself, as a linear solve or a block of rows does."""
    return getattr(part, "_uncounted", part)


def _counted_function(function: Any, counts: Counts, **oracles: str) -> Any:
    twin, totals = _twin(function), vars(counts)
    twin._uncounted = function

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

    def product(name: str) -> Any:
        def call(self: Any, v: Any) -> Any:
            counts, (n_matvec, n_grad) = self._counts or _OPEN.get(), self._charges
            counts.n_matvec += n_matvec
            counts.n_grad += n_grad
            return getattr(self._uncounted, name)(v)

        return call

    def constant(name: str) -> property:
        return property(lambda self: getattr(self._uncounted, name))

    names = "norm", "lambda_min", "lambda_min_plus", "least_curvature"
    members: Any = {name: product(name) for name in ("__call__", "adjoint")}
    members |= {name: constant(name) for name in names}
    return type(kind.__name__, (kind,), {**members, "__module__": __name__}, same_formula=True)


def _twin(part: Any, kind: type | None = None) -> Any:
    twin: Any = object.__new__(kind or type(part))
    vars(twin).update(vars(part))
    return twin
