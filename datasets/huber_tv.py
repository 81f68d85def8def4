from benchopt import BaseDataset

from benchmark_accel.instances import Instance, huber_tv


class Dataset(BaseDataset):
    """Ridge regression with a Huber penalty on differences: the paper's smooth regime."""

    name = "huber-tv"
    parameters = {
        "design": ["diabetes-cubic"],
        "reg": [0.005],
        "delta": [0.1],
        "l2": [1e-4],
        "loss": ["squared"],
    }
    test_config = {"design": "diabetes"}

    def get_data(self) -> dict[str, Instance]:
        return {"instance": huber_tv(**self._parameters)}
