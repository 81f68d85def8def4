from typing import Any

import pandas as pd
from benchopt import BasePlot

from benchmark_accel.report import benchopt_views as page


class Plot(BasePlot):
    """The error against time or oracle calls, down to the reference's accuracy."""

    name = "convergence"
    type = "scatter"
    options = {
        "problem": page.problem_options,
        "cost": page.cost_options,
        "steps": page.steps_options,
    }

    def plot(self, df: pd.DataFrame, problem: str, cost: str, steps: str) -> list[Any]:
        return page.views(df).traces(page.views(df).curves(problem, cost, steps))

    def get_metadata(self, df: pd.DataFrame, problem: str, cost: str, steps: str) -> dict[str, Any]:
        return page.chart_metadata(page.views(df).curves(problem, cost, steps))
