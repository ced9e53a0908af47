"""Parallel machines in files: a column for their number, and the text layout of Kowalczyk & Leus (2018)."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from bnb.formats.files import plain_name
from bnb.formats.hints import Hints
from bnb.formats.messages import counted, fault, located
from bnb.formats.numerals import spelt
from bnb.formats.problem_files import Files
from bnb.formats.tabular.tables import SKIP, Table
from bnb.formats.text.sections import Section
from bnb.parallel.problem import Parallel

NO_MACHINE_COUNT = "the file doesn't say how many parallel machines there are; give --machines"
_PARALLEL_NAME = re.compile(r"instance\d+_(?P<jobs>\d+)_(?P<machines>\d{1,6})_\d+", re.IGNORECASE)


class ParallelFiles(Files):
    def __init__(self, kind: type[Parallel]) -> None:
        super().__init__(kind)
        self.roles.append("machines")
        self.needed = ["processing", "machines", "weight"]

    def claims(self, table: Table, hints: Hints) -> bool:
        return "machines" in table.roles or (hints.machines or 1) > 1

    def foreign(self, table: Table) -> list[int]:
        if "release" in table.roles and not any(table.numbers(table.roles["release"])[0]):
            table.labels[table.roles.pop("release")] = SKIP
        return super().foreign(table)

    def from_table(self, table: Table, durations: list[int], hints: Hints) -> dict[str, Any]:
        table.require("processing", "due" if "due" in table.roles else "weight")
        fields = {"weight": [1] * len(table.rows)} | self.fields(table)
        return fields | {"machines": _machine_count(table, hints)}

    def to_tables(self, instances: Sequence[Parallel]) -> Iterator[list[list[Any]]]:
        for instance, (header, *rows) in zip(instances, super().to_tables(instances), strict=True):
            yield [[*header, "machines"], *([*row, instance.machines] for row in rows)]

    def from_text(self, section: Section, hints: Hints) -> Parallel | None:
        first, *lines = section.lines
        if first.words[0].lower() != "p":
            return None
        if len(first.words) != 2:
            raise section.fault("expected the header 'p JOBS'")
        for line in lines:
            if len(line.words) != 3 or line.words[0].lower() != "n":
                raise section.fault("expected 'n WEIGHT TIME'", line)
        if (jobs := section.count(first.words[1], "jobs")) != len(lines):
            raise section.fault(f"the header claims {counted(jobs, 'job')}, but there are {len(lines)}")
        weight, processing = zip(*(section.numbers(line, skip=1) for line in lines), strict=True)
        in_name = _PARALLEL_NAME.fullmatch(plain_name(section.path).stem)
        machines = section.with_machines(hints).machines
        if machines is None:
            if not in_name or int(in_name["jobs"]) != jobs:
                raise fault(section.path, NO_MACHINE_COUNT)
            machines = int(in_name["machines"])
        with located(section.place()):
            return Parallel(machines, processing, weight)

    def to_text(self, instance: Parallel) -> Iterator[str]:
        yield f"# machines: {instance.machines}"
        if instance.due:
            yield from super().to_text(instance)
            return
        yield f"p {instance.num_jobs}"
        for weight, time in zip(instance.weight, instance.processing, strict=True):
            yield f"n {spelt(weight)} {spelt(time)}"


def _machine_count(table: Table, hints: Hints) -> int:
    """The column `machines` may give the count in every row, or just once."""
    counts = table.numbers(table.roles["machines"], optional=True)[0] if "machines" in table.roles else []
    stated = [(row, count) for row, count in zip(table.rows, counts, strict=False) if count is not None]
    for row, count in stated:
        if count != stated[0][1]:
            raise table.fault(
                row, table.roles["machines"], f"{count} machines here, but {stated[0][1]} above"
            )
    if stated:
        return stated[0][1]
    if hints.machines is None:
        raise fault(table.sheet.place, f"{NO_MACHINE_COUNT} or add a column 'machines'")
    return hints.machines
