"""The tardiness problem in files."""

from collections.abc import Iterator
from typing import Any

from bnb.formats.hints import Hints
from bnb.formats.messages import located
from bnb.formats.numerals import spelt
from bnb.formats.problem_files import Files
from bnb.formats.sections import Section
from bnb.formats.tables import Table
from bnb.tardiness.problem import Tardiness


class TardinessFiles(Files):
    def __init__(self, kind: type[Tardiness]) -> None:
        super().__init__(kind)
        self.needed = ["processing", "due"]

    def claims(self, table: Table, hints: Hints) -> bool:
        if {"processing", "due", "weight"} <= table.roles.keys() and hints.machines is None:
            cause = "beside due dates means weighted tardiness, which bnb doesn't solve"
            raise table.column_fault(table.roles["weight"], cause)
        return False

    def from_table(self, table: Table, durations: list[int], hints: Hints) -> dict[str, Any]:
        return {"release": [0] * len(table.rows)} | super().from_table(table, durations, hints)

    def from_text(self, section: Section, hints: Hints) -> Tardiness | None:
        if section.facts.get("problem") != self.kind.problem:
            return None
        rows = []
        for line in section.job_lines("JOBS", "PROCESSING RELEASE DUE"):
            rows.append(section.numbers(line, signed=True))
            if (least := min(rows[-1][:2])) < 0:
                raise section.fault(line, f"{least} is negative, which only a due date may be")
        with located(section.place(section.lines[0])):
            return Tardiness(*zip(*rows, strict=True))

    def to_text(self, instance: Tardiness) -> Iterator[str]:
        yield "# the number of jobs, then per job its processing time, release date and due date"
        yield str(instance.num_jobs)
        for row in zip(instance.processing, instance.release, instance.due, strict=True):
            yield " ".join(map(spelt, row))
