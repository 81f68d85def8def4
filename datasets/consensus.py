from benchmark_accel.harness.datasets import FamilyDataset
from benchmark_accel.instances import consensus


class Dataset(FamilyDataset):
    """Logistic regression split between the nodes of a graph, which must agree."""

    name = "consensus"
    build = consensus
    parameters = {
        "design": ["breast-cancer"],
        "nodes": [8],
        "graph": ["ring"],
        "l2": [1e-3],
    }
    test_config = {"design": "wine", "nodes": 3, "l2": 1e-2}
