"""A job shop whose times and routes stand apart, on two sheets or in two blocks of one."""

from dataclasses import replace

from bnb.formats import headings
from bnb.formats.hints import Hints
from bnb.formats.messages import doubt, fault, ignoring, quoted
from bnb.formats.naming import gist
from bnb.formats.numerals import is_index, is_numeral
from bnb.formats.problem_files import vocabulary
from bnb.formats.tabular import doubts, headers, job_tables, tables
from bnb.formats.tabular.sheets import Row, Sheet
from bnb.formats.tabular.tables import Table
from bnb.problem import Instance


def blocks(sheet: Sheet) -> list[Sheet]:
    """The sheet, cut near its middle at a title or a second header, or where the headings start again."""
    rows, middle = sheet.rows, len(sheet.rows) // 2
    for k in range(max(2, middle - 1), min(middle + 2, len(rows) - 1)):
        if not sheet.header or rows[k - 1].number <= sheet.header.number:
            continue
        is_title = not rows[k].numerals and (rows[k].filled == 1 or rows[k - 1].numerals)
        if is_title or rows[k].cells[1:] == sheet.header.cells[1:]:
            return [_block(sheet, rows[:k]), _block(sheet, rows[k:])]
    labels = sheet.header.cells if sheet.header else []
    if cut := next((k for k, label in enumerate(labels) if label and label in labels[:k]), None):
        rows = [row for row in rows if sheet.header and row.number >= sheet.header.number]
        halves = (
            [Row(number, cells[:cut]) for number, cells in rows],
            [Row(number, [""] * cut + cells[cut:]) for number, cells in rows],
        )
        return [sheet._replace(rows=half, header=half[0], title=None) for half in halves]
    return [sheet]


def _block(sheet: Sheet, rows: list[Row]) -> Sheet:
    """Its title stands alone above it, or in its corner."""
    title = None
    while len(rows) > 1 and rows[0].filled == 1 and not rows[0].numerals:
        title, rows = rows[0].name, rows[1:]
    number, cells = rows[0]
    if headings.names_routes(cells[0]) or headings.means("processing", cells[0]):
        title, rows = cells[0], [Row(number, ["job", *cells[1:]]), *rows[1:]]
    return headers.headed(sheet._replace(rows=rows, title=title, header=None), vocabulary())


def instances(found: list[Sheet], hints: Hints, name: str | None = None) -> list[Instance]:
    """Empty unless there are two sheets, of which one holds routes."""
    if len(found) != 2 or any(map(_has_fields, found)):
        return []
    routes = [sheet for sheet in found if headings.names_routes(sheet.title or "")]
    if not routes:
        routes, (one, other) = list(filter(_could_be_routes, found)), (sheet.rows for sheet in found)
        if hints.layout != "two-matrices":
            if routes and len(one) == len(other) > 1 and not (hints.in_one_order or hints.layout):
                cause = "these could be the routes for the other times"
                raise doubt(routes[-1].place, cause, "--format two-matrices", "--problem flow-shop")
            return []
    sheet = (routes or found)[-1]
    if hints.layout == "machine-rows" or hints.transpose:
        raise fault(sheet.place, "routes need a row per job, and can't be transposed")
    pairs = _join(_grid(found[found[0] is sheet], hints), _grid(sheet, hints), hints)
    return job_tables.instances(pairs._replace(title=name), replace(hints, format="pairs", columns=()))


def _has_fields(sheet: Sheet) -> bool:
    return vocabulary().count(sheet.header.cells if sheet.header else []) > 1


def _could_be_routes(sheet: Sheet) -> bool:
    """Each cell but a job's name is a word, or a number no larger than the route is long."""
    rows = [row for row in sheet.rows if not sheet.header or row.number > sheet.header.number]
    cells = {gist(cell) for row in rows for cell in row.cells[row.indent + bool(sheet.header) :]}
    longest = max((row.filled for row in rows), default=0)
    return all(int(cell) <= longest if is_index(cell) else not is_numeral(cell) for cell in cells)


def _grid(sheet: Sheet, hints: Hints) -> Table:
    table = tables.under_header(sheet, vocabulary(), hints)
    for role in table.roles.keys() - {"job"}:
        del table.roles[role]
    return table


def _join(left: Table, right: Table, hints: Hints) -> Sheet:
    """A row per job, with the columns 'machine 1', 'time 1' and so on."""
    left.find_jobs()
    times = left.number_columns
    if len(right.other_columns) > len(times):
        right.find_jobs()
    steps = right.other_columns
    if (len(left.rows), len(times)) != (len(right.rows), len(steps)):
        cause = (
            f"there are {len(right.rows)} x {len(steps)} machines for {len(left.rows)} x {len(times)} times"
        )
        raise doubt(right.sheet.place, cause, ignoring(right.sheet.title or "NAME"))
    doubts.refuse_counts(left, hints)
    names, others = (each.cells(each.roles["job"]) if "job" in each.roles else [] for each in (left, right))
    routes = right.rows
    if not set(names).isdisjoint(others):
        if missing := set(names).difference(others):
            raise fault(right.sheet.place, f"the job {quoted(min(missing))} has times, but no route here")
        routes = list(map(dict(zip(others, routes, strict=True)).__getitem__, names))
    # Times stand in the order of the route, unless their headings are the very names that the routes use.
    by_name = {left.labels[k]: k for k in times if not is_numeral(left.labels[k])}
    if not all(row.cells[k] in by_name for row in routes for k in steps if row.cells[k]):
        if all(map(headings.is_machine, by_name or [""])) and hints.layout != "two-matrices":
            cause = "machines head the times, but the routes don't use those headings"
            raise doubt(left.place(times[0]), cause, "--format two-matrices")
        by_name = {}

    def sources(job: int) -> list[tuple[Sheet, Row, int]]:
        time, route = left.rows[job], routes[job]
        return [
            source
            for step, k in zip(steps, times, strict=True)
            for source in ((right.sheet, route, step), (left.sheet, time, by_name.get(route.cells[step], k)))
        ]

    def origin(number: int, column: int) -> str:
        sheet, row, k = sources(max(0, number - 1))[max(0, column - 1)]
        return sheet.cell(row, k)

    header = Row(0, ["job", *(f"{word} {k + 1}" for k in range(len(times)) for word in ("machine", "time"))])
    rows = (
        Row(job + 1, [name, *(row.cells[k] for _, row, k in sources(job))])
        for job, name in enumerate(names or others or map(str, range(len(routes))))
    )
    titles = (Row(-1, row.cells) for row in left.titles + right.titles)
    return Sheet(
        left.sheet.place, [*titles, header, *rows], left.sheet.delimiter, header=header, origin=origin
    )
