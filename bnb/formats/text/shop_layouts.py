"""The text layouts of flow shops and job shops. Each has a strict parser, and just one must fit."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from bnb.errors import InputError
from bnb.formats.files import plain_name
from bnb.formats.headings import is_constraint
from bnb.formats.hints import Hints
from bnb.formats.messages import FLEXIBLE, counted, doubt
from bnb.formats.numerals import is_index, spelt
from bnb.formats.text.sections import Line, Section
from bnb.problem import Instance, Route
from bnb.problem.decimals import Number
from bnb.problem.limits import MAX_OPERATIONS

Rows = list[list[Number]]

# How many numbers Taillard's headers have: the size, one or two seeds, and two bounds.
_TAILLARD_FLOW, _TAILLARD_JOB = 5, 6
# So many lines could be a job's time, release date, due date and weight, rather than machines.
_MOST_FIELDS = 4
_TERMINATOR = re.compile(r"(?:\s+-1){1,2}$")
_JOB_SHOP = re.compile(r"job.?shop|(?<![a-z])js(?:s|s?p)(?![a-z])", re.IGNORECASE)
_FLOW_SHOP = re.compile(r"flow.?shop|(?<![a-z])p?fss?p(?![a-z])", re.IGNORECASE)
_MATRICES = ("job-rows", "machine-rows")


class _Misfit(InputError):
    """The lines don't have this layout, but may have another."""


class Routes(NamedTuple):
    """What every layout yields. Which problem that makes is for the problems to say."""

    jobs: list[Route]
    # Whether the layout is one of flow shops, or of job shops. None if it serves both.
    in_one_order: bool | None
    machine_names: range | None = None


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
    # A flag or a label names the layout, so that its parser need not tell it from the others.
    stated: bool = False

    def misfit(self, cause: str, line: Line | None = None) -> _Misfit:
        return _Misfit(self.section.fault(cause, line))


def routes(section: Section, hints: Hints, is_published: Callable[[Sequence[Route]], bool]) -> Routes | None:
    """None for a matrix of which nothing says what its lines are."""
    if not (shop := _shop(section, hints)):
        return None
    if layout := hints.layout or _stated_layout(shop):
        return _PARSERS[layout](shop._replace(stated=True))
    fits = {}
    for layout in ("pairs", "two-matrices", "fjs"):
        with suppress(_Misfit):
            fits[layout] = _PARSERS[layout](shop)
    shape = (len(shop.rows), *{*map(len, shop.rows)})
    matrices = _MATRICES if sorted(shape) == sorted((shop.jobs, shop.machines)) else ()
    if matrices and not fits:
        if layout := _orientation(shop):
            return _PARSERS[layout](shop)
        for layout in matrices:
            if is_published((found := _PARSERS[layout](shop)).jobs):
                return found
        if len(shop.header) == 2:
            return None
    layouts = [*fits, *matrices]
    if len(layouts) == 1 and (len(shop.header) not in (3, 4) or "fjs" in fits):
        return fits[layouts[0]]
    if layouts:
        cause = "the lines fit several layouts" if layouts[1:] else "more than the size stands in the header"
        raise doubt(section.place(), cause, *(f"--format {layout}" for layout in layouts))
    return _PARSERS[closest](shop) if (closest := _closest(shop)) else None  # which says what is wrong


def _shop(section: Section, hints: Hints) -> Shop | None:
    """None if no header gives the numbers of jobs and machines, or if the lines begin with names."""
    first, *lines = section.lines
    second = max(section.blocks.values(), default=0)
    is_halved = (
        "routes" in section.blocks and 2 * sum(line.number > second for line in lines) == len(lines) + 1
    )
    if (is_halved and min(section.blocks.values()) < first.number) or (
        hints.layout == "two-matrices" and not _has_header(section, hints)
    ):
        first, lines = Line(first.number, f"{len(section.lines) // 2} {len(first.words)}"), section.lines
    elif not _has_header(section, hints):
        return None
    words, header = first.words, section.numbers(first)
    if len(words) == 1 and lines and is_index(lines[0].text):
        words, header, lines = words + lines[0].words, header + section.numbers(lines[0]), lines[1:]
    if len(words) < 2:
        raise section.fault("expected the numbers of jobs and of machines")
    # Where the size leaves no room for more numbers, a label in any language does no harm.
    lines = [line for line in lines if re.search(r"\d", line.text) or is_constraint(line.text)]
    has_names = all(line.text[0].isalpha() for line in lines)
    if lines and (has_names or (hints.layout == "pairs" and all(len(line.words) % 2 for line in lines))):
        return None
    jobs, machines = section.count(words[0], "jobs"), section.count(words[1], "machines")
    if not lines:
        raise section.fault("the file is cut off after the header")
    terminated = bool(_TERMINATOR.search(lines[0].text[-20:]))
    # Only full lines tell the size: jobs may skip most machines.
    is_full = len(lines[0].words) in (jobs, machines, 2 * machines) and "operations" not in section.facts
    if is_full and not terminated and jobs * machines > MAX_OPERATIONS:
        raise section.fault(f"the header claims {jobs * machines} operations; the limit is {MAX_OPERATIONS}")
    if terminated:
        for line in lines:
            if not line.text.endswith("-1"):
                raise section.fault("the line doesn't end in -1 as the first does; is it cut off?", line)
        lines = [Line(line.number, line.text[:-20] + _TERMINATOR.sub("", line.text[-20:])) for line in lines]
    return Shop(section, header, jobs, machines, lines, [section.numbers(line) for line in lines], terminated)


def _has_header(section: Section, hints: Hints) -> bool:
    first, below = section.lines[0].words, section.lines[1:]
    if section.labelled or section.facts.get("problem"):
        return True
    if len(first) == 1:  # the size may take two lines
        is_column = all(is_index(line.text) for line in below) and first != [str(len(below) - 1)]
        return len(below) > 1 and is_index(below[0].text) and not is_column
    if len(first) > _TAILLARD_JOB or not all(map(is_index, first[:2])):
        return False
    n, m = map(int, first[:2])
    if not below or any(len(line.words) != len(first) for line in below):
        return len(first) in (2, _TAILLARD_FLOW, _TAILLARD_JOB) or n == len(below) > 0
    # In a rectangle the first line is a header only if it tells the size of the rest.
    if len(first) == 2:
        is_pairs = (m, len(below)) in ((1, n), (2, 2 * n)) and hints.layout not in _MATRICES
        return is_pairs or sorted((n, m)) == sorted((2, len(below)))
    # No time is as long as a seed.
    is_seed = len(first) >= _TAILLARD_FLOW and all(
        len(w) < len(first[2]) - 1 for line in below for w in line.words
    )
    return is_seed and len(first) in (n, m)


def _stated_layout(shop: Shop) -> str | None:
    section = shop.section
    if "operations" in section.facts or shop.terminated:
        return "pairs"
    if plain_name(section.path).suffix.lower() in (".fjs", ".fjsp"):
        return "fjs"
    # Above the header, 'jobs machines' announces no routes.
    has_routes = section.blocks.get("routes", 0) > section.lines[0].number
    has_second = "routes" in section.blocks and section.blocks.get("times", 0) > shop.lines[0].number
    return "two-matrices" if has_routes or has_second else None


def _orientation(shop: Shop) -> str | None:
    """Two numbers above a matrix may be its shape, or the size in either order. Taillard's are known."""
    n, m, count = shop.jobs, shop.machines, len(shop.rows)
    if shop.section.labelled or (len(shop.header) == _TAILLARD_FLOW and n != m):
        is_his = n != m or len(shop.header) == _TAILLARD_FLOW
        return ("machine-rows" if count == m else "job-rows") if is_his else None
    # Pairs that have lost lines may have the very shape of a matrix.
    could_be_pairs = all(len(row) % 2 == 0 and max(row[::2]) <= m for row in shop.rows)
    return "machine-rows" if n > m == count > _MOST_FIELDS and not could_be_pairs else None


def _closest(shop: Shop) -> str | None:
    """The layout whose complaint is the most useful. None if no line is as long as any asks."""
    n, m = shop.jobs, shop.machines
    shapes = {"pairs": (n, 2 * m), "two-matrices": (2 * n, m), "job-rows": (n, m), "machine-rows": (m, n)}
    fit = {
        layout: (sum(len(row) == width for row in shop.rows), -abs(lines - len(shop.rows)))
        for layout, (lines, width) in shapes.items()
    }
    best = max(fit, key=fit.__getitem__)
    is_matrix = len(shop.header) == 2 and len(set(map(len, shop.rows))) == 1
    return None if is_matrix and not fit[best][0] else best


def _require_shape(shop: Shop, lines: int, width: int | None, mend: str = "") -> None:
    size = f"{counted(shop.jobs, 'job')} and {counted(shop.machines, 'machine')}"
    for line, row in zip(shop.lines, shop.rows, strict=True):
        if width and len(row) != width:
            cause = f"expected {counted(width, 'number')} for {size}, found {len(row)}"
            raise shop.misfit(cause + (mend if len(row) % 2 == 0 else ""), line)
    need, found = f"the header's {size} need {counted(lines, 'line')}", len(shop.lines)
    if found < lines:
        raise shop.misfit(f"the instance ends after {counted(found, 'line')}, but {need}", shop.lines[-1])
    if found > lines:
        raise shop.misfit(f"one line too many: {need}", shop.lines[lines])


def _matrix(shop: Shop, lines: int, width: int) -> Rows:
    """Some programs write the number of machines first."""
    if (len(shop.rows), {*map(len, shop.rows)}) != (width, {lines}):
        _require_shape(shop, lines, width)
    return shop.rows


def _job_rows(shop: Shop) -> Routes:
    return Routes([list(enumerate(row)) for row in _matrix(shop, shop.jobs, shop.machines)], True)


def _machine_rows(shop: Shop) -> Routes:
    columns = zip(*_matrix(shop, shop.machines, shop.jobs), strict=True)
    return Routes([list(enumerate(column)) for column in columns], True)


def _pairs(shop: Shop) -> Routes:
    """Jobs may skip or revisit machines, but one odd line among full ones is more likely damage."""
    section, rows, full = shop.section, shop.rows, 2 * shop.machines
    is_uneven = len(set(map(len, rows))) > 1 and sum(len(row) != full for row in rows) > 1
    mend = "; if jobs skip or revisit machines, give --format pairs"
    _require_shape(shop, shop.jobs, None if shop.stated or is_uneven else full, mend)
    for line, row in zip(shop.lines, rows, strict=True):
        if len(row) % 2 or not row:
            raise shop.misfit(
                f"expected pairs of machine and time, found {counted(len(row), 'number')}", line
            )
    claimed = section.facts.get("operations")
    if claimed and claimed != str(found := sum(map(len, rows)) // 2):
        raise shop.misfit(f"the comment above claims {claimed:.20} operations, but there are {found}")
    machines, times = ([row[k::2] for row in rows] for k in (0, 1))
    in_one_order = False if shop.terminated else _is_flow_shop(section, machines[0], times) or None
    return _paired(shop, machines, times, shop.lines, in_one_order)


def _is_flow_shop(section: Section, route: list[Number], times: Rows) -> bool:
    """Whether jobs that all have this route keep their order: words say so, or overtaking gains nothing."""
    words = "\n".join([plain_name(section.path).name, *section.remarks])
    if not is_route(route) or route != sorted(route) or _JOB_SHOP.search(words):
        return False
    # Johnson (1954), for jobs that skip no machine.
    is_same = len(route) < 3 or (len(route) == 3 and all(map(all, times)))
    return is_same or bool(_FLOW_SHOP.search(words))


def _two_matrices(shop: Shop) -> Routes:
    """Times come first, unless a label says otherwise or only the first matrix lists machines."""
    n, label = shop.jobs, shop.section.blocks.get("routes")
    _require_shape(shop, 2 * n, shop.machines)
    times, routes = slice(n), slice(n, None)
    first, second = (all(map(is_route, shop.rows[half])) for half in (times, routes))
    if label < shop.lines[0].number if label else first and not second:
        times, routes = routes, times
    if not shop.stated and first == second and not (first and len(shop.header) == _TAILLARD_JOB):
        cause = f"{'both' if first else 'neither'} of the two matrices lists each machine once in every line"
        raise _Misfit(doubt(shop.section.place(), cause, "--format two-matrices"))
    return _paired(shop, shop.rows[routes], shop.rows[times], shop.lines[routes], None)


def _flexible(shop: Shop) -> Routes:
    """The layout of flexible job shops, if each operation has one machine."""
    _require_shape(shop, shop.jobs, None)
    jobs = list(map(_options, shop.rows))
    for line, operations in zip(shop.lines, jobs, strict=True):
        if not operations or any(max(pairs[::2]) > shop.machines for pairs in operations):
            cause = "expected a count of operations, and for each a count of pairs and the pairs"
            raise shop.misfit(cause, line)
    for line, operations in zip(shop.lines, jobs, strict=True):
        if max(map(len, operations)) > 2:
            raise shop.section.fault(f"an operation has a choice of machines; {FLEXIBLE}", line)
    machines, times = ([[pair[k] for pair in operations] for operations in jobs] for k in (0, 1))
    return _paired(shop, machines, times, shop.lines, False)


def _options(row: list[Number]) -> Rows:
    """Per operation its pairs of machine and time, if the line is a job of a flexible job shop; else none."""
    if len(row) == 1 + 2 * row[0]:  # some leave out the count of machines
        return [row[at : at + 2] for at in range(1, len(row), 2)]
    found, at = [], 1
    while at < len(row) and isinstance(row[at], int) and row[at] > 0:
        found.append(row[at + 1 : (at := at + 1 + 2 * row[at])])
    return found if at == len(row) and len(found) == row[0] else []


def _paired(shop: Shop, routes: Rows, times: Rows, lines: list[Line], in_one_order: bool | None) -> Routes:
    used = {machine for route in routes for machine in route}
    first = int(0 not in used and shop.machines in used)
    last = shop.machines + first - 1
    if odd := {machine for machine in used if not isinstance(machine, int) or machine > last}:
        line, machine = next(
            (line, k) for line, route in zip(lines, routes, strict=True) for k in route if k in odd
        )
        raise shop.misfit(f"machine {machine} is not one of the header's {first} to {last}", line)
    jobs: list[Route] = [
        [(machine - first, time) for machine, time in zip(route, row, strict=True)]
        for route, row in zip(routes, times, strict=True)
    ]
    return Routes(jobs, in_one_order, range(1, shop.machines + 1) if first else None)


_PARSERS = {
    "pairs": _pairs,
    "two-matrices": _two_matrices,
    "job-rows": _job_rows,
    "machine-rows": _machine_rows,
    "fjs": _flexible,
}


def is_route(machines: Sequence[Number]) -> bool:
    """Whether each machine is there once, counted from 0 or from 1."""
    first = min(machines)
    return first in (0, 1) and sorted(machines) == [first + k for k in range(len(machines))]


def pairs(instance: Instance) -> Iterator[str]:
    """The lines of a shop in the layout `pairs`."""
    jobs = instance.routes()
    if not all(len(route) == len(dict(route)) == instance.num_machines for route in jobs):
        yield f"# operations: {instance.num_operations}"
    yield f"{instance.num_jobs} {instance.num_machines}"
    for route in jobs:
        yield "  ".join(f"{machine} {spelt(time)}" for machine, time in route)
