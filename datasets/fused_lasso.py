from benchopt import BaseDataset

from benchmark_accel.instances import Instance, fused_lasso


class Dataset(BaseDataset):
    """Regression with ℓ1 penalties on the coefficients and on their differences."""

    name = "fused-lasso"
    parameters = {
        "design, reg, sparsity, l2": [
            ("diabetes-cubic", 0.005, 1, 0),
            ("breast-cancer-quadratic", 0.002, 1, 0),
            ("digits", 0.005, 1, 0),  # well conditioned
            ("diabetes-quadratic", 0.005, 0, 1e-3),  # the paper's nonsmooth regime
        ],
        "loss": ["squared"],
    }
    test_config = {"design": "diabetes"}

    def get_data(self) -> dict[str, Instance]:
        return {"instance": fused_lasso(**self._parameters)}
