from benchmark_accel.harness.datasets import FamilyDataset
from benchmark_accel.instances import fused_lasso


class Dataset(FamilyDataset):
    """Regression with ℓ1 penalties on the coefficients and on their differences."""

    name = "fused-lasso"
    build = fused_lasso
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
