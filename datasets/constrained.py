from benchmark_accel.harness.datasets import FamilyDataset
from benchmark_accel.instances import constrained


class Dataset(FamilyDataset):
    """Ridge regression subject to linear equality constraints."""

    name = "constrained"
    build = constrained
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
