"""The files of `bnb bounds`."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from bnb.problem.decimals import shifted
from experiments.report.export import to_csv
from experiments.report.files import table_files
from experiments.report.outcome import bound_gap
from experiments.report.plots import deviation_by_depth
from experiments.strength.measuring import Measured

_BOUND_COLUMNS = ["instance", "bound", "depth", "value", "best", "seconds"]
_FALSE_COLUMNS = ["instance", "bound", "node", "value", "objective", "order"]
# Each table, and what a row of it stands for besides a bound.
_TABLES = {"summary": ["at"], "by_size": ["jobs", "machines", "at"], "by_depth": ["depth"]}
ROOT, BELOW = "root", "below"


def rows_of(nodes: Sequence[Measured]) -> pd.DataFrame:
    """A row per node and bound."""
    # As objects, so that costs keep every digit.
    rows = pd.DataFrame([row for node in nodes for row in _rows(node)], dtype=object)
    kinds = dict.fromkeys(["jobs", "machines", "depth"], int) | dict.fromkeys(
        ["false", "is_best", "alone"], bool
    )
    rows = rows.astype(kinds | {"seconds": float})
    return rows.assign(deviation=bound_gap(rows.value, rows.best).mask(rows.false))


def _rows(node: Measured) -> Iterator[dict[str, Any]]:
    """Even an unproven schedule refutes a higher bound, which then doesn't compete."""
    instance, best = node.instance, node.best
    objective = shifted(best.cost, -instance.scale.objective)
    standing = [value for value, _ in node.calls.values() if value <= best.cost]
    highest = max(standing, default=None)
    for bound, (value, seconds) in node.calls.items():
        yield {
            "instance": instance.name,
            "jobs": instance.num_jobs,
            "machines": instance.num_machines,
            "at": BELOW if node.order else ROOT,
            "depth": len(node.order),
            "node": str(list(node.order)),
            "bound": bound,
            "value": shifted(value, -instance.scale.objective),
            "best": objective if best.proven else None,
            "objective": objective,
            "order": str(list(best.order)),
            "seconds": float(f"{seconds:.3g}"),
            "false": value > best.cost,
            "is_best": value == highest,
            "alone": value == highest and standing.count(value) == 1,
        }


def strength(rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    table = rows.groupby([*by, "bound"], sort=False, as_index=False).agg(
        nodes=("depth", "size"),
        proven=("best", "count"),
        mean_deviation=("deviation", "mean"),
        max_deviation=("deviation", "max"),
        best_share=("is_best", "mean"),
        alone_best_share=("alone", "mean"),
        microseconds=("seconds", "median"),
        false=("false", "sum"),
    )
    table = table.assign(microseconds=(1e6 * table.microseconds).round(6))
    return table.sort_values([key for key in by if key != "at"], kind="stable")


def for_people(table: pd.DataFrame) -> pd.DataFrame:
    return table if table.false.any() else table.drop(columns="false")


def files(rows: pd.DataFrame) -> dict[str, str | bytes]:
    """The content of each file, by its path in the folder."""
    made: dict[str, str | bytes] = {
        "bounds.csv": to_csv(rows[_BOUND_COLUMNS]),
        "nodes.csv": to_csv(rows[["instance", "depth", "node", "best"]].drop_duplicates()),
        "false.csv": to_csv(rows.loc[rows.false, _FALSE_COLUMNS]),
    }
    tables = {name: strength(rows, by) for name, by in _TABLES.items()}
    for name, table in tables.items():
        made |= table_files(name, table, [("", for_people(table))])
    plot = deviation_by_depth(tables["by_depth"])
    return made | {f"plots/{plot.name}.{kind}": data for kind, data in plot.files.items()}
