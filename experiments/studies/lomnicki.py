"""The table of the study `lomnicki`: each method's quality and time, by kind of shop and number of jobs."""

import numpy as np
import pandas as pd


def tables(runs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    runs = runs.astype({"instance": str, "objective": float, "seconds": float, "nodes": float})
    least = runs.groupby("instance")["objective"].transform("min")
    runs = runs.assign(
        shops=np.where(runs["instance"].str.startswith("correlated"), "correlated", "uniform"),
        at_best=runs["objective"] == least,
        excess=100 * (runs["objective"] / least - 1),
    )
    return {"quality_and_time": _summary(runs, ["shops", "jobs"]), "overall": _summary(runs, ["shops"])}


def _summary(runs: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Excess is over the least makespan that any method found. A stopped run counts with what it had used."""
    table = runs.groupby([*by, "method"], as_index=False).agg(
        runs=("instance", "size"),
        proven=("proven", "sum"),
        at_best=("at_best", "sum"),
        mean_excess_percent=("excess", "mean"),
        max_excess_percent=("excess", "max"),
        median_nodes=("nodes", "median"),
        median_seconds=("seconds", "median"),
        max_seconds=("seconds", "max"),
    )
    return table.round({"mean_excess_percent": 2, "max_excess_percent": 2}).round(4)
