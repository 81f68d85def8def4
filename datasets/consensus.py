from benchopt import BaseDataset

from benchmark_accel.instances import Instance, consensus


class Dataset(BaseDataset):
    """Logistic regression split between the nodes of a graph, which must agree."""

    name = "consensus"
    parameters = {
        "design": ["breast-cancer"],
        "nodes": [8],
        "graph": ["ring"],
        "l2": [1e-3],
    }
    test_config = {"design": "wine", "nodes": 3, "l2": 1e-2}

    def get_data(self) -> dict[str, Instance]:
        return {"instance": consensus(**self._parameters)}
