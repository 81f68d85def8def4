"""Methods of our own by which `solve` may finish a run. The benchmark never uses them.

A polisher has a `name` and is `due` at some iteration. Its `attempt` offers a point, which counts
only if the judge confirms it.
"""

from benchmark_accel.kernels.polish.deblurring import DeblurringPolisher
from benchmark_accel.kernels.polish.regression import RegressionPolisher
from benchmark_accel.model import Problem


def choose_polisher(
    problem: Problem, tol: float, max_iter: int, has_callback: bool
) -> DeblurringPolisher | RegressionPolisher | None:
    # An attempt on an image is long, and a callback could neither watch it nor stop it.
    if DeblurringPolisher.applies(problem) and not has_callback:
        return DeblurringPolisher(problem, tol, max_iter)
    return RegressionPolisher(problem) if RegressionPolisher.applies(problem) else None
