from benchmark_accel.harness.datasets import FamilyDataset
from benchmark_accel.instances import tv_denoising


class Dataset(FamilyDataset):
    """Isotropic total-variation denoising of a photograph."""

    name = "tv-denoising"
    build = tv_denoising
    parameters = {
        "image": ["china"],
        "size": [128],
        "weight": [0.1],
        "noise": [0.1],
        "seed": [0],
    }
    test_config = {"size": 8}
