"""The text layouts of flow shops and job shops, told apart by the shape of their numbers."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from bnb.formats.files import plain_name
from bnb.formats.hints import SHOP_LAYOUTS, Hints
from bnb.formats.messages import FLEXIBLE, counted, ignored, warn
from bnb.formats.numerals import spelt
from bnb.formats.signs import is_route, lists_routes
from bnb.formats.text import matrices
from bnb.formats.text.matrices import Routes, Rows
from bnb.formats.text.sections import Line, Section
from bnb.problem import Instance, Route
from bnb.problem.decimals import Number
from bnb.problem.sampling import Lehmer

# How many numbers Taillard's headers have: the size, one or two seeds, and two bounds.
_TAILLARD_FLOW, _TAILLARD_JOB = 5, 6
_TERMINATOR = re.compile(r"(?:\s+-1){1,2}$")


class Shop(NamedTuple):
    """What a header claims, and the lines below it."""

    section: Section
    header: list[Number]
    jobs: int
    machines: int
    lines: list[Line]
    rows: Rows
    # Each line ended in -1, as in Da Col & Teppan's files.
    terminated: bool

    def shape(self, layout: str) -> tuple[int, int]:
        """How many lines the layout has, and how many numbers on each."""
        n, m = self.jobs, self.machines
        return {"pairs": (n, 2 * m), "two-matrices": (2 * n, m), "job-rows": (n, m), "machine-rows": (m, n)}[
            layout
        ]


def routes(section: Section, hints: Hints) -> Routes:
    if header := _implied_header(section):
        section.lines.insert(0, header)
        section.blocks = {label: position + 1 for label, position in section.blocks.items()}
    if not _has_header(section):
        if hints.layout in (None, "job-rows", "machine-rows"):
            return matrices.without_header(section, hints)
        if len(section.lines[0].words) > 3:
            raise section.fault(matrices.NO_HEADER)
    shop = _shop(section)
    layout = hints.layout or _layout(shop)
    if layout != "fjs" and len(shop.header) in (3, 4):
        ignored(section.place(), "what follows the numbers of jobs and machines")
    if layout == "fjs":
        shop = _without_choices(shop)
    if layout in ("pairs", "fjs"):
        overtaking = shop.terminated or layout == "fjs"
        _check_pairs(shop, stated=overtaking or hints.layout is not None)
        found = _paired(shop, [row[::2] for row in shop.rows], [row[1::2] for row in shop.rows], shop.lines)
        return found._replace(overtaking=overtaking)
    _check_shape(shop, layout)
    if layout == "two-matrices":
        return _two_matrices(shop, stated=hints.layout is not None)
    return matrices.from_matrix(shop.rows, layout)


def _implied_header(section: Section) -> Line | None:
    """The size in a comment, or that of two labelled matrices with nothing above them."""
    first, count = section.lines[0], len(section.lines)
    if "machines" in section.blocks and sorted(section.blocks.values()) == [0, count / 2]:
        return Line(first.number, f"{count // 2} {len(first.words)}")
    is_size = section.size and not _has_header(section) and str(count) in section.size.words
    return section.size if is_size else None


def _has_header(section: Section) -> bool:
    first = section.lines[0].words
    if section.labelled or section.facts.get("problem") or section.blocks:
        return True
    if len(first) > _TAILLARD_JOB:
        return False
    below = section.lines[1:]
    if any(len(line.words) != len(first) for line in below):
        return len(first) in (1, 2, _TAILLARD_FLOW, _TAILLARD_JOB) or (
            len(first) == 3 and first[0] == str(len(below))
        )
    # In a rectangle the first line is a header only if it tells the size of the rest.
    numbers = section.numbers(section.lines[0])
    if not below:
        return len(first) == 2
    if len(first) == 1:
        return section.numbers(below[0]) == [1] and numbers[0] == len(below) - 1
    if len(first) == 2:
        n, m = numbers
        return (m, len(below)) in ((1, n), (2, n), (2, 2 * n)) or (n, m) == (2, len(below))
    largest = max(max(section.numbers(line)) for line in below)
    return len(first) >= _TAILLARD_FLOW and len(first) in numbers[:2] and numbers[2] > 10 * largest


def _shop(section: Section) -> Shop:
    first, lines = section.lines[0], section.lines[1:]
    words, header = first.words, section.numbers(first)
    if len(words) == 1 and lines and len(lines[0].words) == 1:
        words, lines = words + lines[0].words, lines[1:]
    if len(words) < 2:
        raise section.fault("expected the numbers of jobs and of machines")
    jobs, machines = section.count(words[0], "jobs"), section.count(words[1], "machines")
    if not lines:
        raise section.fault("the file is cut off after the header")
    terminated = bool(_TERMINATOR.search(lines[0].text[-20:]))
    if terminated:
        for line in lines:
            if not line.text.endswith("-1"):
                raise section.fault("the line doesn't end in -1 as the first does; is it cut off?", line)
        lines = [Line(line.number, line.text[:-20] + _TERMINATOR.sub("", line.text[-20:])) for line in lines]
    return Shop(section, header, jobs, machines, lines, [section.numbers(line) for line in lines], terminated)


def _layout(shop: Shop) -> str:
    """The layout that the lines have, or else the one that they come closest to."""
    section = shop.section
    if "operations" in section.facts or shop.terminated:
        return "pairs"
    named = plain_name(section.path).suffix.lower() in (".fjs", ".fjsp")
    if named or (len(shop.header) == 3 and all(map(_options, shop.rows))):
        return "fjs"
    if all(_could_be_fjs(row, shop.machines) for row in shop.rows):
        shape = (len(shop.rows), *set(map(len, shop.rows)))
        rivals = [layout for layout in SHOP_LAYOUTS[:-1] if shop.shape(layout) == shape]
        if rivals and (rivals[0] != "pairs" or _could_be_pairs(shop)):
            raise shop.section.fault(f"the lines fit both --format {rivals[0]} and --format fjs; give one")
        return "fjs"
    if len(shop.header) == _TAILLARD_JOB or "machines" in section.blocks:
        return "two-matrices"

    def closeness(layout: str) -> tuple[int, bool]:
        lines, width = shop.shape(layout)
        return sum(len(row) == width for row in shop.rows), lines == len(shop.rows)

    if _has_uneven_routes(shop):
        return "pairs"
    taillard = section.labelled or len(shop.header) == _TAILLARD_FLOW
    order = ("machine-rows", "job-rows", "pairs") if taillard else ("pairs", "job-rows", "machine-rows")
    layout = max((*order, "two-matrices"), key=closeness)
    if layout not in ("job-rows", "machine-rows"):
        return layout
    _check_shape(shop, layout)
    # Pairs that have lost lines, or whose header is wrong, may have the very shape of a matrix.
    if not taillard and _could_be_pairs(shop):
        raise shop.section.fault(
            f"the lines could be times alone (--format {layout}), or pairs of machine and time that "
            f"are too few for {_size(shop)} (--format pairs if jobs skip machines)"
        )
    return _square_layout(shop) if shop.jobs == shop.machines else layout


def _options(row: list[Number]) -> Rows:
    """Per operation its pairs of machine and time, if the line is a job of a flexible job shop; else none."""
    if len(row) == 1 + 2 * row[0]:  # some leave out the count of machines
        return [row[at : at + 2] for at in range(1, len(row), 2)]
    found, at = [], 1
    while at < len(row) and isinstance(row[at], int) and row[at] > 0:
        found.append(row[at + 1 : (at := at + 1 + 2 * row[at])])
    return found if at == len(row) and len(found) == row[0] else []


def _could_be_fjs(row: list[Number], machines: int) -> bool:
    return bool(options := _options(row)) and all(max(pairs[::2]) <= machines for pairs in options)


def _without_choices(shop: Shop) -> Shop:
    """A flexible job shop as pairs, if each operation has one machine."""
    rows = []
    for line, operations in zip(shop.lines, map(_options, shop.rows), strict=True):
        if not operations:
            raise shop.section.fault(
                "expected a count of operations, and for each a count of pairs and the pairs", line
            )
        if max(map(len, operations)) > 2:
            raise shop.section.fault(f"an operation has a choice of machines; {FLEXIBLE}", line)
        rows.append([number for pair in operations for number in pair])
    return shop._replace(rows=rows)


def _square_layout(shop: Shop) -> str:
    columns = [list(column) for column in zip(*shop.rows, strict=True)]
    if columns == shop.rows or (shop.section.labelled and len(shop.header) == _TAILLARD_FLOW):
        return "machine-rows"
    if len(shop.header) == _TAILLARD_FLOW and isinstance(seed := shop.header[2], int):
        random = Lehmer(seed)
        drawn = [[random.uniform(1, 99) for _ in row] for row in columns]  # by machine, as Taillard does
        if drawn in (columns, shop.rows):
            return "machine-rows" if drawn == shop.rows else "job-rows"
    raise shop.section.fault(f"the matrix is square, so {matrices.EITHER_WAY}")


def _could_be_pairs(shop: Shop) -> bool:
    """Every other number is a machine, and a line that isn't as long as a full route repeats none."""
    width = len(shop.rows[0])
    if width < 4 or width % 2:
        return False
    return lists_routes(shop.rows) or all(
        max(row[::2]) < shop.machines and width in (2 * shop.machines, 2 * len(set(row[::2])))
        for row in shop.rows
    )


def _has_uneven_routes(shop: Shop) -> bool:
    """Jobs skip or revisit machines. One odd line among full ones is more likely damage."""
    lengths = [len(row) for row in shop.rows]
    return (
        len(lengths) == shop.jobs
        and len(set(lengths)) > 1
        and sum(length != 2 * shop.machines for length in lengths) > 1
        and all(len(row) % 2 == 0 and max(row[::2]) <= shop.machines for row in shop.rows)
    )


def _check_shape(shop: Shop, layout: str, mend: str = "") -> None:
    width = shop.shape(layout)[1]
    for line, row in zip(shop.lines, shop.rows, strict=True):
        if len(row) != width:
            cause = f"expected {counted(width, 'number')} for {_size(shop)}, found {len(row)}"
            raise shop.section.fault(cause + (mend if len(row) % 2 == 0 else ""), line)
    _check_length(shop, layout)


def _check_length(shop: Shop, layout: str) -> None:
    expected, found = shop.shape(layout)[0], len(shop.lines)
    need = f"the header's {_size(shop)} need {counted(expected, 'line')}"
    if found < expected:
        raise shop.section.fault(
            f"the instance ends after {counted(found, 'line')}, but {need}", shop.lines[-1]
        )
    if found > expected:
        raise shop.section.fault(f"one line too many: {need}", shop.lines[expected])


def _size(shop: Shop) -> str:
    return f"{counted(shop.jobs, 'job')} and {counted(shop.machines, 'machine')}"


def _check_pairs(shop: Shop, *, stated: bool) -> None:
    section, claimed = shop.section, shop.section.facts.get("operations")
    if not (stated or claimed):
        if not _has_uneven_routes(shop):
            _check_shape(shop, "pairs", "; if jobs skip or revisit machines, give --format pairs")
            return
        warn(section.place(), "the jobs differ in length; --format pairs says that this is meant")
    for line, row in zip(shop.lines, shop.rows, strict=True):
        if len(row) % 2:
            raise section.fault(
                f"expected pairs of machine and time, found {counted(len(row), 'number')}", line
            )
    _check_length(shop, "pairs")
    if claimed and claimed != str(found := sum(map(len, shop.rows)) // 2):
        raise shop.section.fault(f"the comment above claims {claimed:.20} operations, but there are {found}")


def _two_matrices(shop: Shop, *, stated: bool) -> Routes:
    blocks, n = shop.section.blocks, shop.jobs
    times, routes = slice(n), slice(n, None)
    only_first = all(map(is_route, shop.rows[:n])) and not all(map(is_route, shop.rows[n:]))
    if blocks.get("machines") == len(shop.section.lines) - 2 * n or (only_first and not (blocks or stated)):
        times, routes = routes, times
    if not stated and "machines" not in blocks:
        for line, row in zip(shop.lines[routes], shop.rows[routes], strict=True):
            if not is_route(row):
                raise shop.section.fault(
                    f"after the times of {counted(n, 'job')}, expected a line that lists each machine once",
                    line,
                )
    return _paired(shop, shop.rows[routes], shop.rows[times], shop.lines[routes])


def _paired(shop: Shop, routes: Rows, times: Rows, lines: list[Line]) -> Routes:
    used = {machine for route in routes for machine in route}
    first = int(0 not in used and shop.machines in used)
    for line, route in zip(lines, routes, strict=True):
        for machine in route:
            if not isinstance(machine, int) or machine >= shop.machines + first:
                last = shop.machines + first - 1
                raise shop.section.fault(
                    f"machine {machine} is not one of the header's {first} to {last}", line
                )
    jobs: list[Route] = [
        [(machine - first, time) for machine, time in zip(route, row, strict=True)]
        for route, row in zip(routes, times, strict=True)
    ]
    return Routes(jobs, range(1, shop.machines + 1) if first else None)


def pairs(instance: Instance) -> Iterator[str]:
    """The lines of a shop in the layout `pairs`."""
    jobs = instance.routes()
    if not all(len(route) == len(dict(route)) == instance.num_machines for route in jobs):
        yield f"# operations: {instance.num_operations}"
    yield f"{instance.num_jobs} {instance.num_machines}"
    for route in jobs:
        yield "  ".join(f"{machine} {spelt(time)}" for machine, time in route)
