from benchmark_accel.competitors.scikit_image import ScikitImage
from benchmark_accel.harness.competitor_solvers import RestartingLibrarySolver


class Solver(RestartingLibrarySolver):
    """scikit-image's denoise_tv_chambolle, with its own stopping test off."""

    name = "scikit-image"
    library = ScikitImage()
    requires = library.requires
    requirements = ["pip::scikit-image"]
    parameters = {"form": ["auto"]}
