"""Bounds from tables: the published ones, matched by content, and a user's, matched by name."""

import csv
import warnings
from functools import cache
from pathlib import Path

from bnb import InputWarning, Instance
from bnb.formats import read_reference
from experiments.planning.study import KnownBounds, Study


def published(instance: Instance) -> list[KnownBounds]:
    return _published().get(instance.fingerprint, [])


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
def _published() -> dict[str, list[KnownBounds]]:
    with Path(__file__).with_name("published.csv").open(encoding="utf-8", newline="") as file:
        return {
            row["fingerprint"]: [
                KnownBounds(
                    int(row["lower"]) if row["lower"] else None,
                    int(row["upper"]) if row["upper"] else None,
                    f"published bounds of {row['name']} ({row['source']})",
                )
            ]
            for row in csv.DictReader(file)
        }
