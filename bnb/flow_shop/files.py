"""Flow shops in files. In a table any name may head a machine, so this is where to be wary."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from string import ascii_lowercase
from typing import Any

from bnb.errors import InputError
from bnb.flow_shop.problem import FlowShop
from bnb.formats import headings, shop_layouts
from bnb.formats.headings import MACHINE_PREFIX, is_declared_machine
from bnb.formats.hints import Hints
from bnb.formats.messages import Note, listed, warn
from bnb.formats.naming import unless_indices
from bnb.formats.numerals import is_index
from bnb.formats.problem_files import Files, job_rows
from bnb.formats.tables import Table
from bnb.problem import Route

_NUMBERED_MACHINE = re.compile(r"(?:m|machine)\d+")
_NUMBERED_JOB = re.compile(r"(?:j|job|task|order)\d+")
_NUMBERED_TIME = re.compile(r"(?:p|t|d|time|duration|processing|processingtime)\d+")
_NOT_MACHINE = re.compile(
    "totals?|sum|average|mean|notes?|comments?|remarks?|description|customer|client|job|id|name|no|nr|number|"
    "index|row|order|seq|sequence|position|priority|quantity|qty|amount|count|cost|price|value|profit|"
    "colou?r|status|type|category|group|family|batch|lot|date|part|item|product|code"
)
_JOB_FIELD = re.compile(r"[prdw][ij]?|(?:processing|release|ready|due)?(?:time|date)?s?|durations?|weights?")
_TRANSPOSE = "transpose the table to a row per job"
_RESULT = re.compile("lower|upper|optimum|objective|bound|makespan|seed")


class FlowShopFiles(Files):
    json_numbers = 1
    mend = f"{Files.mend}, or put {MACHINE_PREFIX!r} before the name of a machine"

    def settle(self, table: Table, hints: Hints) -> None:
        """Among machines A, B, C and D, the last is not a due date."""
        letters = "".join(heading.lower() for heading in table.header.cells if len(heading) == 1)
        lettered = len(letters) > 3 and ascii_lowercase.startswith(letters)
        if "machine" not in table.roles and (lettered or hints.problem == self.kind.problem):
            for role, column in list(table.roles.items()):
                alone = role == "processing" and not table.other_columns
                if role not in ("job", "instance") and (len(table.heading(column)) == 1 or alone):
                    del table.roles[role]

    def claims(self, table: Table, hints: Hints) -> bool:
        fields = table.roles.keys() - {"job", "instance", "machines"}
        if "processing" in fields or (fields and len(table.other_columns) < 2):
            return False
        for column in table.other_columns:
            heading = table.heading(column)
            if not is_declared_machine(heading) and any(map(_RESULT.fullmatch, headings.words(heading))):
                raise table.column_fault(column, "belongs to a table of results or seeds, not to one of jobs")
        return True

    def durations(self, table: Table, hints: Hints) -> list[int]:
        columns = [column for column in table.other_columns if _is_machine(table, column)]
        if not columns:
            raise table.header_fault("no column holds processing times")
        _refuse_other_layouts(table, columns, hints)
        unusual = [column for column in columns if not _is_plainly_machine(table.heading(column))]
        if unusual and hints.problem is None:
            if len(columns) - len(unusual) > 1:
                table.warn_of(unusual[0], "is read as a machine; delete it if it is none")
            else:
                place, names = f"{table.sheet.place}, line {table.header.number}", map(table.heading, columns)
                warn(place, f"read as a flow shop with the machines {listed(names)}", Note)
        return columns

    def from_table(self, table: Table, durations: list[int], hints: Hints) -> dict[str, Any]:
        return {
            "job_names": table.job_names(),
            "processing": list(zip(*table.numbers(*durations), strict=True)),
            "machine_names": _machine_names(table, durations),
        }

    def to_tables(self, instances: Sequence[FlowShop]) -> Iterator[list[list[Any]]]:
        for shop in instances:
            names = shop.machine_names or _unnamed(shop.num_machines)
            plain = all(headings.is_numbered(name) and name[0].isalpha() for name in names)
            yield job_rows(
                shop, [name if plain else f"{MACHINE_PREFIX} {name}" for name in names], shop.processing
            )

    def to_text(self, instance: FlowShop) -> Iterator[str]:
        return shop_layouts.pairs(instance)

    def takes(self, routes: Sequence[Route]) -> bool:
        first = [machine for machine, _ in routes[0]]
        return len(set(first)) == len(first) and all([each for each, _ in job] == first for job in routes)

    def from_routes(self, routes: Sequence[Route], **names: Any) -> FlowShop:
        """The machines take the order of the route, and keep their names."""
        if not self.takes(routes):
            raise InputError("not a flow shop: the jobs don't all visit each machine once, in the same order")
        known = names["machine_names"]
        names["machine_names"] = unless_indices(str(known[k] if known else k) for k, _ in routes[0])
        return FlowShop([[time for _, time in job] for job in routes], **names)


def _machine_names(table: Table, columns: list[int]) -> list[str] | None:
    found: dict[str, None] = {}
    for column in columns:
        heading = str(table.heading(column))
        name = (
            heading[len(MACHINE_PREFIX) :].strip() if heading.lower().startswith(MACHINE_PREFIX) else heading
        )
        if name in found:
            raise table.column_fault(column, "appears twice")
        found[name] = None
    return None if list(found) == _unnamed(len(found)) else list(found)


def _unnamed(count: int) -> list[str]:
    """The headings of machines that have no names."""
    return [f"machine {machine}" for machine in range(count)]


def _is_plainly_machine(heading: str) -> bool:
    return is_declared_machine(heading) or headings.is_numbered(heading)


def _is_machine(table: Table, column: int) -> bool:
    heading = table.heading(column)
    if _is_plainly_machine(heading):
        return True
    words = headings.words(heading)
    if words and (words[0] in ("total", "unnamed") or all(map(_NOT_MACHINE.fullmatch, words))):
        return False
    # One cell like a number is enough, so that a mistyped time is an error and doesn't drop its machine.
    return any(re.match(r"[-+.,]?\d|#|nan$", cell, re.IGNORECASE) for cell in table.cells(column))


def _refuse_other_layouts(table: Table, columns: list[int], hints: Hints) -> None:
    keys = [headings.key(table.heading(column)) for column in columns]
    times = [column for column, key in zip(columns, keys, strict=True) if _NUMBERED_TIME.fullmatch(key)]
    if times and any(map(_NUMBERED_MACHINE.fullmatch, keys)):
        raise table.column_fault(
            times[0], "pairs times with machines; give each operation a row: job, machine, duration"
        )
    if all(map(_NUMBERED_JOB.fullmatch, keys)):
        raise table.column_fault(columns[0], f"is a job; {_TRANSPOSE}")
    jobs = list(map(headings.key, table.cells(table.roles["job"]))) if "job" in table.roles else [""]
    if len(jobs) > 1 and all(map(_JOB_FIELD.fullmatch, jobs)):
        raise table.fault(table.rows[0], table.roles["job"], f"this row is no job; {_TRANSPOSE}")
    if all(map(_NUMBERED_MACHINE.fullmatch, jobs)) and not any(map(_is_plainly_machine, table.header.cells)):
        raise table.fault(table.rows[0], table.roles["job"], f"this row is a machine; {_TRANSPOSE}")
    if "job" in table.roles or hints.problem or _is_plainly_machine(table.heading(columns[0])):
        return
    cells = table.cells(columns[0])
    if len(cells) > 1 and all(map(is_index, cells)) and all(a < b for a, b in pairwise(map(int, cells))):
        raise table.column_fault(
            columns[0], "could number the jobs or be a machine; head it 'job', or give --problem flow-shop"
        )
