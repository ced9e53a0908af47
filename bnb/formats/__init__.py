"""Read instances from files, folders and built-in names."""

import json
import re
from dataclasses import replace
from os import PathLike
from pathlib import Path

from bnb import taillard
from bnb.instances import FlowShop, Instance, JobShop, Parallel


def read_all(
    source: str | PathLike[str],
    *,
    problem: str | None = None,
    format: str | None = None,
    machines: int | None = None,
    only: str | None = None,
) -> list[Instance]:
    """Every instance in a file, or the one of a built-in name."""
    path = Path(source)
    if not path.exists() and (built_in := taillard.by_name(str(source))):
        return [built_in]
    lines = [line for line in path.read_text().splitlines() if line.strip() and not line.startswith("#")]
    if path.suffix in (".json", ".jsonl"):
        return [Instance.from_dict(data.get("instance", data)) for data in map(json.loads, lines)]
    rows = [row for line in lines if (row := [int(word) for word in re.findall(r"\d+", line)])][1:]
    found: Instance
    if lines[0].startswith("p"):
        count = machines or int(path.stem.split("_")[2])
        found = Parallel(count, [row[1] for row in rows], [row[0] for row in rows])
    elif lines[0].startswith("number"):
        found = FlowShop(list(zip(*rows, strict=True)))
    elif problem != "job-shop" and all(row[::2] == rows[0][::2] for row in rows):
        found = FlowShop([row[1::2] for row in rows])
    else:
        found = JobShop([list(zip(row[::2], row[1::2], strict=True)) for row in rows])
    return [replace(found, name=path.stem)]


def read(source: str | PathLike[str]) -> Instance:
    """The one instance in a file, or of a built-in name."""
    (instance,) = read_all(source)
    return instance
