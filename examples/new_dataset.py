import numpy as np
from benchopt import BaseDataset
from sklearn.datasets import load_diabetes

import benchmark_accel as ba
from benchmark_accel.instances import Instance


class Dataset(BaseDataset):
    """Disease progression as a nearly piecewise constant function of body mass index."""

    name = "step-fit"
    parameters = {"weight": [200.0]}

    def get_data(self) -> dict[str, Instance]:
        features, target = load_diabetes(return_X_y=True)
        signal = target[np.argsort(features[:, 2], kind="stable")]
        problem = ba.Problem(
            f=ba.LeastSquares(None, signal),
            h=ba.Huber(self.weight, delta=1.0),
            K=ba.Difference(signal.size),
        )
        return {"instance": Instance(problem)}
