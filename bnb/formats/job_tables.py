"""Instances from the tables that people keep in spreadsheets."""

import re
from dataclasses import replace
from math import isclose

from bnb.formats import columns
from bnb.formats.hints import Hints
from bnb.formats.messages import fault, located
from bnb.formats.tables import Table
from bnb.problem import Instance
from bnb.problem.limits import MAX_OPERATIONS

_TOTAL = re.compile(r"(?:grand ?|sub-?)?(?:totals?|sums?|(?P<mean>average|mean))\b", re.IGNORECASE)
_MACHINE_COUNT = re.compile(
    r"[# ]*(?:(?:(?:number of )?machines|m)[ :=]+|(?=\d+ machines$))([1-9][0-9]{0,5})(?: machines)?",
    re.IGNORECASE,
)


def instances(table: Table, hints: Hints) -> list[Instance]:
    """The table's instance, or one for each name in its column `instance`."""
    hints = _with_title(table, hints)
    files, durations = columns.interpret(table, hints)
    found = []
    for name, part in table.parts("instance"):
        if len(part.rows) * len(durations) > MAX_OPERATIONS:
            raise fault(table.sheet.place, f"more than the limit of {MAX_OPERATIONS} operations")
        _refuse_total(part, durations[0])
        fields = files.from_table(part, durations, hints)
        with located(table.sheet.place):
            found.append(files.kind(**fields, name=name or table.sheet.title))
    return found


def _with_title(table: Table, hints: Hints) -> Hints:
    """A line such as "machines: 3" above the header is no mere title."""
    for row in table.sheet.rows[: table.sheet.rows.index(table.header)]:
        if stated := _MACHINE_COUNT.fullmatch(" ".join(row.cells)):
            if hints.machines not in (None, int(stated[1])):
                place = f"{table.sheet.place}, line {row.number}"
                raise fault(place, f"there are {stated[1]} machines, not the {hints.machines} of --machines")
            return replace(hints, machines=int(stated[1]))
    return hints


def _refuse_total(table: Table, column: int) -> None:
    """A row of sums or means would pass for a job."""
    if "job" not in table.roles:
        return
    job = table.roles["job"]
    for position, name in enumerate(table.cells(job)):
        if position and (total := _TOTAL.match(name)):
            times = table.numbers(column, optional=True)[0][: position + 1]
            if None in times or _sums_up(float(times[-1]), list(map(float, times[:-1])), bool(total["mean"])):
                raise table.fault(table.rows[position], job, "this row holds totals and is no job; delete it")
            return


def _sums_up(value: float, above: list[float], mean: bool) -> bool:
    return isclose(value, sum(above) / len(above), rel_tol=0.01) if mean else isclose(value, sum(above))
