"""All that a result folder derives from its journal."""

import importlib
import importlib.util
from collections.abc import Mapping
from typing import Any

import pandas as pd

from experiments.report import statistics
from experiments.report.export import to_csv, to_latex, to_markdown
from experiments.report.outcome import Outcome
from experiments.report.page import page
from experiments.report.plots import plots


def derived_files(description: Mapping[str, Any], outcome: Outcome) -> dict[str, str | bytes]:
    """The content of each file, by its path in the folder."""
    summary, ratios = statistics.summary(outcome.sections), statistics.ratios(outcome.sections)
    own = _own_tables(outcome)
    pictures = {section.slug: dict(plots(section)) for section in outcome.sections}
    files: dict[str, str | bytes] = {
        "runs.csv": to_csv(outcome.listed_runs()),
        "summary.csv": to_csv(summary),
        "conflicts.csv": to_csv(outcome.conflicts),
        "report.html": page(description, outcome, summary, ratios, own, pictures),
    }
    for name, table in {"summary": summary, "ratios": ratios, **own}.items():
        printed = statistics.without_idle_columns(table)
        files[f"tables/{name}.csv"] = to_csv(table)
        files[f"tables/{name}.md"] = to_markdown(printed)
        files[f"tables/{name}.tex"] = to_latex(printed)
    for slug, named in pictures.items():
        for name, kinds in named.items():
            files |= {f"plots/{slug}-{name}.{kind}": picture for kind, picture in kinds.items()}
    return files


def _own_tables(outcome: Outcome) -> dict[str, pd.DataFrame]:
    module = f"experiments.studies.{outcome.study.name.replace('-', '_')}"
    if not (outcome.study.built_in and outcome.finished and importlib.util.find_spec(module)):
        return {}
    return importlib.import_module(module).tables(outcome.detailed_runs())
