from benchopt import BaseDataset

from benchmark_accel.instances import Instance, fused_lasso


class Dataset(BaseDataset):
    """Regression with ℓ1 penalties on the coefficients and on their differences."""

    name = "fused-lasso"
    parameters = {
        "design, reg": [
            ("diabetes-cubic", 0.005),
            ("breast-cancer-quadratic", 0.002),
            ("digits", 0.005),  # well conditioned
        ],
        "sparsity": [1],
        "l2": [0],
        "loss": ["squared"],
    }
    test_config = {"design": "diabetes"}

    def get_data(self) -> dict[str, Instance]:
        return {"instance": fused_lasso(**self._parameters)}
