from typing import Any

import pandas as pd
from benchopt import BasePlot

from benchmark_accel.report import benchopt_views as page


class Plot(BasePlot):
    """The input of an imaging problem and what the solvers made of it."""

    name = "restored_images"
    type = "image"
    options = {"problem": page.image_options}

    def plot(self, df: pd.DataFrame, problem: str) -> list[Any]:
        return [
            {"label": page.plain(label), "image": image}
            for label, image in page.views(df).images[problem].panels
        ]

    def get_metadata(self, df: pd.DataFrame, problem: str) -> dict[str, Any]:
        return {"title": page.plain(page.views(df).images[problem].caption), "ncols": 3}
