"""Which columns of a flow shop's table are machines. Any name may be one, so this is where to be wary."""

import re
from itertools import pairwise
from string import ascii_lowercase

from bnb.formats import headings
from bnb.formats.headings import MACHINE_PREFIX, is_declared_machine
from bnb.formats.hints import Hints
from bnb.formats.messages import Note, fault, listed, warn
from bnb.formats.numerals import is_index
from bnb.formats.tables import Table

_NUMBERED = re.compile(r"(?:m|mc|mach|machine|stage|station|op|operation|step|p|t|time|processing)?\d+")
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


def is_numbered(heading: str) -> bool:
    return bool(_NUMBERED.fullmatch(headings.key(heading)))


def are_lettered(table: Table) -> bool:
    """Among machines A, B, C and D, the last is not a due date."""
    letters = "".join(heading.lower() for heading in table.header.cells if len(heading) == 1)
    return len(letters) > 3 and ascii_lowercase.startswith(letters)


def find(table: Table, hints: Hints) -> list[int]:
    columns = [column for column in table.other_columns if _is_machine(table, column)]
    place = f"{table.sheet.place}, line {table.header.number}"
    if not columns:
        raise fault(place, "no column holds processing times")
    _refuse_other_layouts(table, columns, hints)
    unusual = [column for column in columns if not _is_plainly_machine(table.heading(column))]
    if unusual and hints.problem is None:
        if len(columns) - len(unusual) > 1:
            table.warn_of(unusual[0], "is read as a machine; delete it if it is none")
        else:
            warn(place, f"read as a flow shop with the machines {listed(map(table.heading, columns))}", Note)
    return columns


def machine_names(table: Table, columns: list[int]) -> list[str] | None:
    found: dict[str, None] = {}
    for column in columns:
        heading = str(table.heading(column))
        name = (
            heading[len(MACHINE_PREFIX) :].strip() if heading.lower().startswith(MACHINE_PREFIX) else heading
        )
        if name in found:
            raise table.column_fault(column, "appears twice")
        found[name] = None
    return None if list(found) == unnamed(len(found)) else list(found)


def unnamed(count: int) -> list[str]:
    """The headings of machines that have no names."""
    return [f"machine {machine}" for machine in range(count)]


def _is_plainly_machine(heading: str) -> bool:
    return is_declared_machine(heading) or is_numbered(heading)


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
