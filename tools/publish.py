"""Copy finished studies to results/, and their figures into the README and the docs.

    python -m tools.publish out/results

A page asks for figures with `<!-- figures: STUDY/TABLE -->` or `<!-- figures: headline -->`, and a closing
`<!-- end -->`. Journals stay behind: they are large, and hold public instances that aren't ours to ship.
"""

import re
import shutil
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.harness.folder import Folder, environment
from experiments.report.export import to_csv, to_markdown
from experiments.report.outcome import Outcome, Section
from experiments.report.plots import overview

ROOT = Path(__file__).parents[1]
RESULTS = ROOT / "results"
PAGES = [ROOT / "README.md", ROOT / "docs" / "benchmarks.md"]

# Per study, the groups whose ratios the README shows; the first is also in its picture.
HEADLINES = {
    "tardiness": ["60 to 200 jobs", "baselines"],
    "parallel": ["against mip"],
    "flow-shop": ["10 machines", "baselines"],
    "job-shop": ["one thread", "two threads"],
}

_COPIED = ("runs.csv", "conflicts.csv", "tables/*.csv", "tables/*.md", "plots/*.svg")
_FIGURES = re.compile(r"(<!-- figures: (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)


def main(folders: Path) -> None:
    sections: dict[tuple[str, str], Section] = {}
    for path in sorted(folders.iterdir()):
        folder = Folder(path)
        outcome = Outcome(folder.study(), folder.records())
        if outcome.unfinished or not outcome.sound:
            sys.exit(f"{path} has unfinished runs, conflicts or errors")
        _copy(folder, RESULTS / path.name)
        sections |= {(path.name, section.group): section for section in outcome.sections}
    shown = [sections.get((study, groups[0])) for study, groups in HEADLINES.items()]
    if all(shown):
        (RESULTS / "overview.svg").write_bytes(overview(list(filter(None, shown))))
    _fill_pages()


def publish_tables(name: str, description: str, command: str, tables: Mapping[str, pd.DataFrame]) -> None:
    """Publish a measurement that is no study."""
    target = RESULTS / name
    shutil.rmtree(target, ignore_errors=True)
    (target / "tables").mkdir(parents=True)
    for title, table in tables.items():
        (target / "tables" / f"{title}.csv").write_text(to_csv(table), encoding="utf-8")
        (target / "tables" / f"{title}.md").write_text(to_markdown(table), encoding="utf-8")
    _write_readme(target, {"name": name, "description": description, "command": command, **environment()})
    _fill_pages()


def _fill_pages() -> None:
    for page in PAGES:
        page.write_text(filled(page.read_text(encoding="utf-8")), encoding="utf-8")


def filled(text: str) -> str:
    """The page with the figures that results/ holds now."""
    return _FIGURES.sub(lambda block: f"{block[1]}\n{_figures(block[2])}\n{block[3]}", text)


def _copy(folder: Folder, target: Path) -> None:
    shutil.rmtree(target, ignore_errors=True)
    for file in (file for pattern in _COPIED for file in folder.path.glob(pattern)):
        copy = target / file.relative_to(folder.path)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy)
    _write_readme(target, folder.description())


def _write_readme(target: Path, study: Mapping[str, Any]) -> None:
    machine = "{processor}, {cores} cores, {memory_gb} GB, {system}".format(**study["machine"])
    versions = ", ".join(f"{name} {version}" for name, version in study["versions"].items())
    about = "# {name}\n\n{description}\n\n```sh\n{command}\n```\n\n".format(**study)
    about += f"{machine}.\n{versions}.\n"
    (target / "README.md").write_text(about, encoding="utf-8")


def _figures(name: str) -> str:
    if name == "headline":
        return to_markdown(pd.DataFrame(_headline_rows()))
    study, table = name.split("/")
    return (RESULTS / study / "tables" / f"{table}.md").read_text(encoding="utf-8")


def _headline_rows() -> Iterator[dict[str, Any]]:
    for study, groups in HEADLINES.items():
        summary = pd.read_csv(RESULTS / study / "tables/summary.csv", index_col=["group", "method"])
        ratios = pd.read_csv(RESULTS / study / "tables/ratios.csv")
        for pair in ratios[ratios.group.isin(groups)].itertuples():
            if "bnb" in (pair.faster, pair.slower):
                won = pair.faster == "bnb"
                rival = pair.slower if won else pair.faster
                times = f"{pair.ratio:.1f}" if pair.ratio < 100 else f"{pair.ratio:,.0f}"
                yield {
                    "problem": study,
                    "against": rival + (", both on two threads" if pair.group == "two threads" else ""),
                    "instances": pair.instances,
                    "bnb proves": summary.proven[pair.group, "bnb"],
                    "it proves": summary.proven[pair.group, rival],
                    "bnb is": f"{times} times {'faster' if won else 'slower'}",
                }


if __name__ == "__main__":
    main(Path(sys.argv[1]))
