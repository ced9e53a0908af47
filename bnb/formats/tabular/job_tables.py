"""Instances from the tables that people keep in spreadsheets."""

import re

from bnb.formats import headings
from bnb.formats.hints import Hints
from bnb.formats.messages import check_limit, located, warn
from bnb.formats.signs import ends_in_total
from bnb.formats.tabular import columns, grids, tables
from bnb.formats.tabular.sheets import Sheet
from bnb.formats.tabular.tables import Table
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
        check_limit(table.sheet.place, len(part.rows) * len(durations), MAX_OPERATIONS, "operations")
        _screen_rows(part, durations)
        fields = files.from_table(part, durations, hints)
        with located(table.sheet.place):
            found.append(files.kind(**fields, name=name or table.sheet.title))
    table.account()
    return found


def _screen_rows(table: Table, durations: list[int]) -> None:
    """A row of totals would pass for a job, and so would a 'Setup' among jobs with numbers in their names."""
    job = table.roles.get("job")
    names = [""] * len(table.rows) if job is None else table.cells(job)
    odd = [k for k, name in enumerate(names) if not name[-1:].isdigit() and len(name) != 1]
    for k in [k for k in range(1, len(names)) if headings.TOTAL.match(names[k])][:1]:
        times = table.numbers(durations[0], optional=True)[0][: k + 1]
        is_mean = names[k].lower().startswith(("average", "mean"))
        if None in times or ends_in_total(times, mean=is_mean):
            raise table.fault(table.rows[k], job or 0, "this row holds totals and is no job; delete it")
    if len(names) < 3 or len(set(names)) not in (1, len(names)) or not odd:
        return
    place, doubt = (
        table.sheet.cell(table.rows[odd[-1]], job or 0),
        "this row is read as a job; delete it if it holds",
    )
    if len(odd) == 1 and headings.is_constraint(names[odd[0]]) and len(durations) > 1:
        warn(place, f"{doubt} something else")
    elif odd[-1] == len(names) - 1 and odd[-1] * len(durations) >= 4:
        columns = table.numbers(*durations, optional=True)
        if all(times[-1] and None not in times and ends_in_total(times) for times in columns):
            warn(place, f"{doubt} totals")
