"""Tables as people read them: without what says nothing, and with the methods side by side as in a paper."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from bnb.formats.messages import printable
from experiments.report import quality, statistics
from experiments.report.export import OWN_BEST_NOTE, Printed, heading, shown
from experiments.report.outcome import BEST_KNOWN, OWN_BEST, Section
from experiments.report.significance import TIE_DECIMALS

_DEVIATIONS = {BEST_KNOWN: ["mean_rpd", "best_reached"], OWN_BEST: ["own_best_rpd", "own_best_reached"]}
_VERDICTS = ["confirmed", "consistent"]
_FAULTS = ["no_schedule", "late", "conflict", "invalid", "error", "unsupported"]
# The measures whose best is marked, each with the way to pick it.
_BEST = {
    **dict.fromkeys(["best", "mean", "mean_rpd", "real_seconds"], min),
    "best_reached": max,
}

# A row of a table with the methods side by side: its first cells, and each method's measures.
Line = tuple[list[str], dict[str, Mapping[str, Any]]]


def summary(sections: Sequence[Section]) -> pd.DataFrame:
    """The summary, with times to a proof for the methods that prove, and deviations where there are any."""
    table = statistics.summary(sections)
    provers = {(each.problem, each.group, method) for each in sections for method in each.provers}
    proves = [key in provers for key in zip(table.problem, table.group, table.method, strict=True)]
    table = table.assign(mean_seconds=table.mean_seconds[proves], max_seconds=table.max_seconds[proves])
    columns = ["problem", "group", "method", "runs"]
    columns += ["proven"] * bool(table.proven.any())
    columns += ["certified"] * ("certified" in table)
    columns += ["mean_seconds", "max_seconds"] * bool(provers)
    columns += ["mean_gap"] * any(
        each.runs.gap[each.runs.kind != "heuristic"].notna().any() for each in sections
    )
    if any(each.is_about_quality for each in sections):
        has = {BEST_KNOWN: table.instances > table.own_best_instances, OWN_BEST: table.own_best_instances > 0}
        for kind, (mean, reached) in _DEVIATIONS.items():
            table[mean], table[reached] = table[mean][has[kind]], table[reached][has[kind]].astype("Int64")
            columns += [mean, reached] * bool(has[kind].any())
        columns += ["real_seconds"]
    columns += _VERDICTS * bool(table.proven.any())
    return without_idle_columns(table[columns + _FAULTS])


def without_idle_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Leave out a group without a name, counts of faults that didn't occur, and the usual `rpd_from`."""
    usual = {"group": "", "rpd_from": BEST_KNOWN} | dict.fromkeys(_FAULTS, 0)
    return table.drop(columns=[key for key in usual if key in table and (table[key] == usual[key]).all()])


def by_instance(section: Section) -> Printed:
    table = quality.by_instance(section)
    lines: dict[str, Line] = {}
    for row in table.to_dict("records"):
        first = [printable(row["instance"]), _size(row), shown("best_known", row["best_known"])]
        lines.setdefault(row["instance"], (first, {}))[1][row["method"]] = row
    if (table.runs > 1).any():
        measures = {"best": "best", "mean": "mean", "std": "std", "mean_rpd": heading("rpd")}
    else:
        measures = {"best": "objective", "mean_rpd": heading("rpd")}
    best = OWN_BEST if section.rpd_from == OWN_BEST else "best known"
    return _side_by_side(section, ["instance", "size", best], measures, list(lines.values()))


def by_size(section: Section) -> Printed:
    counts = section.runs.groupby(["jobs", "machines"]).instance.nunique()
    lines: dict[str, Line] = {}
    for row in quality.by_size(section).to_dict("records"):
        first = [_size(row), str(counts[row["jobs"], row["machines"]])]
        lines.setdefault(_size(row), (first, {}))[1][row["method"]] = row
    if len(counts) > 1:
        methods = section.runs.groupby("method", sort=False)
        lines["all"] = (["all", str(counts.sum())], {name: quality.measures(runs) for name, runs in methods})
    # A method that was spared some of a row's instances can't be its best.
    for (_, instances), row in lines.values():
        row |= {name: {**own, "partial": own["instances"] < int(instances)} for name, own in row.items()}
    measures = {"mean_rpd": heading("rpd"), "best_reached": "best", "real_seconds": "seconds"}
    table = _side_by_side(section, ["size", "instances"], measures, list(lines.values()))
    return table._replace(has_total=len(counts) > 1)


def _size(row: Mapping[str, Any]) -> str:
    return f"{row['jobs']} × {row['machines']}"


def _side_by_side(section: Section, first: list[str], measures: dict[str, str], lines: list[Line]) -> Printed:
    """`measures` has the heading of each measure. A cell of a method without runs stays empty."""
    methods = list(section.runs.method.unique())
    columns = [(method, measure) for method in methods for measure in measures]
    rows, best = [], set()
    for number, (cells, row) in enumerate(lines):
        rows.append(cells + [shown(measure, row.get(method, {}).get(measure)) for method, measure in columns])
        winners = {measure: _winners(row, measure) for measure in measures if len(row) > 1}
        best |= {
            (number, place)
            for place, (method, measure) in enumerate(columns, len(first))
            if method in winners.get(measure, ())
        }
    return Printed(
        first + [measures[measure] for _, measure in columns],
        rows,
        [title not in ("instance", "size") for title in first] + [True] * len(columns),
        [("", len(first)), *((printable(method), len(measures)) for method in methods)],
        best,
        note=OWN_BEST_NOTE * (section.rpd_from == OWN_BEST),
    )


def _winners(row: Mapping[str, Mapping[str, Any]], measure: str) -> list[str]:
    """A mean over fewer runs may lack just the hard ones, so it doesn't compete."""
    if measure not in _BEST:
        return []
    is_mean = measure not in ("best", "best_reached")
    values = {
        method: round(own[measure], TIE_DECIMALS) if is_mean else own[measure]
        for method, own in row.items()
        if not pd.isna(own[measure]) and not (is_mean and (own["no_schedule"] or own.get("partial")))
    }
    best = _BEST[measure](values.values(), default=None)
    if measure == "best_reached" and not best:
        return []
    return [method for method, value in values.items() if value == best]
