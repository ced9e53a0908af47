"""The report as one HTML page that needs no network and no other file.

It shows only what says something about the study: times to a proof where methods prove, and deviations where
their schedules differ.
"""

import base64
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from experiments.harness import code
from experiments.report import export, findings, layouts, quality, significance, statistics
from experiments.report.outcome import OWN_BEST, Outcome, Section
from experiments.report.page.charts import charts
from experiments.report.plots import Plot

_TESTS = "Paired tests of quality"
_RATIOS = {"ratios": "Speed ratios", "node_ratios": "Node ratios"}
# Columns of the runs that are left out where they are empty throughout.
_OPTIONAL = ["bound", "gap", "nodes", "message", "root_bound"]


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
        lacking=code.lacking(description),
        about_proofs=any(section.provers for section in outcome.sections),
        about_quality=about_quality,
        about_gaps=any("mean_gap" in section["summary"] for section in sections),
        about_ratios=any(len(tables[name]) for name in _RATIOS),
        about_searches=any(section.searchers or section.bounders for section in outcome.sections),
        node_shift=statistics.NODES.shift,
        about_tests=any(title.startswith(_TESTS) for section in sections for title in section["tables"]),
        about_own_best=(runs.rpd_from == OWN_BEST).any(),
        findings=[(section, line) for section in outcome.sections if (line := findings.of(section))],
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
    shown: dict[str, Any] = {}
    for name, title in _RATIOS.items():
        ratios = tables[name][
            (tables[name].problem == section.problem) & (tables[name].group == section.group)
        ]
        if len(ratios):
            shown[title] = ratios.drop(columns=["problem", "group"])
    if section.searchers:
        shown["Nodes by size"] = layouts.nodes_by_size(section)
    parts, instances = section.parts() if section.is_about_quality else [], {}
    for part in parts:
        basis = f", from the {OWN_BEST}" * (part.rpd_from == OWN_BEST)
        by_size, tests, ranks = layouts.by_size(part), quality.paired_tests(part), quality.mean_ranks(part)
        if by_size.has_total or len(parts) > 1:  # else it would repeat the summary
            shown[f"Deviation by size{basis}"] = by_size
        if (tests.instances > 1).any():
            shown[f"{_TESTS}{basis}"] = tests
        if (ranks.instances > 1).any():
            statistic, p = (export.shown(column, ranks[column].iloc[0]) for column in ("chi_square", "p"))
            title = f"Mean ranks{basis} (Friedman's test: χ² = {statistic}, p = {p})"
            shown[title] = ranks.drop(columns=["chi_square", "p"])
        instances[f"By instance{basis}"] = layouts.by_instance(part)
    return {
        "title": section.title,
        "slug": section.slug,
        "summary": layouts.summary([section]).drop(columns=["problem", "group"], errors="ignore"),
        "tables": shown,
        "plots": {plot.name: base64.b64encode(plot.files["svg"]).decode() for plot in plots if plot.telling},
        "instances": instances,
    }


def _listed(runs: pd.DataFrame, about_quality: bool) -> pd.DataFrame:
    idle = [column for column in _OPTIONAL if (runs[column].isna() | runs[column].isin([""])).all()]
    listed = runs.drop(columns=["reported_seconds", "host", *idle])
    if not about_quality:
        return listed.drop(columns=["best_known", "best_known_source", "rpd", "rpd_from"])
    for column in ("rpd_from", "rpd", "best_known"):
        listed.insert(listed.columns.get_loc("objective") + 1, column, listed.pop(column))
    return layouts.without_idle_columns(listed)
