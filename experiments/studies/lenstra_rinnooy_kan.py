"""The tables of the study `lenstra-rinnooy-kan`: the three questions that the paper leaves open."""

import numpy as np
import pandas as pd

HYBRID = "lenstra-rinnooy-kan"
ARC_COUNTS = ["bounded_nodes", "arcs_broken", "arcs_raised", "arcs_pruned"]
CONJECTURE_COUNTS = ["conjecture_tests", "conjecture_failures", "repairs", "pairs_tested", "pairs_failed"]


def tables(runs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    runs = _by_shops(runs[runs["status"].isin(["optimal", "feasible"])])
    hybrid = runs[runs["method"] == HYBRID]
    found = {"algorithms": _algorithms(runs)}
    if not hybrid.empty:
        found["hybrid_against"] = _hybrid_against(hybrid, runs[runs["method"] != HYBRID])
        found["settled_arcs"] = _settled_arcs(hybrid)
        found["conjecture_5"] = _conjecture_5(hybrid)
    return {name: table for name, table in found.items() if not table.empty}


def _by_shops(runs: pd.DataFrame) -> pd.DataFrame:
    """Every run twice: under its size if it is random and its name otherwise, and then under a total."""
    runs = runs.astype({"instance": str, "nodes": float, "seconds": float, "gap": float})
    random = runs["instance"].str.startswith("job_n")
    sizes = "random " + runs["jobs"].astype(str) + "x" + runs["machines"].astype(str)
    labels = (sizes.where(random, runs["instance"]), np.where(random, "all random", "all public"))
    copies = [runs.assign(shops=label).sort_values("shops", kind="stable") for label in labels]
    return pd.concat(copies, ignore_index=True)


def _geometric_mean(values: pd.Series) -> float:
    return float(np.exp(np.log(values).mean()))


def _algorithms(runs: pd.DataFrame) -> pd.DataFrame:
    """Geometric means. A stopped run counts with what it had used, which understates its method's need."""
    rows = [
        {
            "shops": shops,
            "method": method,
            "runs": len(group),
            "proven": group["proven"].sum(),
            "nodes": np.round(_geometric_mean(group["nodes"].clip(lower=1))),
            "seconds": round(_geometric_mean(group["seconds"]), 4),
            "mean_gap_percent": round(100 * group["gap"].mean(), 2),
        }
        for (shops, method), group in runs.groupby(["shops", "method"], sort=False)
    ]
    return pd.DataFrame(rows)


def _hybrid_against(hybrid: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    """Does the hybrid win? Counts and ratios (hybrid / rival) are over the runs that both proved."""
    pairs = others.merge(hybrid, on=["shops", "instance", "seed"], suffixes=("", "_hybrid"))
    pairs = pairs.sort_values("method", kind="stable")
    rows = []
    for (rival, shops), group in pairs.groupby(["method", "shops"], sort=False):
        both = group[group["proven"] & group["proven_hybrid"]]
        nodes = both["nodes_hybrid"].clip(lower=1) / both["nodes"].clip(lower=1)
        seconds = both["seconds_hybrid"] / both["seconds"]
        rows.append(
            {
                "rival": rival,
                "shops": shops,
                "both_prove": len(both),
                "only_hybrid_proves": group["proven_hybrid"].sum() - len(both),
                "only_rival_proves": group["proven"].sum() - len(both),
                "fewer_nodes": (nodes < 1).sum(),
                "more_nodes": (nodes > 1).sum(),
                "faster": (seconds < 1).sum(),
                "node_ratio": round(_geometric_mean(nodes), 3),
                "time_ratio": round(_geometric_mean(seconds), 3),
            }
        )
    return pd.DataFrame(rows)


def _settled_arcs(hybrid: pd.DataFrame) -> pd.DataFrame:
    """What do settled arcs add? The bound with and without them, at the same nodes."""
    groups = hybrid.groupby("shops", sort=False)
    table = groups[ARC_COUNTS].sum().astype(int)
    table["raised_percent"] = (100 * table["arcs_raised"] / table["bounded_nodes"]).round(4)
    table["arcs_most_gain"] = groups["arcs_most_gain"].max().astype(int)
    return table.reset_index()


def _conjecture_5(hybrid: pd.DataFrame) -> pd.DataFrame:
    """How often does (5) fail? By run, by node at which it was tested, and by pair of operations."""
    groups = hybrid.assign(failed=hybrid["conjecture_failures"] > 0).groupby("shops", sort=False)
    table = groups[CONJECTURE_COUNTS].sum().astype(int)
    table.insert(0, "runs", groups.size())
    table.insert(1, "runs_with_a_failure", groups["failed"].sum())
    table["nodes_failed_percent"] = (100 * table["conjecture_failures"] / table["conjecture_tests"]).round(2)
    table["pairs_failed_percent"] = (100 * table["pairs_failed"] / table["pairs_tested"]).round(2)
    return table.reset_index()
