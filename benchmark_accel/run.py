"""Carries out a plan's iterations. `solve`, the benchmark and the studies all advance a `Run`."""

import math
from functools import cached_property, partial
from itertools import islice
from typing import Any

import numpy as np

from benchmark_accel.methods.control.additions import Augmented
from benchmark_accel.methods.control.backtracking import Backtracking
from benchmark_accel.methods.control.balancing import Balancing
from benchmark_accel.methods.control.rules import GRID, FixedInAdvance, StepRule, grid_steps
from benchmark_accel.methods.rewriting import scaled
from benchmark_accel.methods.state import State, States, Steps
from benchmark_accel.model.checks import Parameter, Vector, floats, real_vector
from benchmark_accel.model.counting import Counts, counted, passes, product_cost
from benchmark_accel.model.problem import Problem
from benchmark_accel.model.split import split_multiplier
from benchmark_accel.plan import make_plan

# A kernel returns after this much work, or this many iterations, so that Ctrl-C is heard.
SPELL, SHORTEST_SPELL = 1e9, 32


class Run:
    """`problem`, `state` and `steps` belong to the rewritten problem, `x` and `y` to the plan's.

    Advancing makes new arrays, and the iterates do not depend on the pieces in which it is done.
    The counts leave out the set-up: the constants, and ∇f at the start. `choices` go to the plan.
    """

    def __init__(
        self,
        problem: Problem,
        method: str,
        steps: Any = "auto",
        *,
        x0: Any = None,
        y0: Any = None,
        **choices: Any,
    ) -> None:
        starts_at_zero = x0 is None and y0 is None
        self.plan = plan = make_plan(
            problem, method, steps, starts_at_zero=starts_at_zero, **choices
        )
        self.backend, self._rewriting = plan.backend, plan.rewriting
        self.problem, x_scale, y_scale, *_ = plan.rewriting
        dtype = np.float32 if plan.single_until else float
        x = _start(
            "x0", None if x0 is None else problem.flat(x0, "x0"), problem.dim, x_scale, dtype
        )
        if y0 is not None:
            y0 = split_multiplier(problem, real_vector("y0", y0, problem.dual_dim))
        y = _start("y0", y0, plan.problem.dual_dim, y_scale, dtype)
        y = plan.rewriting.dual_start(x, y)
        gradient = self.problem.f.grad if plan.numpy_until else self._stepper.gradient
        self.state = State(x, y, x, gradient(x))
        self._rule = self._rule_with_additions(steps)
        self.counts, self.n_iter = Counts(), 0
        self.is_exhausted = False  # the method has ended, and `advance` does nothing
        self._states: Any = self._iteration() if plan.numpy_until else None

    def advance(self, n: int, rest: float = 0.0) -> bool:
        """It ends early, and says so, once x moves by less than the share `rest` in an epoch."""
        end, rule, plan = self.n_iter + n, self._rule, self.plan
        switch = plan.single_until or plan.numpy_until  # no plan has both
        with self.counts:
            while (now := self.n_iter) < end and not self.is_exhausted:
                if now == plan.single_until > 0:
                    self.state = State(*map(floats, self.state[:4]))  # type: ignore[arg-type]
                if now == rule.due:
                    rule.update(self.state)
                    if rest and rule.is_at_rest(rest):
                        return True
                n = int(min(end, rule.due, switch if now < switch else math.inf)) - now
                if now < plan.numpy_until:
                    made = 0
                    for state in islice(self._states, n):
                        made, self.state = made + 1, state
                    self.is_exhausted, n = made < n, made
                else:
                    n = min(n, max(SHORTEST_SPELL, int(SPELL / self.cost)))
                    self.state = rule.sweep(self._stepper, self.state, n)
                self.n_iter += n
        return False

    def lengthen_step(self, of_y: bool = False) -> int:
        """Ask the step rule for a spell of longer η_x or η_y. Returns the iteration of its end."""
        until = int(1.3 * self.n_iter)
        self._rule.lengthen_step(until, of_y)
        return until

    @property
    def steps(self) -> Steps:
        return self._rule.steps

    @property
    def x(self) -> Vector:
        return scaled(self._reported[0], self._rewriting.x_scale)

    @property
    def z(self) -> Vector:
        """Where the last gradient was taken."""
        return scaled(self.state.z, self._rewriting.x_scale)

    @property
    def y(self) -> Vector:
        (x, y), rewriting = self._reported, self._rewriting
        y = rewriting.dual_of(x) if rewriting.dual_of else rewriting.rows_of_K(y)
        return scaled(y, rewriting.y_scale)

    @cached_property
    def cost(self) -> float:
        """Roughly the time of an iteration, in multiplications of a dense product."""
        if self.plan.kernel:
            return self._stepper.cost
        entries = self.problem.dim + self.problem.dual_dim
        return 100_000 + 2 * product_cost(self.plan.problem, self.problem) + 50 * entries

    @property
    def n_grad(self) -> float:
        """Calls to f's gradient, or to the prox that holds f where it has moved into g.

        Where f's operator is stacked under K, a product with it is half a gradient.
        """
        if self._rewriting.stacked:
            return self.counts.n_grad
        has_moved = self.plan.problem.has_f and not self.problem.has_f
        return self.counts.n_grad + has_moved * self.counts.n_prox_g

    @property
    def n_matvec(self) -> float:
        """Products with the given K and with K*, added."""
        return self.counts.n_matvec * self.plan.given.has_h

    @property
    def n_pass(self) -> float:
        """All the work, in passes over the non-zeros of A and K."""
        counts, plan = self.counts, self.plan
        is_solved = counts.n_solve and self.n_grad > counts.n_grad  # f's prox is charged as a solve
        n_grad = counts.n_grad if is_solved else self.n_grad
        return passes(plan.problem, n_grad, counts.n_matvec, counts.work)

    @cached_property
    def _stepper(self) -> Any:
        return self.plan.kernel and self.plan.kernel()

    @property
    def _reported(self) -> tuple[Vector, Vector]:
        state = self.state
        return state.average if state.average and self.plan.reports_average else state[:2]

    def _rule_with_additions(self, steps: Any) -> StepRule:
        additions, family = self.plan.additions, self.plan.method.family
        if not (additions.is_active and family):
            return self._step_rule(steps, self.problem)
        seen = additions.seen_by_rule(self.problem, family)
        rule = self._step_rule(steps, seen)
        return Augmented(rule, additions, self.problem, seen, self.state, self.plan.arithmetic)

    def _step_rule(self, steps: Any, problem: Problem) -> StepRule:
        method = self.plan.method
        if isinstance(steps, Steps):
            return StepRule(steps)
        if steps == "theory" or method.family is None:
            theory = method.theory(self.problem)
            return StepRule(theory) if isinstance(theory, Steps) else FixedInAdvance(theory)
        if self.plan.backtracks:
            return Backtracking(problem, method.family, self.state)
        if steps == "auto":
            return Balancing(problem, method.family, self.state, self.plan.arithmetic)
        return StepRule(grid_steps(problem, method.family, self.state.x, GRID.index(steps)))

    def _iteration(self) -> States:
        A = self._rewriting.stacked
        problem, _ = counted(self.problem, self.counts, A.shape[0] if A else 0)
        if getattr(self.problem.K, "is_preconditioned", False):  # it counts the products within
            problem.K = self.problem.K
        plan = self.plan
        iterate = partial(
            plan.method.states, problem, tol=plan.tol, twin=plan.moves, **plan.options
        )
        return self._rule.drive(iterate, self.state)


def _start(name: str, given: Any, size: int, scale: Parameter, dtype: Any) -> Vector:
    if given is None:
        return np.zeros(size, dtype)
    start = real_vector(name, given, size)
    return start if scale is None else start / scale
