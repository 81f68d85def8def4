from benchmark_accel.harness.datasets import FamilyDataset
from benchmark_accel.instances import simulated


class Dataset(FamilyDataset):
    """Chosen condition numbers and a planted solution, in each regime of the paper."""

    name = "simulated"
    build = simulated
    parameters = {
        "regime": ["smooth", "nonsmooth", "constrained", "two-operator"],
        "dim": [100],
        "f_condition": [1000],
        "k_condition": [100],
        "coupling": [30],
        "seed": [0],
    }
    test_config = {"dim": 10, "f_condition": 10, "k_condition": 4, "coupling": 3}
