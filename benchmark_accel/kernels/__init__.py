"""The fast path of the paper's six methods. It gives the iterates of `accelerated` to round-off.

Numba is imported only when a run needs it.
"""

from typing import Any

from benchmark_accel.methods.state import State, Steps
from benchmark_accel.model import L21, GaussianBlur, Gradient, LeastSquares, Problem

# Whether the gradient is reflected, and whether y moves first: all that tells the six apart.
FORMS = {
    "apgd": (False, False),
    "apge": (True, False),
    "acv-1": (False, False),
    "acv-2": (False, True),
    "apdtr-1": (True, False),
    "apdtr-2": (True, True),
}


def is_available() -> bool:
    """False under NUMBA_DISABLE_JIT=1: parts of the kernels exist only as machine code."""
    import numba

    return not numba.config.DISABLE_JIT  # type: ignore[attr-defined]


def compiled_stepper(method: str, given: Problem, rewritten: Problem) -> Any:
    """A function (state, steps, n) -> state, or None if there is no kernel for the problem."""
    parts = given.f, given.g, given.h
    if method not in FORMS or any(p.is_opaque for p in parts):
        return None
    if not is_available():
        return None
    from benchmark_accel.kernels.image_steppers import image_stepper
    from benchmark_accel.kernels.steppers import vector_stepper

    return image_stepper(rewritten, FORMS[method]) or vector_stepper(rewritten, FORMS[method])


def single_precision_iterations(problem: Problem, tol: float) -> int:
    """How many iterations towards `tol` may be made in single precision."""
    from benchmark_accel.kernels import precision

    return precision.single_precision_iterations(problem, tol)


def with_compiled_parts(problem: Problem) -> Problem:
    """The same problem, with faster twins of its imaging parts."""
    from benchmark_accel.kernels import image_parts

    return image_parts.with_compiled_parts(problem) if problem.has_h else problem


def polisher_for(problem: Problem, tol: float, max_iter: int, has_callback: bool) -> Any:
    """A polisher, or None if there is none for the problem."""
    from benchmark_accel.kernels.polish import choose_polisher

    return choose_polisher(problem, tol, max_iter, has_callback)


def compile_kernels() -> None:
    """Compile the iterations' kernels or load them from disk, so that no run waits for that."""
    import numpy as np

    if not is_available():
        return
    shape, ones = (8, 8), np.ones(64)
    image = Problem(LeastSquares(GaussianBlur(shape, 1.0), ones), h=L21(1.0), K=Gradient(shape))
    for problem in (Problem(LeastSquares(np.eye(64), ones)), image):
        state = State(ones, np.ones(problem.dual_dim), ones, ones)
        for method in ("acv-1", "apdtr-1"):
            compiled_stepper(method, problem, problem)(state, Steps(1.0, 1.0, 1.0), 1)
    for problem in (image, image.with_terms(f=LeastSquares(None, ones))):
        twin: Any = with_compiled_parts(problem)
        twin.value(ones)
        twin.h.value(twin.K(ones))
        twin.dual_bound(state.y, ones)
