"""What the compiled steppers share. Each is a function (state, steps, n) -> state."""

from abc import ABC, abstractmethod

from benchmark_accel.methods.state import State, Steps
from benchmark_accel.model import Problem
from benchmark_accel.model.checks import Vector
from benchmark_accel.model.counting import record

Form = tuple[bool, bool]  # whether the gradient is reflected, and whether y moves first


class Stepper(ABC):
    cost: float  # of an iteration, as in `Run.cost`

    def __init__(self, problem: Problem, form: Form) -> None:
        self.problem, self._form = problem, form
        self._steps: Steps | None = None
        self._terms = problem.has_f, problem.has_g, problem.has_h

    def gradient(self, x: Vector) -> Vector:
        return self.problem.f.grad(x)

    def __call__(self, state: State, steps: Steps, n: int) -> State:
        self._begin(steps, n)
        return self._advance(state, n)

    def _begin(self, steps: Steps, n: int) -> None:
        if steps is not self._steps:
            self._steps, self._etas = steps, tuple(steps)
            self._prepare(*self._etas[:2])
        f, g, h = self._terms
        record(n_grad=n * f, n_prox_g=n * g, n_prox_h=n * h, n_matvec=2 * n * h)

    @abstractmethod
    def _prepare(self, eta_x: float, eta_y: float) -> None: ...

    @abstractmethod
    def _advance(self, state: State, n: int) -> State: ...
