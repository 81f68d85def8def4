"""Lays a problem out for `image_sweep`."""

from functools import partial
from threading import get_ident
from typing import Any

import numpy as np

from benchmark_accel.kernels.image_parts import is_plane
from benchmark_accel.kernels.image_sweep import WORK_ROWS, crossings, deepest_group, image_sweep
from benchmark_accel.kernels.memory import aligned_copy, aligned_empty, aligned_zeros
from benchmark_accel.kernels.movement import copy_into
from benchmark_accel.kernels.steppers import Form, Stepper
from benchmark_accel.kernels.strips import strip_count, sweep_strips
from benchmark_accel.kernels.threads import on_threads
from benchmark_accel.kernels.updates import prox_coefficients
from benchmark_accel.methods.finishers.swept_admm import isotropic_tv
from benchmark_accel.methods.state import State
from benchmark_accel.model import Problem
from benchmark_accel.model.checks import Vector
from benchmark_accel.model.functions.base import Elementwise

INSIDE = {np.float64: 1.0, np.float32: 1 - 5e-7}  # of the radius, so that y stays in its discs


class ImageStepper(Stepper):
    def __init__(
        self, problem: Problem, form: Form, g: Elementwise, h: Elementwise, radius: float
    ) -> None:
        """h is the ℓ2,1 norm with the weight `radius`, if that is positive."""
        super().__init__(problem, form)
        self._g, self._h, self._radius = g, h, radius
        self._shape = problem.K.gradient_shape or ()
        self._slope = np.zeros(0, int)  # laid out once the precision is known
        self._blur: Any = problem.f.gradient_filter.layout if problem.has_f else None  # type: ignore[attr-defined]
        self._depth = deepest_group(self._shape[1], self._blur)
        self._scratches: dict[Any, tuple[Vector, Any]] = {}
        self.cost = 50_000 * problem.has_f + (30 if problem.has_f else 10) * problem.dim

    def _prepare(self, eta_x: float, eta_y: float) -> None:
        self._proxes = _prox(self._g, eta_x), _prox(self._h, 1 / eta_y), self._radius

    def _advance(self, state: State, n: int) -> State:
        """Without f, in the precision of the state."""
        if self._slope.dtype != state.x.dtype:
            rows = self._shape[0] if np.ndim(self._g.slope) else 1
            self._slope = aligned_empty(rows, self._shape[1], dtype=state.x.dtype)
            self._slope.reshape(-1)[:] = self._g.slope
        if self.problem.has_f:
            vectors: Any = [aligned_empty(v.size) for v in state[:4]]
            copy_into(vectors, state[:4])
            self._sweep(n, *vectors)
            return State(*vectors)
        x, y = state.x.reshape(self._shape), state.y.reshape(2, *self._shape)
        if (count := strip_count(*self._shape)) > 1:
            x, y = sweep_strips(self._sweep_without_f, n, x, y, count)
        else:
            x, y = aligned_copy(x), aligned_copy(y)
            self._sweep_without_f(n, [x, y[0], y[1]], slice(None))
        x = x.ravel()
        return State(x, y.ravel(), x, state.grad)  # z has no effect, and is not kept

    def _sweep(self, n: int, x: Vector, y: Vector, z: Vector, grad: Vector) -> None:
        shape, y = self._shape, y.reshape(2, *self._shape)
        state = x.reshape(shape), (y[0], y[1]), z.reshape(shape), grad.reshape(shape)
        g, h = (self._proxes[0], self._slope), self._proxes[1:]
        threads = min(strip_count(*shape), n)
        groups = crossings(n, self._depth, threads)

        def cross(_: int) -> None:
            image_sweep(groups, self._form, self._etas, state, g, h, *self._scratch(float))

        on_threads(cross, range(threads))

    def _sweep_without_f(self, n: int, planes: list[Vector], rows: slice) -> None:
        x, down, across = planes
        zero = np.zeros((1, x.shape[1]), x.dtype)
        state = x, (down, across), zero[:0], zero
        (prox_g, prox_h, radius), slope, real = self._proxes, self._slope, x.dtype.type
        g = tuple(map(real, prox_g)), slope[rows] if len(slope) > 1 else slope
        h = tuple(map(real, prox_h)), real(radius * INSIDE[real])
        groups, etas = crossings(n, self._depth), tuple(map(real, self._etas))
        image_sweep(groups, self._form, etas, state, g, h, *self._scratch(real))

    def _scratch(self, real: type) -> tuple[Vector, Any]:
        """This thread's rows of work, and the blur with a band of its own."""
        if (key := (get_ident(), real)) not in self._scratches:
            blur = self._blur and (*self._blur[:-1], aligned_empty(*self._blur[-1].shape))
            self._scratches[key] = aligned_zeros(WORK_ROWS, self._shape[1], dtype=real), blur
        return self._scratches[key]


def image_stepper(problem: Problem, form: Form) -> partial[ImageStepper] | None:
    g, h, K = problem.g.elementwise(), problem.h.elementwise(), problem.K
    if not (problem.has_h and is_plane(K.gradient_shape)):
        return None
    f: Any = problem.f
    has_filter = not form[0] and hasattr(type(f), "gradient_filter")  # which is dear to make
    if problem.has_f and not (has_filter and f.A.image_shape == K.gradient_shape):
        return None
    if g is None or not _is_uniform(g._replace(slope=0)):
        return None
    if isotropic_tv(problem) and (norm := problem.h.block_norm()):
        return partial(ImageStepper, problem, form, g, Elementwise(), norm.weight)
    if h is not None and _is_uniform(h) and h.slope == 0:
        return partial(ImageStepper, problem, form, g, h, 0.0)
    return None


def _prox(function: Elementwise, step: float) -> tuple[float, ...]:
    return *prox_coefficients(*function[:3], step), function.lower, function.upper


def _is_uniform(function: Elementwise) -> bool:
    return not any(map(np.ndim, function))
