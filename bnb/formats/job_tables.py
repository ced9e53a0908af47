"""Instances from the tables that people keep in spreadsheets."""

import re
from dataclasses import replace
from math import isclose
from typing import Any

from bnb.formats import columns, route_tables
from bnb.formats.hints import NO_MACHINE_COUNT, Hints
from bnb.formats.machine_columns import machine_names
from bnb.formats.messages import fault, located, quoted
from bnb.formats.naming import unless_indices
from bnb.formats.tables import Table
from bnb.problem import PROBLEMS, Instance
from bnb.problem.limits import MAX_OPERATIONS

_TOTAL = re.compile(r"(?:grand ?|sub-?)?(?:totals?|sums?|(?P<mean>average|mean))\b", re.IGNORECASE)
_MACHINE_COUNT = re.compile(
    r"[# ]*(?:(?:(?:number of )?machines|m)[ :=]+|(?=\d+ machines$))([1-9][0-9]{0,5})(?: machines)?",
    re.IGNORECASE,
)


def instances(table: Table, hints: Hints) -> list[Instance]:
    """The table's instance, or one for each name in its column `instance`."""
    hints = _with_title(table, hints)
    problem, machines = columns.interpret(table, hints)
    found = []
    for name, part in table.parts("instance"):
        if len(part.rows) * max(1, len(machines)) > MAX_OPERATIONS:
            raise fault(table.sheet.place, f"more than the limit of {MAX_OPERATIONS} operations")
        _refuse_total(part, machines[0] if machines else table.roles["processing"])
        fields = (
            route_tables.fields(part)
            if problem == "job-shop"
            else _job_fields(part, problem, machines, hints)
        )
        with located(table.sheet.place):
            found.append(PROBLEMS[problem](**fields, name=name or table.sheet.title))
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


def _job_fields(table: Table, problem: str, machines: list[int], hints: Hints) -> dict[str, Any]:
    """The fields of an instance whose table has a row per job."""
    roles = table.roles
    fields: dict[str, Any] = {"job_names": _job_names(table)}
    if problem == "flow-shop":
        rows = list(zip(*table.numbers(*machines), strict=True))
        return fields | {"processing": rows, "machine_names": machine_names(table, machines)}
    present = [role for role in ("processing", "release", "due", "weight") if role in roles]
    values = table.numbers(*(roles[role] for role in present), signed=[roles.get("due")])
    fields |= dict(zip(present, values, strict=True))
    if problem == "parallel":
        return fields | {"machines": _machine_count(table, hints)}
    return {"release": [0] * len(table.rows)} | fields


def _job_names(table: Table) -> list[str] | None:
    if "job" not in table.roles:
        return None
    column, lines = table.roles["job"], dict[str, int]()
    for row, name in zip(table.rows, table.texts(column), strict=True):
        if lines.setdefault(name, row.number) != row.number:
            raise table.fault(row, column, f"duplicate job {quoted(name)}: it is also in row {lines[name]}")
    return unless_indices(lines)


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
