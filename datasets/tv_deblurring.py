from benchopt import BaseDataset

from benchmark_accel.instances import Instance, tv_deblurring


class Dataset(BaseDataset):
    """Isotropic total-variation restoration of a photograph under a known Gaussian blur."""

    name = "tv-deblurring"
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

    def get_data(self) -> dict[str, Instance]:
        return {"instance": tv_deblurring(**self._parameters)}
