"""Lays a problem out for a sweep, and supplies the gradients that the sweep cannot take itself."""

from abc import ABC, abstractmethod
from functools import partial
from typing import Any

import numpy as np

from benchmark_accel.kernels.memory import aligned_copy, aligned_empty, padded_rows
from benchmark_accel.kernels.updates import average, prox_coefficients, reflect
from benchmark_accel.kernels.vector_sweep import packed_operator, vector_sweep
from benchmark_accel.methods.finishers.finisher import correlation
from benchmark_accel.methods.state import State, Steps
from benchmark_accel.model import Problem
from benchmark_accel.model.checks import Vector
from benchmark_accel.model.counting import record
from benchmark_accel.model.functions.base import Elementwise

Form = tuple[bool, bool]  # whether the gradient is reflected, and whether y moves first
UNPADDED_ITERATIONS = 20  # a shorter run would not repay an aligned copy of the Gram matrix


class Stepper(ABC):
    cost: float  # of an iteration, as in `Run.cost`
    _takes_gradients = False  # itself

    def __init__(self, problem: Problem, form: Form) -> None:
        self.problem, self._form = problem, form
        self._steps: Steps | None = None
        self._terms = problem.has_f, problem.has_g, problem.has_h

    def gradient(self, x: Vector) -> Vector:
        return self.problem.f.grad(x)

    def __call__(self, state: State, steps: Steps, n: int) -> State:
        if steps is not self._steps:
            self._steps, self._etas = steps, tuple(steps)
            self._prepare(*self._etas[:2])
        f, g, h = self._terms
        record(n_grad=n * f, n_prox_g=n * g, n_prox_h=n * h, n_matvec=2 * n * h)
        return self._advance(state, n)

    def _advance(self, state: State, n: int) -> State:
        x, y, z, grad = map(aligned_copy, state[:4])
        if self._takes_gradients:
            self._sweep(n, x, y, z, grad)
            return State(x, y, z, grad)
        for _ in range(n):
            if self._form[0]:
                average(z, x, self._etas[2])
                force, grad = grad, self.problem.f.grad(z)
                reflect(force, grad)
                self._sweep(1, x, y, z, force)
            else:
                self._sweep(1, x, y, z, grad)
                grad = self.problem.f.grad(z)
        return State(x, y, z, grad)

    @abstractmethod
    def _prepare(self, eta_x: float, eta_y: float) -> None: ...

    @abstractmethod
    def _sweep(self, n: int, x: Vector, y: Vector, z: Vector, grad: Vector) -> None: ...


class VectorStepper(Stepper):
    def __init__(self, problem: Problem, form: Form, g: Elementwise, h: Elementwise) -> None:
        super().__init__(problem, form)
        d, m, f = problem.dim, problem.has_h * problem.dual_dim, problem.f
        self._g, self._h = _Tables(g, d), _Tables(h, m)
        self._K = packed_operator(problem)
        self._work = (*map(aligned_empty, (d, d, m, m)), np.empty(max(d, m) + 1, np.uint64))
        self._quadratic = np.zeros((0, 0)), np.zeros(0)
        self._takes_gradients, self._until_padding = not problem.has_f, UNPADDED_ITERATIONS
        loss, squares = f.composition(), f.least_squares()
        products = problem.has_f * (60_000 + 2 * (loss.A if loss else problem.K).cost)
        if squares and squares.A.has_small_gram:
            self._quadratic = squares.A.gram, -correlation(f)  # type: ignore[attr-defined]
            self._takes_gradients, products = True, d * d // (4 if np.any(g.l1) else 2)
        coupling = 0 if problem.K.is_chain_difference else problem.has_h * problem.K.cost
        self.cost = 1000 + products + coupling + 8 * (d + m)

    def gradient(self, x: Vector) -> Vector:
        at_zero = self._quadratic[1]
        return at_zero if at_zero.size and not x.any() else super().gradient(x)

    def _prepare(self, eta_x: float, eta_y: float) -> None:
        self._proxes = self._g.at_step(eta_x), self._h.at_step(1 / eta_y)

    def _sweep(self, n: int, x: Vector, y: Vector, z: Vector, grad: Vector) -> None:
        if 0 <= self._until_padding < n:
            self._quadratic = padded_rows(self._quadratic[0]), self._quadratic[1]
        self._until_padding -= n
        layout = *self._proxes, self._K, self._quadratic, self._work
        vector_sweep(n, self._form, self._etas, (x, y, z, grad), *layout)


def vector_stepper(problem: Problem, form: Form) -> partial[VectorStepper] | None:
    g, h, K = problem.g.elementwise(), problem.h.elementwise(), problem.K
    if g is None or h is None:
        return None
    if not problem.has_h or K.is_chain_difference or K.matrix() is not None:
        return partial(VectorStepper, problem, form, g, h)
    return None


class _Tables:
    """A function's prox as arrays, so that one compiled signature serves every function."""

    def __init__(self, function: Elementwise, size: int) -> None:
        self._function, self._tables = function, np.empty((6, size))
        for table, value in zip(
            self._tables[3:], (function.lower, function.upper, function.slope), strict=True
        ):
            table[:] = value
        self._layout = tuple(self._tables[:5]), self._tables[5]

    def at_step(self, step: float) -> Any:
        tables = self._tables
        tables[0], tables[1], tables[2] = prox_coefficients(*self._function[:3], step)
        return self._layout
