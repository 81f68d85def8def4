"""One run of one method. `solve`, the benchmark and the studies all advance this."""

from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from benchmark_accel.kernels import compiled_stepper, single_precision_iterations
from benchmark_accel.methods.accelerated_rivals import Averages
from benchmark_accel.methods.catalogue import METHODS
from benchmark_accel.methods.control.balancing import Balancing, blocked_sums
from benchmark_accel.methods.control.chebyshev import ChebyshevResidual
from benchmark_accel.methods.control.rules import GRID, Schedule, StepRule, grid_steps
from benchmark_accel.methods.state import State, Steps
from benchmark_accel.model.checks import Parameter, Vector, floats, real_vector
from benchmark_accel.model.problem import Problem

Stepper = Callable[[State, Steps, int], State]
BACKENDS = ("auto", "numpy", "compiled")


class Run:
    """`problem`, `state` and `steps` belong to the rewritten problem, `x` and `y` to the given one.

    Advancing makes new arrays: one that was read earlier keeps its values. The first iterates
    may be in single precision if its round-off is below `tol`.
    """

    def __init__(
        self,
        problem: Problem,
        method: str,
        steps: Any = "auto",
        *,
        x0: Any = None,
        y0: Any = None,
        chebyshev: bool = False,
        backend: str = "auto",
        tol: float = 0.0,
    ) -> None:
        if not isinstance(method, str) or method not in METHODS:
            raise ValueError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
        if backend not in BACKENDS:
            raise ValueError(f"backend must be one of {', '.join(BACKENDS)}, not {backend!r}")
        self.method, self._given = METHODS[method], problem
        self._rewriting = rewriting = self.method.rewrite(problem, steps, chebyshev)
        self.problem = rewriting.problem
        self._stepper, self.backend = self._choose_stepper(backend)
        may_round = self.backend == "compiled" and steps == "auto" and x0 is None and y0 is None
        self._single_until = single_precision_iterations(problem, tol) if may_round else 0
        dtype = np.float32 if self._single_until else float
        x = _start("x0", x0, problem.dim, rewriting.x_scale, dtype)
        y = _start("y0", y0, problem.dual_dim, rewriting.y_scale, dtype)
        if rewriting.dual_of or not self.problem.has_h:
            y = np.zeros(self.problem.dual_dim)
        f = getattr(self._stepper, "problem", self.problem).f  # its compiled twin, if any
        self.state = State(x, y, x, f.grad(x))
        self._rule = self._step_rule(steps)
        self._reports_averages = steps == "theory" or isinstance(steps, Steps)
        self.n_iter = 0

    def advance(self, n: int) -> None:
        end = self.n_iter + n
        while self.n_iter < end:
            if self.n_iter >= self._single_until > 0:
                self.state, self._single_until = State(*map(floats, self.state[:4])), 0
            if self.n_iter == self._rule.due:
                self._rule.update(self.state)
            stop = int(min(end, self._rule.due))
            self.state = self._stepper(self.state, self.steps, stop - self.n_iter)
            self.n_iter = stop

    def lengthen_primal_step(self) -> int:
        """Ask the step rule for a spell of longer η_x. Returns the iteration at which it ends."""
        until = int(1.3 * self.n_iter)
        self._rule.lengthen_primal_step(until)
        return until

    @property
    def steps(self) -> Steps:
        """With 1 for a step that has no term to act on."""
        steps = self._rule.steps
        if steps.eta_y is None or steps.eta_z is None:
            steps = replace(steps, eta_y=steps.eta_y or 1.0, eta_z=steps.eta_z or 1.0)
        return steps

    @property
    def x(self) -> Vector:
        return _unscaled(self._reported[0], self._rewriting.x_scale)

    @property
    def z(self) -> Vector:
        """Where the last gradient was taken."""
        return _unscaled(self.state.z, self._rewriting.x_scale)

    @property
    def y(self) -> Vector:
        (x, y), dual_of = self._reported, self._rewriting.dual_of
        return _unscaled(dual_of(x) if dual_of else y, self._rewriting.y_scale)

    @property
    def row_weights(self) -> Parameter:
        """The weights under which the run reduces the violation of a constraint on Kx."""
        return 1.0 if self._rewriting.y_scale is None else self._rewriting.y_scale**2

    @property
    def cost(self) -> float:
        """Roughly the time of an iteration, in multiplications of a dense product."""
        if self.backend == "compiled":
            return self._stepper.cost  # type: ignore[attr-defined]
        problem = self.problem
        products = getattr(self._given.f, "A", problem.K).cost + problem.has_h * problem.K.cost
        return 100_000 + 2 * products + 50 * (problem.dim + problem.dual_dim)

    @property
    def n_grad(self) -> int:
        """One call an iteration to f's gradient, or to its prox where f has moved into g."""
        return self.n_iter if self._given.has_f or self.problem.has_f else 0

    @property
    def n_matvec(self) -> int:
        """Products with K and with K*, added. Those made to estimate constants are left out."""
        K = self.problem.K
        degree = K.degree if isinstance(K, ChebyshevResidual) else 1
        return 2 * degree * self.n_iter if self._given.has_h else 0

    @property
    def _reported(self) -> tuple[Vector, Vector]:
        memory = self.state.memory
        if isinstance(memory, Averages) and self._reports_averages:
            return memory.v, memory.w
        return self.state.x, self.state.y

    def _step_rule(self, steps: Any) -> StepRule:
        if isinstance(steps, Steps):
            self.method.check_explicit(self.problem, steps)
            return StepRule(steps)
        if steps == "auto":
            sums = getattr(self._stepper, "sums", blocked_sums)
            return Balancing(self.problem, self.method.family, self.state, sums)
        if steps in GRID:
            position = GRID.index(steps)
            return StepRule(grid_steps(self.problem, self.method.family, self.state.x, position))
        plan = self.method.theory(self.problem)
        return StepRule(plan) if isinstance(plan, Steps) else Schedule(plan)

    def _choose_stepper(self, backend: str) -> tuple[Stepper, str]:
        if backend != "numpy":
            if stepper := compiled_stepper(self.method.name, self._given, self.problem):
                return stepper, "compiled"
            if backend == "compiled":
                raise ValueError(f"{self.method.name} has no compiled back end for this problem")
        return self._iterate, "numpy"

    def _iterate(self, state: State, steps: Steps, n: int) -> State:
        return next(islice(self.method.iterate(self.problem, state, steps), n - 1, None))


def _start(name: str, given: Any, size: int, scale: Parameter, dtype: Any) -> Vector:
    if given is None:
        return np.zeros(size, dtype)
    start = real_vector(name, given, size)
    return start if scale is None else start / scale


def _unscaled(v: Vector, scale: Parameter) -> Vector:
    return v if scale is None else v * scale
