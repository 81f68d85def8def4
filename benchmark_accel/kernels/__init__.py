"""The compiled back end: the iterates of `methods`, to round-off, faster.

Numba is imported only when a run needs it.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from benchmark_accel.methods.control.arithmetic import BLOCK, Arithmetic
from benchmark_accel.methods.state import State, Steps
from benchmark_accel.model import L21, GaussianBlur, Gradient, LeastSquares, Problem
from benchmark_accel.model.operators import Operator

# Whether the gradient is reflected, and whether y moves first: all that tells the six apart.
FORMS = {
    "apgd": (False, False),
    "apge": (True, False),
    "acv-1": (False, False),
    "acv-plus": (False, False),
    "acv-2": (False, True),
    "apdtr-1": (True, False),
    "apdtr-2": (True, True),
}
LEAST_TWIN_COST = 200_000  # of a product; a smaller one would not repay the call
SINGLE_ADMM_TOL, SINGLE_ADMM_ITERATIONS = 3.06e-5, 500


def is_available() -> bool:
    """False under NUMBA_DISABLE_JIT=1: parts of the kernels exist only as machine code."""
    import numba

    return not numba.config.DISABLE_JIT  # type: ignore[attr-defined]


def stepper_for(method: str, problem: Problem, relaxes: bool = False) -> Callable[[], Any] | None:
    """What makes a function (state, steps, n) -> state; None if no kernel takes the problem."""
    from benchmark_accel.kernels.general_stepper import general_stepper
    from benchmark_accel.kernels.image_steppers import image_stepper

    form = FORMS[method]
    return (None if relaxes else image_stepper(problem, form)) or general_stepper(problem, form)


@cache
def arithmetic() -> Arithmetic:
    """The twin of the step rules' sums."""
    from benchmark_accel.kernels.movement import CompiledArithmetic

    return CompiledArithmetic()


def has_fused_sweep(problem: Problem) -> bool:
    """Whether plain ACV-I makes several iterations in one pass over an image."""
    if len(problem.K.gradient_shape or ()) != 2:
        return False
    from benchmark_accel.kernels.image_steppers import image_stepper

    if (ridge := problem.f.elementwise()) and not (np.ndim(ridge.l2) or np.any(ridge.l1)):
        problem = problem.with_terms(f=None)  # the plan moves it into g
    return image_stepper(with_compiled_parts(problem), FORMS["acv-1"]) is not None


def with_compiled_products(problem: Problem) -> Problem:
    """The same problem, with faster twins of its large sparse matrices, differences and filters."""
    loss = problem.f.composition()
    costs = loss.A.cost if loss else 0, problem.has_h and problem.K.cost
    if max(costs) < LEAST_TWIN_COST or not is_available():
        return problem
    from benchmark_accel.kernels import twins

    return twins.with_compiled_products(problem, LEAST_TWIN_COST)


def ascent_steps(*arguments: Any) -> Any:
    """The twin of the judge's dual ascent."""
    from benchmark_accel.kernels.ascent import compiled_steps

    return compiled_steps(*arguments)


def compiled_finisher(finisher: Any, tol: float) -> tuple[Any, int]:
    """The finisher's twin, and its iterations towards `tol` that may be in single precision."""
    if finisher.name == "active-set":
        from benchmark_accel.kernels.active_set import CompiledActiveSet

        return CompiledActiveSet, 0
    if finisher.name == "swept-admm":
        from benchmark_accel.kernels.admm import CompiledSweptAdmm

        return CompiledSweptAdmm, SINGLE_ADMM_ITERATIONS * (tol >= SINGLE_ADMM_TOL)
    return finisher, 0


def compiled_moves(method: str, problem: Problem) -> Any:
    """The twin of a method's moves, if it has one that takes the problem's proxes."""
    if method != "row-action" or not is_available():
        return None
    from benchmark_accel.kernels.row_sweeps import CompiledRowSweeps

    return CompiledRowSweeps if CompiledRowSweeps.takes(problem) else None


def is_filter(M: Operator) -> bool:
    """Whether most rows of a sparse M are the one before, shifted. Its products are then quick."""
    from benchmark_accel.kernels.layouts import runs_of
    from benchmark_accel.kernels.sparse_rows import unsigned_rows

    return runs_of(unsigned_rows(M.matrix()))[2]


def single_precision_iterations(problem: Problem, tol: float) -> int:
    """How many of the method's iterations towards `tol` may be made in single precision."""
    from benchmark_accel.kernels import precision

    return precision.single_precision_iterations(problem, tol)


def with_compiled_parts(problem: Problem) -> Problem:
    """The same problem, with faster twins of its imaging parts."""
    from benchmark_accel.kernels import image_parts

    return image_parts.with_compiled_parts(problem) if problem.has_h else problem


def compile_kernels() -> None:
    """Compile the iterations' kernels or load them from disk, so that no run waits for that."""
    if not is_available():
        return
    from benchmark_accel.kernels.sparse_rows import paired, transposed_rows
    from benchmark_accel.kernels.spectra import SampledSpectrum

    shape, ones = (8, 8), np.ones(64)
    image = Problem(LeastSquares(GaussianBlur(shape, 1.0), ones), h=L21(1.0), K=Gradient(shape))
    denoising = image.with_terms(f=None, g=LeastSquares(None, ones))
    for problem in (Problem(h=L21(1.0), K=Gradient((4, 4, 4))), denoising, image):
        state = State(ones, np.ones(problem.dual_dim), ones, ones)
        stepper: Any = stepper_for("acv-1", with_compiled_parts(problem))
        stepper()(state, Steps(1.0, 1.0, 1.0), 1)
    paired(transposed_rows(sparse.csr_array(ones[:, None])), ones.size)
    spectrum = SampledSpectrum(np.ones(shape, bool))
    spectrum.adjoint(spectrum(ones))
    for v in (ones, np.ones(2 * BLOCK)):
        arithmetic().sums((v,) * 4)
    arithmetic().blends(0.5, (ones, ones))
    for problem in (image, image.with_terms(f=LeastSquares(None, ones))):
        twin: Any = with_compiled_parts(problem)
        twin.value(ones)
        twin.h.value(twin.K(ones))
        twin.dual_bound(state.y, ones)
