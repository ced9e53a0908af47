"""Tables that are turned or joined before they are read: a row per machine, or times and routes apart."""

import re
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from bnb.errors import InputError
from bnb.formats import headings
from bnb.formats.hints import Hints
from bnb.formats.messages import Note, fault, held, quoted, warn
from bnb.formats.naming import gist
from bnb.formats.numerals import is_index, is_numeral
from bnb.formats.signs import is_route
from bnb.formats.tabular import columns, headers, sheets, tables
from bnb.formats.tabular.columns import vocabulary
from bnb.formats.tabular.sheets import Row, Sheet
from bnb.formats.tabular.tables import Table
from bnb.problem import PROBLEMS

# Evidence that a sheet holds routes: each cell could be a machine, each row lists all, or the title says so.
_POSSIBLE, _LIKELY, _STATED = 1, 2, 3
# Blocks are laid out by hand, and looking for them reads a sheet several times.
_MOST_CELLS = 200_000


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
    return table.sheet.rebuilt(rows, lambda number, k: table.sheet.cell(lines[k], max(0, number + skip - 1)))


def _are_headings(cells: list[str]) -> bool:
    """A lone letter is more often the name of a job."""
    known = vocabulary().count(cells)
    return known > 1 or known == len(cells) > 0 or any(map(headings.is_numbered_machine, cells))


def joined(found: list[Sheet], hints: Hints) -> list[Sheet]:
    """The sheets, with each one of routes joined to the one of times that has its shape."""
    grids = [list(_grids(sheet)) for sheet in found]
    evidence = [_evidence(each, hints) for each in grids]
    strongest, result = max(evidence), dict(enumerate(found))
    for k in (k for k in range(len(found)) if evidence[k] == strongest > 0):
        partners = {
            other: (times, routes)
            for other in range(len(found))
            if evidence[other] < strongest
            for times, routes in reversed(list(product(grids[other], grids[k])))
            if times.shape == routes.shape
            and (times.table.header.number or times.cells[0] != routes.cells[0] or not times.table.roles)
        }
        if not partners:
            continue
        place = found[k].place
        if hints.layout == "machine-rows":
            raise fault(place, "routes need a row per job, so --format machine-rows doesn't fit")
        if strongest == _POSSIBLE and hints.layout != "two-matrices":
            cause = "the routes of the other times (--format two-matrices), or times (--problem flow-shop)"
            raise fault(place, f"this could hold {cause}")
        if len(partners) > 1 or not partners.keys() <= result.keys():
            raise fault(place, "it isn't clear to which times these routes belong; keep one sheet of each")
        ((other, (times, routes)),) = partners.items()
        if strongest == _LIKELY:
            whose = quoted(title) if (title := found[other].title) else "the other block"
            warn(place, f"read as the routes of the times in {whose}", Note)
        del result[other]
        result[k] = _join(times, routes)
    return list(result.values())


def from_blocks(sheet: Sheet, hints: Hints) -> Sheet | None:
    """Times and routes as two blocks of one sheet, joined. The second must be marked off by headings."""
    rows, margin, width = sheet.rows, sheet.margin, max((len(row.cells) for row in sheet.rows), default=0)
    if len(rows) < 3 or len(rows) * width > _MOST_CELLS:
        return None
    cuts = []  # the blocks have one shape, so they part near the middle
    for shift in (0, 1, -1, 2, -2):
        k = len(rows) // 2 + shift
        cuts.append((rows[:k], rows[k:], True))
        k = (margin + width) // 2 + shift
        cuts.append((_within(rows, 0, k), _within(rows, k, width), False))
    for first, second, is_below in cuts:
        if any(len(block) < 2 or block[-1].filled < 2 for block in (first, second)):
            continue
        one, other = _block(sheet, first), _block(sheet, second)
        has_title = len(other.rows) < len(second)
        is_marked = has_title or (is_below and other.header and not other.header.numerals)
        repeats = one.header and other.header and one.header.cells[-2:] == other.header.cells[-2:]
        if (is_marked or repeats) and len(found := joined([one, other], hints)) == 1:
            return found[0]._replace(place=sheet.place, title=sheet.title)
    return None


def _within(rows: list[Row], start: int, stop: int) -> list[Row]:
    """The rows, with all cells outside those columns emptied."""
    trimmed = ((row.number, sheets.trimmed([""] * start + row.cells[start:stop])) for row in rows)
    return [Row(number, cells) for number, cells in trimmed if cells]


def _block(sheet: Sheet, rows: list[Row]) -> Sheet:
    """Its title stands alone above it, or in its corner."""
    place, title = f"{sheet.place}, the block at {sheet.cell(rows[0], rows[0].indent).split()[-1]}", None
    while len(rows) > 1 and rows[0].filled == 1 and not rows[0].numerals:
        title, rows = rows[0].cells[-1], rows[1:]
    (number, cells), corner = rows[0], rows[0].indent
    if headings.names_routes(cells[corner]) or headings.means("processing", cells[corner]):
        title, rows = cells[corner], [Row(number, [*cells[:corner], "job", *cells[corner + 1 :]]), *rows[1:]]
    return headers.headed(Sheet(place, rows, sheet.delimiter, title), vocabulary())


def _grids(sheet: Sheet) -> Iterator[Grid]:
    """With the header, if there is one, and without: a first route of 0, 1, 2 looks like one."""
    bare = sheet.header is None or sheet.header.numerals == sheet.header.filled
    for each in [sheet] * bool(sheet.header) + [headers.blank(sheet)] * bare:
        try:
            with held():
                table = tables.under_header(each, vocabulary())
        except InputError:
            continue  # no grid; if the sheet is read on its own, the error comes again
        if columns.find_jobs(table).keys().isdisjoint(("machine", "processing")):
            yield Grid(table, table.data_columns)


def _evidence(grids: list[Grid], hints: Hints) -> int:
    if not grids:
        return 0
    if headings.names_addition(title := grids[0].table.sheet.title or ""):
        return _STATED * headings.names_routes(title)
    if min(grids[0].shape) < 2 or (hints.problem and PROBLEMS[hints.problem].permutation):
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
        table.account_for_titles()
    # Times stand in the order of the route, unless their headings are the very names that the routes use.
    by_name = {left.heading(k): k for k in times.columns if not is_numeral(left.heading(k))}
    if not all(cell in by_name for row in routes.cells for cell in row if cell):
        if all(map(headings.is_numbered_machine, by_name or [""])):
            warn(
                left.sheet.line(left.header),
                "machines head the times, but a job's are taken in the order of its route",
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
    return left.sheet.rebuilt([header, *body], origin)
