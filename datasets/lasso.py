from benchmark_accel.harness.datasets import FamilyDataset
from benchmark_accel.instances import lasso


class Dataset(FamilyDataset):
    """LASSO, elastic net and sparse logistic regression: f + g, with no h."""

    name = "lasso"
    build = lasso
    parameters = {
        "design, reg, l2, loss": [
            ("diabetes-cubic", 0.01, 0, "squared"),
            ("breast-cancer-quadratic", 0.003, 0, "squared"),
            ("digits-dictionary", 0.01, 1e-4, "squared"),  # more features than samples
            ("breast-cancer", 0.01, 0, "logistic"),
            ("digits", 0.01, 0, "squared"),  # well conditioned
        ],
    }
    test_config = {"design": "diabetes"}
