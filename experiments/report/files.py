"""Write all that a result folder derives from its journal."""

import importlib
import importlib.util
from contextlib import suppress
from pathlib import Path

import pandas as pd

from bnb.formats import write_atomically
from experiments.folder import Folder
from experiments.report import statistics
from experiments.report.export import to_csv, to_latex, to_markdown
from experiments.report.outcome import Outcome
from experiments.report.page import page
from experiments.report.plots import plots

# Lists the tables and plots that were written, so that outdated ones go and a user's own files stay.
_MANIFEST = ".bnb-derived"


def write_report(folder: Folder, outcome: Outcome) -> None:
    summary = statistics.summary(outcome.sections)
    for name, table in (
        ("runs", outcome.listed_runs()),
        ("summary", summary),
        ("conflicts", outcome.conflicts),
    ):
        write_atomically(folder.path / f"{name}.csv", to_csv(table))

    ratios, own = statistics.ratios(outcome.sections), _own_tables(outcome)
    pictures = {section.slug: dict(plots(section)) for section in outcome.sections}
    files: dict[str, str | bytes] = {}
    for name, table in {"summary": summary, "ratios": ratios, **own}.items():
        printed = statistics.without_idle_columns(table)
        files |= {f"tables/{name}.csv": to_csv(table), f"tables/{name}.md": to_markdown(printed)}
        files[f"tables/{name}.tex"] = to_latex(printed)
    for slug, named in pictures.items():
        files |= {
            f"plots/{slug}-{name}.{kind}": data
            for name, kinds in named.items()
            for kind, data in kinds.items()
        }
    _replace_derived(folder.path, files)
    write_atomically(
        folder.path / "report.html", page(folder.description(), outcome, summary, ratios, own, pictures)
    )


def _own_tables(outcome: Outcome) -> dict[str, pd.DataFrame]:
    module = f"experiments.studies.{outcome.study.name.replace('-', '_')}"
    if not (outcome.study.built_in and outcome.finished and importlib.util.find_spec(module)):
        return {}
    return importlib.import_module(module).tables(outcome.detailed_runs())


def _replace_derived(root: Path, files: dict[str, str | bytes]) -> None:
    earlier: list[str] = []
    with suppress(OSError, ValueError):
        earlier = (root / _MANIFEST).read_text().splitlines()
    for place in ("tables", "plots"):
        (root / place).mkdir(exist_ok=True)
        for path in (root / place).iterdir():
            if f"{place}/{path.name}" in earlier and f"{place}/{path.name}" not in files:
                path.unlink()
    write_atomically(root / _MANIFEST, "".join(f"{name}\n" for name in files))
    for name, content in files.items():
        write_atomically(root / name, content)
