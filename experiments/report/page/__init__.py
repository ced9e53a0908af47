"""The report as one HTML page that needs no network and no other file.

It shows only what says something about the study: times to a proof where methods prove, and deviations where
their schedules differ.
"""

import base64
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from experiments.report import export, layouts, significance, statistics
from experiments.report.outcome import Outcome, Section
from experiments.report.page.charts import charts
from experiments.report.plots import Plot

_RATIOS, _TESTS = "Speed ratios", "Paired tests of quality"
# Columns of the runs that are left out where they are empty throughout.
_OPTIONAL = ["bound", "gap", "nodes", "message"]


def page(
    description: Mapping[str, Any],
    outcome: Outcome,
    tables: Mapping[str, pd.DataFrame],
    own_tables: Mapping[str, pd.DataFrame],
    pictures: Mapping[str, Sequence[Plot]],
) -> str:
    environment = Environment(
        loader=PackageLoader(__name__, "."), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.globals["printed"] = export.printed
    sections = [_section(section, tables, pictures[section.slug]) for section in outcome.sections]
    runs = outcome.listed_runs()
    about_quality = any(section.is_about_quality for section in outcome.sections)
    return environment.get_template("page.html").render(
        study=description,
        outcome=outcome,
        about_proofs=any(section.provers for section in outcome.sections),
        about_quality=about_quality,
        about_gaps=any("mean_gap" in section["summary"] for section in sections),
        about_ratios=any(_RATIOS in section["tables"] for section in sections),
        about_tests=any(_TESTS in section["tables"] for section in sections),
        zero_bests=runs.instance[runs.best_known.astype(float) == 0].nunique(),
        counting=statistics.COUNTING,
        level=significance.LEVEL,
        by_own_clock=[method.label for method in outcome.study.methods if method.clock == "reported"],
        sections=sections,
        own_tables=own_tables,
        runs=_listed(runs, about_quality),
        charts=charts(outcome),
    )


def _section(section: Section, tables: Mapping[str, pd.DataFrame], plots: Sequence[Plot]) -> dict[str, Any]:
    ratios, tests, ranks = (_rows_of(section, tables[name]) for name in ("ratios", "wilcoxon", "friedman"))
    shown: dict[str, Any] = {_RATIOS: ratios} if len(ratios) else {}
    if section.is_about_quality:
        if (by_size := layouts.by_size(section)).has_total:  # one size would repeat the summary
            shown["Deviation by size"] = by_size
        if (tests.instances > 1).any():
            shown[_TESTS] = tests
        if (ranks.instances > 1).any():
            statistic, p = (export.shown(column, ranks[column].iloc[0]) for column in ("chi_square", "p"))
            title = f"Mean ranks (Friedman's test: χ² = {statistic}, p = {p})"
            shown[title] = ranks.drop(columns=["chi_square", "p"])
    return {
        "title": section.title,
        "summary": layouts.summary([section]).drop(columns=["problem", "group"], errors="ignore"),
        "tables": shown,
        "plots": {plot.name: base64.b64encode(plot.files["svg"]).decode() for plot in plots if plot.telling},
        "instances": section.is_about_quality and layouts.by_instance(section),
    }


def _listed(runs: pd.DataFrame, about_quality: bool) -> pd.DataFrame:
    idle = [column for column in _OPTIONAL if (runs[column].isna() | runs[column].isin([""])).all()]
    listed = runs.drop(columns=["reported_seconds", "host", *idle])
    if not about_quality:
        return listed.drop(columns=["best_known", "best_known_source", "rpd"])
    for column in ("rpd", "best_known"):
        listed.insert(listed.columns.get_loc("objective") + 1, column, listed.pop(column))
    return listed


def _rows_of(section: Section, table: pd.DataFrame) -> pd.DataFrame:
    rows = table[(table.problem == section.problem) & (table.group == section.group)]
    return rows.drop(columns=["problem", "group"])
