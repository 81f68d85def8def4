"""scikit-image's TV denoiser, which is Chambolle's projection algorithm."""

from typing import Any

import numpy as np

from benchmark_accel.competitors.base import Answer, Restarting
from benchmark_accel.model import L21, Gradient, Identity, LeastSquares, Problem


class ScikitImage(Restarting):
    name = "scikit-image"
    requires = ("skimage",)

    def refusal(self, problem: Problem) -> str | None:
        f, h, K = problem.f, problem.h, problem.K
        if not (isinstance(f, LeastSquares) and isinstance(f.A, Identity)) or problem.has_g:
            return "only denoises: it needs f = ½‖x − b‖² and no g"
        if not (isinstance(h, L21) and isinstance(K, Gradient) and h.ndim == len(K.image_shape)):
            return "needs isotropic total variation as h(Kx)"
        if np.ndim(h.weight) or h.weight <= 0:
            return "needs one positive weight for all pixels"
        return None

    def forms(self, problem: Problem) -> list[str]:
        return ["float64", "float32"]

    def _solve(self, problem: Problem, form: str, tol: float, max_iter: int | None) -> Answer:
        from skimage.restoration import denoise_tv_chambolle

        denoising: Any = problem  # `refusal` has established the types of f, h and K
        noisy = denoising.f.b.reshape(denoising.K.image_shape).astype(form)
        restored = denoise_tv_chambolle(
            noisy, weight=float(denoising.h.weight), eps=tol, max_num_iter=max_iter or 1_000_000
        )
        return Answer(restored.ravel().astype(np.float64))
