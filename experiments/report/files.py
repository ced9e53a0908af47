"""All that a result folder derives from its journal."""

import importlib
import importlib.util
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from bnb.formats.messages import printable
from experiments.report import layouts, quality, searches, statistics
from experiments.report.export import Printed, markdown_safe, to_csv, to_latex, to_markdown
from experiments.report.outcome import Outcome, Section
from experiments.report.page import page
from experiments.report.plots import plots

# Each table of a section's parts: its rows, their columns, and its layout for people where that is another.
_TABLES: dict[
    str, tuple[Callable[[Section], pd.DataFrame], list[str], Callable[[Section], Printed] | None]
] = {
    "by_instance": (quality.by_instance, quality.INSTANCE_COLUMNS, layouts.by_instance),
    "by_size": (quality.by_size, quality.SIZE_COLUMNS, layouts.by_size),
    "wilcoxon": (quality.paired_tests, quality.PAIR_COLUMNS, None),
    "friedman": (quality.mean_ranks, quality.RANK_COLUMNS, None),
}


def derived_files(description: Mapping[str, Any], outcome: Outcome) -> dict[str, str | bytes]:
    """The content of each file, by its path in the folder."""
    sections = outcome.sections
    parts = [part for section in sections for part in section.parts()]
    summary = statistics.summary(sections)
    tables = {
        "ratios": statistics.ratios([section.among_provers() for section in sections]),
        "node_ratios": searches.node_ratios(sections),
    }
    files: dict[str, str | bytes] = {
        "runs.csv": to_csv(outcome.listed_runs()),
        "details.csv": to_csv(outcome.listed_details()),
        "summary.csv": to_csv(summary),
        "conflicts.csv": to_csv(outcome.conflicts),
        **table_files("summary", summary, [("", layouts.summary(sections))]),
        **_search_files(sections),
    }
    for name, (rows_of, columns, layout) in _TABLES.items():
        table = _stacked(parts, rows_of, [*columns, "rpd_from"])
        if layout:
            files |= table_files(name, table, [(part.title, layout(part)) for part in parts])
        else:
            tables[name] = table
    own = _own_tables(outcome)
    for name, table in (tables | own).items():
        files |= table_files(name, table, [("", layouts.without_idle_columns(table))])
    pictures = {section.slug: list(plots(section, outcome.records)) for section in sections}
    for slug, drawn in pictures.items():
        files |= {
            f"plots/{slug}-{plot.name}.{kind}": data for plot in drawn for kind, data in plot.files.items()
        }
    return files | {"report.html": page(description, outcome, tables, own, pictures)}


def _search_files(sections: Sequence[Section]) -> dict[str, str]:
    searching = [each for each in sections if each.searchers]
    nodes = _stacked(searching, searches.by_size, searches.SIZE_COLUMNS)
    files = table_files(
        "nodes_by_size", nodes, [(each.title, layouts.nodes_by_size(each)) for each in searching]
    )
    for section in sections:  # a file each, as their classes differ
        table = searches.by_class(section)
        files |= table_files(f"by_class-{section.slug}", table, [("", layouts.by_class(table))])
    return files


def _stacked(
    sections: Sequence[Section], rows_of: Callable[[Section], pd.DataFrame], columns: list[str]
) -> pd.DataFrame:
    parts = [
        rows_of(each).assign(problem=each.problem, group=each.group, rpd_from=each.rpd_from)
        for each in sections
    ]
    parts, columns = [part for part in parts if len(part)], ["problem", "group", *columns]
    return pd.concat(parts, ignore_index=True)[columns] if parts else pd.DataFrame(columns=columns)


def table_files(
    name: str, table: pd.DataFrame, parts: Sequence[tuple[str, pd.DataFrame | Printed]]
) -> dict[str, str]:
    """`parts` is what people get to see of the table, with titles. A single part needs none."""
    markdown, latex = [], []
    for title, part in parts:
        titled = len(parts) > 1
        markdown.append(f"### {markdown_safe(printable(title))}\n\n" * titled + to_markdown(part))
        latex.append(f"% {printable(title)}\n" * titled + to_latex(part))
    return {
        f"tables/{name}.csv": to_csv(table),
        f"tables/{name}.md": "\n".join(markdown),
        f"tables/{name}.tex": "\n".join(latex),
    }


def _own_tables(outcome: Outcome) -> dict[str, pd.DataFrame]:
    module = f"experiments.studies.{outcome.study.name.replace('-', '_')}"
    if not (outcome.study.built_in and outcome.finished and importlib.util.find_spec(module)):
        return {}
    return importlib.import_module(module).tables(outcome.detailed_runs())
