from typing import Any

import pandas as pd
from benchopt import BasePlot

from benchmark_accel.report import benchopt_views as page


class Plot(BasePlot):
    """Dolan–Moré performance profiles."""

    name = "profile"
    type = "scatter"
    options = {
        "cost": page.cost_options,
        "target": list(page.TARGET_OPTIONS),
        "steps": page.steps_options,
    }

    def plot(self, df: pd.DataFrame, cost: str, target: str, steps: str) -> list[Any]:
        return page.views(df).traces(page.views(df).profile(cost, target, steps))

    def get_metadata(self, df: pd.DataFrame, cost: str, target: str, steps: str) -> dict[str, Any]:
        return page.chart_metadata(page.views(df).profile(cost, target, steps))
