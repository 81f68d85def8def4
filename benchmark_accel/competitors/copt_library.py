"""copt's primal–dual, three-operator and proximal gradient solvers."""

import sys
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from benchmark_accel.competitors import splitting
from benchmark_accel.competitors.base import Iterating, Report
from benchmark_accel.competitors.data_prox import Prox, exact_prox, has_exact_prox
from benchmark_accel.competitors.vocabulary import is_uniform, only
from benchmark_accel.model import Problem


class Copt(Iterating):
    name = "copt"
    requires = ("copt",)

    def forms(self, problem: Problem) -> list[str]:
        f_has_prox = has_exact_prox(problem.f)
        rest_has_prox = not problem.has_h or _is_fused(problem)
        applies = {
            "douglas-rachford": f_has_prox and rest_has_prox,
            "exact-prox": f_has_prox and problem.has_h,
            "fista": problem.L_f > 0 and rest_has_prox,
            "condat-vu": problem.has_h or problem.L_f == 0,
        }
        return [form for form in applies if applies[form]]

    def _run(self, problem: Problem, report: Report, form: str, position: float | None) -> None:
        import copt

        # Douglas–Rachford's z has been through the penalty's prox, and its x has not.
        iterate = "z" if form == "douglas-rachford" else "x"
        common: dict[str, Any] = {
            "x0": np.zeros(problem.dim),
            "tol": 0.0,
            "max_iter": sys.maxsize,
            "callback": lambda variables: report(variables[iterate]),
        }
        # Without a line search, which stalls on these problems, copt never reads the value of f.
        # So it is given 0, and not made to pay for one.
        if form == "fista":
            oracles = _FistaOracles(problem.f.grad, _penalty_prox(problem))
            copt.minimize_proximal_gradient(
                lambda x: 0.0,
                prox=oracles.prox,
                jac=oracles.grad,
                step=lambda _: 1 / problem.L_f,
                accelerated=True,
                **common,
            )
        elif form == "douglas-rachford":
            copt.minimize_three_split(
                lambda x: (0.0, 0.0),
                prox_1=exact_prox(problem.f),
                prox_2=_penalty_prox(problem),
                step_size=splitting.primal_step(
                    problem, splitting.penalty_terms(problem), position
                ),
                line_search=False,
                **common,
            )
        else:
            arguments = _primal_dual(problem, form == "exact-prox", position)
            copt.minimize_primal_dual(line_search=False, **arguments, **common)


class _FistaOracles:
    """Spares copt's FISTA the second gradient and prox of each iteration.

    It takes them at the new iterate, and they feed only its stopping test, which is off.
    """

    def __init__(self, grad: splitting.Map, prox: Prox) -> None:
        self._grad, self._prox = grad, prox
        self._iterate: np.ndarray | None = None
        self._is_testing = False

    def grad(self, x: np.ndarray) -> np.ndarray | float:
        self._is_testing = x is self._iterate  # the extrapolated point is always a new array
        return 0.0 if self._is_testing else self._grad(x)

    def prox(self, v: np.ndarray, step: float) -> np.ndarray:
        if self._is_testing:
            return v
        self._iterate = self._prox(v, step)
        return self._iterate


def _primal_dual(problem: Problem, exact: bool, position: float | None) -> dict[str, Any]:
    """With `exact`, f enters by its prox, and otherwise by its gradient."""
    dual = splitting.penalty_terms(problem) if exact else splitting.h_term(problem)
    tau = splitting.primal_step(problem, dual, position)
    sigma = splitting.dual_step(tau, dual)
    if not exact:  # Condat's condition: 1/τ − σ‖K‖² ≥ L_f/2
        tau = 1 / (1 / tau + problem.L_f / (2 * splitting.SAFETY))
    return {
        "f_grad": lambda x: (0.0, 0.0 if exact else problem.f.grad(x)),
        "prox_1": exact_prox(problem.f) if exact else problem.g.prox,
        "prox_2": _prox_by_moreau(dual) if exact and problem.has_g else problem.h.prox,
        # The copy keeps copt's in-place updates of x and y apart when K is the identity.
        "L": LinearOperator(dual.shape, _unaliased(dual.matvec), dual.rmatvec, dtype=float),
        "step_size": tau,
        "step_size2": sigma,
    }


def _unaliased(product: splitting.Map) -> splitting.Map:
    def apply(x: np.ndarray) -> np.ndarray:
        image = product(x)
        return image.copy() if image is x else image

    return apply


def _prox_by_moreau(dual: splitting.DualTerm) -> Prox:
    return lambda v, step: v - step * dual.prox_conjugate(v / step, 1 / step)


def _is_fused(problem: Problem) -> bool:
    """Whether g + h∘K is the fused LASSO penalty, whose prox is known exactly."""
    forms = only(problem.g, "l1", "l2"), only(problem.h, "l1")
    return problem.K.is_chain_difference and all(map(is_uniform, forms))


def _penalty_prox(problem: Problem) -> Prox:
    """The prox of g, after that of one-dimensional TV by copt's direct algorithm if there is h."""
    from copt.tv_prox import prox_tv1d

    if not problem.has_h:
        return problem.g.prox
    form: Any = problem.h.elementwise()
    return lambda v, step: problem.g.prox(prox_tv1d(v, step * form.l1), step)
