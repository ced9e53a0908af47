"""Instances from the tables that people keep in spreadsheets."""

import re
from math import isclose

from bnb.formats import columns, grids, headings, tables
from bnb.formats.hints import Hints
from bnb.formats.messages import fault, located, warn
from bnb.formats.sheets import Sheet
from bnb.formats.tables import Table
from bnb.problem import Instance
from bnb.problem.limits import MAX_OPERATIONS

_MACHINE_COUNT = re.compile(
    r"[# ]*(?:(?:(?:number of )?machines|m)[ :=]+|(?=\d+ machines$))([1-9][0-9]{0,5})(?: machines)?",
    re.IGNORECASE,
)


def instances(sheet: Sheet, hints: Hints) -> list[Instance]:
    """The instance under the sheet's header, or one for each name in its column `instance`."""
    table = tables.under_header(sheet, columns.vocabulary())
    for row in list(table.titles):
        if stated := _MACHINE_COUNT.fullmatch(" ".join(filter(None, row.cells))):
            hints = hints.with_machines(int(stated[1]), sheet.line(row))
            table.titles.remove(row)
    table.account_for_titles()
    if hints.layout == "machine-rows" and (turned := grids.by_job(table)):
        table = tables.under_header(turned, columns.vocabulary())
    files, durations = columns.interpret(table, hints)
    found = []
    for name, part in table.parts("instance"):
        if len(part.rows) * len(durations) > MAX_OPERATIONS:
            raise fault(table.sheet.place, f"more than the limit of {MAX_OPERATIONS} operations")
        _refuse_total(part, durations[0])
        fields = files.from_table(part, durations, hints)
        _doubt_odd_rows(part, durations)
        with located(table.sheet.place):
            found.append(files.kind(**fields, name=name or table.sheet.title))
    table.account()
    return found


def _refuse_total(table: Table, column: int) -> None:
    """A row of sums or means would pass for a job."""
    if "job" not in table.roles:
        return
    job = table.roles["job"]
    for position, name in enumerate(table.cells(job)):
        if position and (total := headings.TOTAL.match(name)):
            times = table.numbers(column, optional=True)[0][: position + 1]
            if None in times or _sums_up(float(times[-1]), list(map(float, times[:-1])), bool(total["mean"])):
                raise table.fault(table.rows[position], job, "this row holds totals and is no job; delete it")
            return


def _sums_up(value: float, above: list[float], mean: bool) -> bool:
    return isclose(value, sum(above) / len(above), rel_tol=0.01) if mean else isclose(value, sum(above))


def _doubt_odd_rows(table: Table, durations: list[int]) -> None:
    """Among jobs with numbers in their names, a 'Setup' is suspect. So is a last row that sums the others."""
    job = table.roles.get("job")
    names = [""] * len(table.rows) if job is None else table.cells(job)
    odd = [k for k, name in enumerate(names) if not name[-1:].isdigit() and len(name) != 1]
    if len(names) < 3 or len(set(names)) not in (1, len(names)) or not odd:
        return
    is_setting = len(odd) == 1 and headings.is_constraint(names[odd[0]]) and len(durations) > 1
    if not is_setting:
        if odd[-1] < len(names) - 1 or (len(names) - 1) * len(durations) < 4:
            return
        for *above, last in table.numbers(*durations, optional=True):
            if not last or None in above or not _sums_up(float(last), list(map(float, above)), False):
                return
    place = table.sheet.cell(table.rows[odd[-1]], job or 0)
    warn(
        place,
        f"this row is read as a job; delete it if it holds {'something else' if is_setting else 'totals'}",
    )
