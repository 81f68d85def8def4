from benchopt import BaseDataset

from benchmark_accel.instances import Instance, constrained


class Dataset(BaseDataset):
    """Ridge regression subject to linear equality constraints."""

    name = "constrained"
    parameters = {
        "design, redundant, l2": [
            ("diabetes-cubic", 0, 1e-5),
            ("digits", 6, 1e-2),  # well conditioned, with a rank-deficient K
        ],
        "rank": [None],
        "loss": ["squared"],
        "seed": [0],
    }
    test_config = {"design": "diabetes", "l2": 1e-2}

    def get_data(self) -> dict[str, Instance]:
        return {"instance": constrained(**self._parameters)}
