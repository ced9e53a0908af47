"""Bounds from tables: the built-in one, matched by content, and a user's, matched by name."""

import csv
import warnings
from functools import cache
from pathlib import Path

from bnb import InputWarning, Instance
from bnb.formats import read_reference
from experiments.planning.study import KnownBounds, Study

# When published.csv was last held against its sources. Better values may have appeared since.
TABLE = "the built-in table of 2026-12-31"
# How a row's source begins if nobody else has published its values.
_OURS = "bnb-scheduling"


def published(instance: Instance) -> list[KnownBounds]:
    return _published().get(instance.fingerprint, [])


def fingerprint_of(name: str) -> str:
    """The content that the benchmark of this name must have."""
    return _rows()[name]["fingerprint"]


def add_reference(study: Study, path: Path) -> None:
    study.inputs.append(str(path))
    problems = {instance.name: instance.problem for instance in study.instances}
    rows = [
        row
        for row in read_reference(path)
        if row.name in problems and row.problem in (None, problems[row.name])
    ]
    if unlisted := sorted(map(str, problems.keys() - {row.name for row in rows})):
        share = f"{len(unlisted)} of {len(problems)} instances"
        warnings.warn(f"{path}: has no row for {share}, such as {unlisted[0]!r}", InputWarning, stacklevel=2)
    for row in rows:
        study.known.setdefault(row.name, []).append(KnownBounds(row.lower, row.upper, path.name))


@cache
def _rows() -> dict[str, dict[str, str]]:
    with Path(__file__).with_name("published.csv").open(encoding="utf-8", newline="") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


@cache
def _published() -> dict[str, list[KnownBounds]]:
    return {row["fingerprint"]: [_bounds(row)] for row in _rows().values()}


def _bounds(row: dict[str, str]) -> KnownBounds:
    kind = "bounds" if row["source"].startswith(_OURS) else "published bounds"
    lower = int(row["lower"]) if row["lower"] else None
    return KnownBounds(lower, int(row["upper"]), f"{kind} of {row['name']} ({row['source']})")
