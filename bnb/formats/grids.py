"""Tables that are turned or joined before they are read: a row per machine, or times and routes apart."""

import re
from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

from bnb.errors import InputError
from bnb.formats import columns, headings, tables
from bnb.formats.columns import vocabulary
from bnb.formats.hints import Hints
from bnb.formats.matrices import is_route
from bnb.formats.messages import Note, fault, held, quoted, warn
from bnb.formats.naming import gist
from bnb.formats.numerals import is_index, is_numeral
from bnb.formats.sheets import Row, Sheet
from bnb.formats.tables import Table
from bnb.problem import PROBLEMS

# Evidence that a sheet holds routes: each cell could be a machine, each row lists all, or the title says so.
_POSSIBLE, _LIKELY, _STATED = 1, 2, 3
_ROUTE_WORD = re.compile("m|machines?|resources?|rout(?:e|ing)s?|sequences?|seq|orders?|ordering")
_FILLER = re.compile("matrix|table|of|job|jobs|operations?|ops?|task|data|id|ids")


class Grid(NamedTuple):
    """A row per job, under headings that have no role."""

    table: Table
    columns: list[int]

    @property
    def cells(self) -> list[list[str]]:
        return [[row.cells[column] for column in self.columns] for row in self.table.rows]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.table.rows), len(self.columns)


def under_blank_header(sheet: Sheet) -> Sheet:
    """A sheet without headings gets some, with an empty corner above a first column of names."""
    margin, width = min(map(tables.indent, sheet.rows)), max(len(row.cells) for row in sheet.rows)
    has_names = not any(is_numeral(row.cells[margin]) for row in sheet.rows)
    labels = margin + (has_names and any(is_numeral(row.cells[-1]) for row in sheet.rows))
    return sheet._replace(header=Row(0, [""] * labels + list(map(str, range(width - labels)))))


def by_job(table: Table) -> Sheet | None:
    """The table turned, for --format machine-rows. None if its headings say that a row is a job already."""
    corner, *others = table.header.cells
    side = table.cells(0)
    if _are_headings(others) or (table.roles.get("job") == 0 and not _are_headings(side)):
        return None
    skip = int(not corner or 0 in table.roles.values() or not any(map(is_numeral, side)))
    lines = [table.header, *table.rows]
    rows = [["job", *(side if skip else map(str, range(len(side))))]]
    rows += ([row.cells[column] for row in lines] for column in range(skip, len(table.header.cells)))
    return _derived(table, rows, lambda number, k: table.sheet.cell(lines[k], max(0, number + skip - 1)))


def _are_headings(cells: list[str]) -> bool:
    """A lone letter is more often the name of a job."""
    known = vocabulary().count(cells)
    return known > 1 or known == len(cells) > 0 or any(map(headings.is_numbered_machine, cells))


def _derived(table: Table, rows: list[list[str]], origin: Callable[[int, int], str]) -> Sheet:
    """A sheet whose first row is its header, and whose cells keep their old places in messages."""
    numbered = [Row(number, cells) for number, cells in enumerate(rows)]
    return table.sheet._replace(rows=numbered, header=numbered[0], origin=origin)


def joined(found: list[Sheet], hints: Hints) -> list[Sheet]:
    """The sheets, with each one of routes joined to the one of times that has its shape."""
    grids = {sheet.place: list(_grids(sheet)) for sheet in found}
    evidence = {sheet.place: _evidence(sheet, grids[sheet.place], hints) for sheet in found}
    strongest = max(evidence.values())
    result = {sheet.place: sheet for sheet in found}
    for place in (place for place in grids if evidence[place] == strongest > 0):
        partners = {
            times.table.sheet.place: (times, routes)
            for other in grids
            if evidence[other] < strongest
            for times, routes in reversed(list(product(grids[other], grids[place])))
            if times.shape == routes.shape
            and (times.table.header.number or times.cells[0] != routes.cells[0] or not times.table.roles)
        }
        if not partners:
            continue
        if hints.layout == "machine-rows":
            raise fault(place, "routes need a row per job, so --format machine-rows doesn't fit")
        if strongest == _POSSIBLE and hints.layout != "two-matrices":
            cause = (
                "the routes of another sheet's times (--format two-matrices), or times (--problem flow-shop)"
            )
            raise fault(place, f"this could hold {cause}")
        if len(partners) > 1 or not partners.keys() <= result.keys():
            raise fault(place, "it isn't clear to which times these routes belong; keep one sheet of each")
        ((other, (times, routes)),) = partners.items()
        if strongest == _LIKELY:
            warn(place, f"read as the routes of the times in {quoted(str(times.table.sheet.title))}", Note)
        del result[other]
        result[place] = _join(times, routes)
    return list(result.values())


def is_titled_as_addition(sheet: Sheet) -> bool:
    """Whether the title is such as 'Setup times' or 'Machines', and so names no instance."""
    title = sheet.title or ""
    words = [
        word for word in headings.words(title) if not re.fullmatch(f"{_FILLER.pattern}|times?|dates?", word)
    ]
    return _is_titled_as_routes(sheet) or (len(words) == 1 and headings.is_constraint(words[0]))


def _is_titled_as_routes(sheet: Sheet) -> bool:
    words = [word for word in headings.words(sheet.title or "") if not _FILLER.fullmatch(word)]
    return all(map(_ROUTE_WORD.fullmatch, words)) and words not in ([], ["orders"])


def _grids(sheet: Sheet) -> Iterator[Grid]:
    """With the header, if there is one, and without: a first route of 0, 1, 2 looks like one."""
    header = tables.find_header(sheet, vocabulary())
    bare = header is None or all(map(is_numeral, header.cells[tables.indent(header) :]))
    for each in [sheet] * bool(header) + [under_blank_header(sheet)] * bare:
        try:
            with held():
                table = tables.under_header(each, each.header or header or sheet.rows[0], vocabulary())
        except InputError:
            continue  # no grid; if the sheet is read on its own, the error comes again
        if columns.find_jobs(table).keys().isdisjoint(("machine", "processing")):
            yield Grid(table, [k for k in table.other_columns if not columns.is_remark(table.heading(k))])


def _evidence(sheet: Sheet, grids: list[Grid], hints: Hints) -> int:
    if grids and _is_titled_as_routes(sheet):
        return _STATED
    if not grids or min(grids[0].shape) < 2 or (hints.problem and PROBLEMS[hints.problem].permutation):
        return 0
    width = grids[0].shape[1]
    rows = [[re.sub("^(?:m|machine)", "", gist(cell)) for cell in row if cell] for row in grids[0].cells]
    if not all(row and all(map(is_index, row)) for row in rows):
        return _LIKELY * all(sorted(row) == sorted(rows[0]) and not any(map(is_numeral, row)) for row in rows)
    numbers = [list(map(int, row)) for row in rows]
    if all(map(is_route, numbers)):
        return _LIKELY
    used = {machine for row in numbers for machine in row}
    return _POSSIBLE * (max(used) <= width or max(used) < len(used) <= 2 * width)


def _join(times: Grid, routes: Grid) -> Sheet:
    """A row per job, with the columns 'machine 1', 'time 1' and so on, and then all other columns of both."""
    left, right = times.table, routes.table
    names, others = (each.cells(each.roles["job"]) if "job" in each.roles else [] for each in (left, right))
    rows = right.rows
    if not set(names).isdisjoint(others):
        if missing := set(names).difference(others):
            raise fault(right.sheet.place, f"the job {quoted(min(missing))} has times, but no route here")
        rows = list(map(dict(zip(others, rows, strict=True)).__getitem__, names))
    for table in (left, right):
        tables.account_for(table.sheet, tables.side_rows(table.sheet, table.header))
    # Times stand in the order of the route, unless their headings are the very names that the routes use.
    by_name = {left.heading(k): k for k in times.columns if not is_numeral(left.heading(k))}
    if not all(cell in by_name for row in routes.cells for cell in row if cell):
        if all(map(headings.is_numbered_machine, by_name or [""])):
            warn(
                left.header_place, "machines head the times, but a job's are taken in the order of its route"
            )
        by_name = {}
    named = left if "job" in left.roles or "job" not in right.roles else right
    rest = [
        (table, k)
        for table, taken in (times, routes)
        for k in range(len(table.header.cells))
        if k not in taken and (table is named or k != table.roles.get("job"))
    ]

    def sources(job: int) -> list[tuple[Table, Row, int]]:
        """For the header, the job is -1."""
        time, route = (left.rows[job], rows[job]) if job >= 0 else (left.header, right.header)
        found = [(table, time if table is left else route, k) for table, k in rest]
        for step, position in zip(routes.columns, times.columns, strict=True):
            found += [(right, route, step), (left, time, by_name.get(route.cells[step], position))]
        return found

    def origin(number: int, column: int) -> str:
        table, row, k = sources(number - 1)[column]
        return table.sheet.cell(row, k)

    header = ["job" if k == table.roles.get("job") else table.heading(k) for table, k in rest]
    header += [f"{word} {k + 1}" for k in range(len(times.columns)) for word in ("machine", "time")]
    body = ([row.cells[k] for _, row, k in sources(job)] for job in range(len(rows)))
    return _derived(left, [header, *body], origin)
