from benchopt import BaseDataset

from benchmark_accel.instances import Instance, tv_denoising


class Dataset(BaseDataset):
    """Isotropic total-variation denoising of a photograph."""

    name = "tv-denoising"
    parameters = {
        "image": ["china"],
        "size": [128],
        "weight": [0.1],
        "noise": [0.1],
        "seed": [0],
    }
    test_config = {"size": 8}

    def get_data(self) -> dict[str, Instance]:
        return {"instance": tv_denoising(**self._parameters)}
