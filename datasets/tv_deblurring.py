from benchmark_accel.harness.datasets import FamilyDataset
from benchmark_accel.instances import tv_deblurring


class Dataset(FamilyDataset):
    """Isotropic total-variation restoration of a photograph under a known Gaussian blur."""

    name = "tv-deblurring"
    build = tv_deblurring
    parameters = {
        "image": ["china"],
        "size": [64],
        "weight": [0.002],
        "noise": [0.01],
        "blur": [1.5],
        "box": [False],
        "seed": [0],
    }
    test_config = {"size": 8}
