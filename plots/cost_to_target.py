from typing import Any

import pandas as pd
from benchopt import BasePlot

from benchmark_accel.report import benchopt_views as page


class Plot(BasePlot):
    """What each target cost each solver on one problem, or why it was missed."""

    name = "cost_to_target"
    type = "table"
    options = {"problem": page.problem_options, "cost": page.cost_options}

    def plot(self, df: pd.DataFrame, problem: str, cost: str) -> list[Any]:
        return page.table_rows(page.views(df).costs(problem, cost))

    def get_metadata(self, df: pd.DataFrame, problem: str, cost: str) -> dict[str, Any]:
        return page.table_metadata(page.views(df).costs(problem, cost))
