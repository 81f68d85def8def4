from benchmark_accel.harness.datasets import FamilyDataset
from benchmark_accel.instances import huber_tv


class Dataset(FamilyDataset):
    """Ridge regression with a Huber penalty on differences: the paper's smooth regime."""

    name = "huber-tv"
    build = huber_tv
    parameters = {
        "design": ["diabetes-cubic"],
        "reg": [0.005],
        "delta": [0.1],
        "l2": [1e-4],
        "loss": ["squared"],
    }
    test_config = {"design": "diabetes"}
