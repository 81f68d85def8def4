from typing import Any

import pandas as pd

from benchmark_accel.harness.benchopt_private import ObjectiveCurvePlot


class Plot(ObjectiveCurvePlot):
    """In place of benchopt's plot of this name, which fails on a solver's uncounted oracles."""

    name = "objective_curve"

    def plot(
        self, df: pd.DataFrame, dataset: str, objective: str, objective_column: str, X_axis: str
    ) -> list[Any]:
        known = df.dropna(subset=objective_column)
        return super().plot(known, dataset, objective, objective_column, X_axis)
