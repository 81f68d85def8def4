from typing import Any

import pandas as pd
from benchopt import BasePlot

from benchmark_accel.report import benchopt_views as page


class Plot(BasePlot):
    """Success rates and shifted geometric means over all problems."""

    name = "summary"
    type = "table"
    options = {"cost": page.cost_options, "target": list(page.TARGET_OPTIONS)}

    def plot(self, df: pd.DataFrame, cost: str, target: str) -> list[Any]:
        return page.table_rows(page.views(df).summary(cost, target))

    def get_metadata(self, df: pd.DataFrame, cost: str, target: str) -> dict[str, Any]:
        return page.table_metadata(page.views(df).summary(cost, target))
