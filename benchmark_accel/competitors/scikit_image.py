"""scikit-image's TV denoiser, which is Chambolle's projection algorithm."""

from typing import Any

import numpy as np

from benchmark_accel.competitors.base import Answer, Restarting
from benchmark_accel.model import Problem


class ScikitImage(Restarting):
    name = "scikit-image"
    requires = ("skimage",)

    def refusal(self, problem: Problem) -> str | None:
        squares, norm = problem.f.least_squares(), problem.h.block_norm()
        if not (squares and squares.A.is_identity) or problem.has_g:
            return "only denoises: it needs f = ½‖x − b‖² and no g"
        if not (norm and norm.ndim == len(problem.K.gradient_shape or ())):
            return "needs isotropic total variation as h(Kx)"
        if np.ndim(norm.weight) or norm.weight <= 0:
            return "needs one positive weight for all pixels"
        return None

    def forms(self, problem: Problem) -> list[str]:
        return ["float64", "float32"]

    def _solve(self, problem: Problem, form: str, tol: float, max_iter: int | None) -> Answer:
        from skimage.restoration import denoise_tv_chambolle

        denoising: Any = problem  # `refusal` has established the forms of f, h and K
        noisy = denoising.f.least_squares().b.reshape(denoising.K.gradient_shape).astype(form)
        weight = float(denoising.h.block_norm().weight)
        restored = denoise_tv_chambolle(
            noisy, weight=weight, eps=tol, max_num_iter=max_iter or 1_000_000
        )
        return Answer(restored.ravel().astype(np.float64))
