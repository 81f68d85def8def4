from benchopt import BaseDataset

from benchmark_accel.instances import Instance, simulated


class Dataset(BaseDataset):
    """Chosen condition numbers and a planted solution, in each regime of the paper."""

    name = "simulated"
    parameters = {
        "regime": ["smooth", "nonsmooth", "constrained", "two-operator"],
        "dim": [100],
        "f_condition": [1000],
        "k_condition": [100],
        "coupling": [30],
        "seed": [0],
    }
    test_config = {"dim": 10, "f_condition": 10, "k_condition": 4, "coupling": 3}

    def get_data(self) -> dict[str, Instance]:
        return {"instance": simulated(**self._parameters)}
