"""Stops a report whose own rows show that a reference optimum is wrong."""

import numpy as np
import pandas as pd

ROUND_OFF = 1e-12
# A point counts as feasible up to round-off, which may buy it this many times as much in value.
LEVERAGE = 1e6
COLUMNS = [
    "objective_value",
    "objective_suboptimality",
    "objective_infeasibility",
    "objective_reference_value",
]


def check_references(rows: pd.DataFrame) -> None:
    """Raise a ValueError if a feasible point lies below a reference by more than its error."""
    rows = rows.astype(dict.fromkeys(COLUMNS, float))
    rows = rows[np.isfinite(rows[COLUMNS[:3]]).all(axis=1)]
    for _, same_data in rows.groupby(["dataset_name", "objective_checksum"], dropna=False):
        feasible = same_data[same_data.objective_infeasibility <= ROUND_OFF]
        # A merged file may hold several references for the same data.
        references = ["objective_reference_value", "objective_reference_error"]
        for (recorded, error), judged in same_data.groupby(references, dropna=False):
            optimum, scale = _reference(judged, recorded)
            shortfall = (optimum - feasible.objective_value.to_numpy()) / scale
            excess = shortfall - LEVERAGE * feasible.objective_infeasibility.to_numpy()
            if (excess > error + ROUND_OFF).any():
                row = feasible.iloc[excess.argmax()]
                raise ValueError(
                    f"the reference optimum of {row.dataset_name} is wrong: {row.solver_name} "
                    f"found a feasible point of value {row.objective_value:.12g}, below the "
                    f"reference {optimum:.12g} by a relative {shortfall[excess.argmax()]:.1e}, "
                    f"though its error was given as {error:.1e}. No error on this problem can be "
                    "trusted. Delete the folder `reference` in the cache and run all its solvers "
                    "again with --no-cache, or leave the problem out"
                )


def _reference(rows: pd.DataFrame, recorded: float) -> tuple[float, float]:
    """F* and the scale, for which each row's suboptimality is |value − F*|/scale; else NaN."""
    value, distance = rows.objective_value.to_numpy(), rows.objective_suboptimality.to_numpy()
    near, far = distance.argmin(), distance.argmax()
    if not np.isnan(recorded):
        scale = abs(value[far] - recorded) / distance[far] if distance[far] else 0.0
        return recorded, scale or abs(recorded) or 1.0
    if distance[near] == distance[far] or value[near] == value[far]:
        return np.nan, np.nan

    # Where F* was not recorded, the nearest and the farthest row leave two candidates: with
    # both on one side of it, or on opposite sides. The other rows decide.
    def candidate(side: int) -> tuple[float, float, float]:
        slope = (value[far] - value[near]) / (distance[far] - side * distance[near])
        optimum = value[near] - side * distance[near] * slope
        misfit = np.abs(np.abs((value - optimum) / slope) - distance) / (1 + distance)
        return optimum, abs(slope), misfit.max()

    same, opposite = candidate(1), candidate(-1)
    if max(same[2], opposite[2]) < ROUND_OFF / 10:  # they do not, so accuse no one
        return min(same, opposite)[:2]
    return min(same, opposite, key=lambda found: found[2])[:2]
