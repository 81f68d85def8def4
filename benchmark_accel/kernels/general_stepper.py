"""The paper's iterations as a `Program`, for any f and K and an `Elementwise` g.

Each block of h is `Elementwise`, has a single kink, fits counts or is a norm across blocks.
"""

from functools import partial
from typing import Any

import numpy as np

from benchmark_accel.kernels import passes
from benchmark_accel.kernels.memory import aligned_empty
from benchmark_accel.kernels.movement import copies, copy_into
from benchmark_accel.kernels.program import Program, Term
from benchmark_accel.kernels.proxes import DualBlocks, Update, dual_blocks, primal_update
from benchmark_accel.kernels.steppers import Form, Stepper
from benchmark_accel.methods.finishers.finisher import correlation
from benchmark_accel.methods.state import State, Steps
from benchmark_accel.model import Problem
from benchmark_accel.model.checks import Vector, is_zero
from benchmark_accel.model.functions.base import Function
from benchmark_accel.model.operators import Operator
from benchmark_accel.model.operators.chains import Along, Chain

X, Y, Z, GRAD = range(4)  # the first three also index the steps
SLOPE_COST = 30  # of a loss, for each sample


class GeneralStepper(Stepper):
    def __init__(self, problem: Problem, form: Form, g: Update, h: DualBlocks) -> None:
        super().__init__(problem, form)
        (reflects, dual_first), d = form, problem.dim
        self._program, self._g, self._h = Program(), g, h
        self._u = x, y, _, grad = [aligned_empty(n) for n in (d, problem.dual_dim, d, d)]
        self._used = [X] + [Y] * problem.has_h + [Z, GRAD] * problem.has_f
        self._kept = [self._u[i] for i in self._used]
        self._stepped: list[tuple[int, int]] = []  # each pass with a step, and which step
        self._held: Any = None  # the state that is in `_u`
        self._at_zero: Vector | None = None
        x_bar, y_bar = aligned_empty(d), aligned_empty(y.size) if dual_first else None
        if reflects:
            self._add_momentum(x, reflected=(grad := aligned_empty(d)))
        if dual_first:
            self._add_dual(x, y_bar)
        self._add_primal(grad, y if y_bar is None else y_bar, x_bar)
        if not dual_first:
            self._add_dual(x_bar, None)
        if not reflects:
            self._add_momentum(x_bar, None)
        self.cost = 1000 + self._program.cost
        if self._at_zero is not None:  # the zeros of x spare their columns of the Gram matrix
            self.cost -= d * d * (2 if is_zero(problem.g.elementwise().l1) else 3) // 4  # type: ignore[union-attr]

    def gradient(self, x: Vector) -> Vector:
        return self._at_zero if self._at_zero is not None and not x.any() else super().gradient(x)

    def relaxed(self, state: State, steps: Steps, n: int, alpha: float) -> tuple[State, State]:
        """The input and the output of the nth step, if each before it goes α times as far."""
        self._begin(steps, n)
        before = self._advance(state, n - 1, alpha) if n > 1 else state
        return before, self._advance(before, 1)

    def _prepare(self, eta_x: float, eta_y: float) -> None:
        for index, which in self._stepped:
            self._program.set_step(index, self._etas[which])

    def _advance(self, state: State, n: int, alpha: float = 1.0) -> State:
        """Without f, z has no effect and is not kept."""
        (has_f, _, has_h), is_held, self._held = self._terms, state is self._held, None
        if not is_held:
            copy_into(self._kept, [state[i] for i in self._used])  # type: ignore[misc]
        self._program.run(n, alpha)
        new = copies(self._kept)
        z, grad = new[-2:] if has_f else (new[X], state.grad)
        self._held = State(new[X], new[Y] if has_h else state.y, z, grad)
        return self._held

    def _renew(
        self, vector: int, step: int | None, terms: list[Term], update: Update, **options: Any
    ) -> None:
        index = self._program.add(self._u[vector], terms, update, is_relaxed=True, **options)
        if step is not None:
            self._stepped.append((index, step))

    def _add_primal(self, grad: Vector, y: Vector, x_bar: Vector) -> None:
        program, problem = self._program, self.problem
        force = program.copy_of(grad) if problem.has_f else []
        force += program.pull(problem.K, y) if problem.has_h else []
        self._renew(X, X, force, self._g, reflected=x_bar)

    def _add_dual(self, x: Vector, y_bar: Vector | None) -> None:
        image = self._program.image(self.problem.K, x) if self._h else []
        for update, rows in self._h:
            self._renew(Y, Y, image, update, rows=rows, reflected=y_bar)

    def _add_momentum(self, x: Vector, reflected: Vector | None) -> None:
        """z moves towards x, and the gradient follows."""
        program, f, average = self._program, self.problem.f, Update(passes.AVERAGE)
        if not self.problem.has_f:
            return
        if (squares := f.least_squares()) and squares.A.has_small_gram:
            # An affine gradient obeys z's recursion, and x is sparse where z is not.
            self._renew(Z, Z, program.copy_of(x), average)
            self._at_zero = -correlation(f)
            slope = program.copy_of(self._at_zero)
            slope += program.terms([Chain(x.size, (Along(squares.A.gram.T),))], x)
            self._renew(GRAD, Z, slope, average, reflected=reflected)
        else:
            self._renew(Z, Z, program.copy_of(x), average, plain=(z := aligned_empty(x.size)))
            self._renew(GRAD, None, self._gradient_terms(f, z), Update(), reflected=reflected)

    def _gradient_terms(self, f: Function, z: Vector) -> list[Term]:
        """A quadratic f is made of products. Of any other, as little as can be is called."""
        program, loss = self._program, f.composition()
        if loss is None and (hessian := f.hessian()) is not None:
            return program.image(hessian, z) + program.copy_of(f.grad(np.zeros(z.size)))
        form = loss and loss.outer.elementwise()
        if loss and form and is_zero(form.l1):
            A = loss.A
            if not np.ndim(form.l2) and (gram := self._gram_terms(A, z, form.l2)):
                return program.copy_of(-A.adjoint(np.full(A.shape[0], form.slope))) + gram
            if A.chains is not None:
                residual, slope = aligned_empty(A.shape[0]), (form.l2, form.slope)
                program.add(residual, program.image(A, z), Update(passes.AFFINE, slope))
                return program.pull(A, residual)
        if loss and loss.A.chains is not None:
            program.add(image := aligned_empty(loss.A.shape[0]), program.image(loss.A, z))
            slopes = program.result_of(loss.outer.grad, image, image.size, SLOPE_COST * image.size)
            return program.pull(loss.A, slopes)
        return program.called(f.grad, z, z.size, 2 * (loss.A if loss else self.problem.K).cost)

    def _gram_terms(self, A: Operator, z: Vector, weight: float) -> list[Term]:
        """Of weight·A*Az, where that is quicker than two products."""
        if product := getattr(A, "gram_product", None):
            return self._program.called(product, z, z.size, A.cost, weight)
        gram = A.chains is not None and len(A.chains) == 1 and A.chains[0].gram
        return self._program.terms([gram.times(weight)], z) if gram else []


def general_stepper(problem: Problem, form: Form) -> partial[GeneralStepper] | None:
    g, h = primal_update(problem.g), dual_blocks(problem.h) if problem.has_h else []
    if g is None or h is None or getattr(problem.K, "is_preconditioned", False):
        return None
    return partial(GeneralStepper, problem, form, g, h)
