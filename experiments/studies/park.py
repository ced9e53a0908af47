"""The table of the study `park`: the paper's Table 1, on generated data."""

import pandas as pd

SIZE = ["jobs", "machines", "instance"]


def tables(runs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """A row per instance: the value of the natural order, then each method's best value and effort."""
    runs = runs[runs["status"].isin(["optimal", "feasible"])]
    if runs.empty:
        return {}
    runs = runs.assign(best=runs["objective"])
    columns = []
    if "first_value" in runs:
        columns.append(runs.groupby(SIZE)["first_value"].first().astype("Int64"))
    for method, own in runs.groupby("method", sort=False):
        first_seed = own.groupby(SIZE)[["best", "proven", "nodes", "seconds"]].first()
        columns.append(first_seed.add_prefix(f"{method}_"))
    return {"table_1": pd.concat(columns, axis=1).sort_index().reset_index()}
