"""One picture of the problems: for each, its data on the left and its solution on the right."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from benchmark_accel.instances.suites.recipe import Panel, Scatter

ACROSS, MOST_CURVES = 4, 12


def draw(panels: Mapping[str, tuple[Panel, Panel]], path: Path) -> None:
    rows = -(-len(panels) // ACROSS)
    figure = Figure(figsize=(3.4 * ACROSS, 1.85 * rows), layout="constrained")
    cells = figure.subfigures(rows, ACROSS, squeeze=False).ravel()
    for cell, (name, pair) in zip(cells, panels.items(), strict=False):
        cell.suptitle(name, fontsize=11)
        for axes, panel in zip(cell.subplots(1, 2), pair, strict=True):
            _draw_panel(axes, panel)
            axes.set(xticks=[], yticks=[])
    figure.savefig(path, dpi=100)


def _draw_panel(axes: Any, panel: Panel) -> None:
    if isinstance(panel, Scatter):
        size = 8 if len(panel.values) < 2000 else 4
        axes.scatter(
            *panel.points.T, c=panel.values, s=size, linewidths=0, **_colours(panel.values)
        )
    elif panel.ndim == 3:
        axes.imshow(panel.clip(0, 1))
    elif panel.ndim == 2 and (len(panel) > MOST_CURVES or panel.shape[0] == panel.shape[1]):
        axes.imshow(panel, aspect="auto", **{"cmap": "gray"} | _colours(panel))
    else:
        axes.plot(panel.T, linewidth=0.6)


def _colours(values: np.ndarray) -> dict[str, Any]:
    """Red and blue for the signs, unless the negative values are only noise."""
    if -values.min() < 0.3 * values.max():
        return {"vmin": 0}
    reach = np.abs(values).max()
    return {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach}
