"""Flow shops in files. In a table any name may head a machine, so this is where to be wary."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from string import ascii_lowercase
from typing import Any

from bnb.errors import InputError
from bnb.flow_shop.problem import FlowShop
from bnb.formats import headings
from bnb.formats.headings import MACHINE_PREFIX, is_declared_machine
from bnb.formats.hints import Hints
from bnb.formats.messages import NoInstance, Note, listed, quoted, warn
from bnb.formats.numerals import is_index, looks_numeric
from bnb.formats.problem_files import Files, job_rows
from bnb.formats.signs import counts_rows, ends_in_total, hidden_routes
from bnb.formats.tabular.tables import Table
from bnb.formats.text import shop_layouts
from bnb.problem import Route
from bnb.problem.decimals import Number
from bnb.problem.validation import unless_indices

_NUMBERED_JOB = re.compile(r"(?:j|job|task|order)\d+")
_TRANSPOSE = "transpose the table to a row per job, or give --format machine-rows"
_RESULT = re.compile("lower|upper|optimum|objective|bound|makespan|seed")


class FlowShopFiles(Files):
    json_numbers = 1
    mend = f"{Files.mend}, or put {MACHINE_PREFIX!r} before the name of a machine"

    def __init__(self, kind: type[FlowShop]) -> None:
        super().__init__(kind)
        self.roles = ["operation", "processing"]  # only in a table with a row per operation

    def settle(self, table: Table, hints: Hints) -> None:
        """Among machines A, B, C and D, the last is not a due date."""
        letters = "".join(heading.lower() for heading in table.header.cells if len(heading) == 1)
        lettered = len(letters) > 3 and ascii_lowercase.startswith(letters)
        if table.roles.keys().isdisjoint(("machine", "operation")) and (
            lettered or hints.problem == self.kind.problem
        ):
            for role, column in list(table.roles.items()):
                alone = role == "processing" and not table.other_columns
                if role not in ("job", "instance") and (len(table.heading(column)) == 1 or alone):
                    del table.roles[role]

    def claims(self, table: Table, hints: Hints) -> bool:
        fields = table.roles.keys() - {"job", "instance", "machines"}
        if "processing" in fields or (fields and len(table.other_columns) < 2):
            return "operation" in fields
        for column in table.other_columns:
            heading = table.heading(column)
            if not is_declared_machine(heading) and any(map(_RESULT.fullmatch, headings.words(heading))):
                raise NoInstance(
                    table.column_fault(column, "belongs to a table of results or seeds, not to one of jobs")
                )
        return True

    def durations(self, table: Table, hints: Hints) -> list[int]:
        if "operation" in table.roles:
            if not hints.problem:
                _refuse_unknown_machines(table)
            return [table.roles["processing"]]
        columns = [column for column in table.other_columns if _is_machine(table, column)]
        if not columns:
            raise table.header_fault("no column holds processing times")
        _refuse_other_layouts(table, columns, hints)
        unusual = [column for column in columns if not _is_plainly_machine(table.heading(column))]
        if unusual and hints.problem is None:
            if len(columns) - len(unusual) > 1:
                table.warn_of(unusual[0], "is read as a machine; delete it if it is none")
            else:
                names = listed(map(table.heading, columns))
                warn(table.sheet.line(table.header), f"read as a flow shop with the machines {names}", Note)
        return columns

    def from_table(self, table: Table, durations: list[int], hints: Hints) -> dict[str, Any]:
        if "operation" in table.roles:
            return _from_stages(table)
        job_names, rows = table.job_names(), list(zip(*table.numbers(*durations), strict=True))
        _screen(table, durations, rows, hints)
        return {"job_names": job_names, "processing": rows, "machine_names": _machine_names(table, durations)}

    def to_tables(self, instances: Sequence[FlowShop]) -> Iterator[list[list[Any]]]:
        for shop in instances:
            names = shop.machine_names or _unnamed(shop.num_machines)
            plain = all(headings.is_numbered(name) and name[0].isalpha() for name in names)
            plain &= not hidden_routes(shop.processing) and len({name[0] for name in names}) == 1
            yield job_rows(
                shop, [name if plain else f"{MACHINE_PREFIX} {name}" for name in names], shop.processing
            )

    def to_text(self, instance: FlowShop) -> Iterator[str]:
        return shop_layouts.pairs(instance)

    def takes(self, routes: Sequence[Route]) -> bool:
        first = [machine for machine, _ in routes[0]]
        return len(set(first)) == len(first) and all([each for each, _ in job] == first for job in routes)

    def from_routes(self, routes: Sequence[Route], **names: Any) -> FlowShop:
        """The machines take the order of the route, and keep their names."""
        if not self.takes(routes):
            raise InputError("not a flow shop: the jobs don't all visit each machine once, in the same order")
        known = names["machine_names"]
        names["machine_names"] = unless_indices(str(known[k] if known else k) for k, _ in routes[0])
        return FlowShop([[time for _, time in job] for job in routes], **names)


def _screen(table: Table, columns: list[int], rows: list[Any], hints: Hints) -> None:
    """Speak up where numbers look like routes, sums or an index rather than times."""
    declared = all(table.heading(column).lower().startswith(MACHINE_PREFIX) for column in columns)
    if not declared and hints.problem != FlowShop.problem and (doubt := hidden_routes(rows)):
        mend = "give --problem flow-shop if all are times, or --format pairs for pairs of machine and time"
        raise table.header_fault(f"{doubt}; {mend}")
    first, last, mend = columns[0], columns[-1], "but is read as a machine; delete it if it is none"
    adds_up = len(columns) > 2 and len(rows) > 1 and all(map(ends_in_total, rows))
    if adds_up and not _is_plainly_machine(table.heading(last)):
        table.warn_of(last, f"sums up the others, {mend}")
    counts = len(rows) > 2 and counts_rows(table.cells(first), 0, 1)
    if counts and table.heading(first) == "0" and "job" not in table.roles:
        table.warn_of(first, f"counts the rows, {mend}")


def _refuse_unknown_machines(table: Table) -> None:
    """Beside the stages, a column of recurring values that follow neither them nor the jobs."""
    for column in table.data_columns:
        follows = any(table.determines(table.roles[role], column) for role in ("job", "operation"))
        if not follows and 2 * len(set(table.cells(column))) <= len(table.rows):
            raise table.column_fault(
                column, "could hold machines; head it 'machine', or give --problem flow-shop"
            )


def _from_stages(table: Table) -> dict[str, Any]:
    """A row per job and stage. Stages go by their numbers, or else as the first job has them."""
    column = table.roles["operation"]
    jobs, stages = table.texts(table.roles["job"]), table.texts(column)
    times: dict[str, dict[str, Number]] = {}
    for row, job, stage, time in zip(
        table.rows, jobs, stages, *table.numbers(table.roles["processing"]), strict=True
    ):
        if stage in times.setdefault(job, {}):
            raise table.fault(row, column, f"duplicate stage {quoted(stage)} of job {quoted(job)}")
        times[job][stage] = time
    steps = table.steps(column)
    in_turn = stages if steps is None else [stage for _, stage in sorted(zip(steps, stages, strict=True))]
    order = list(dict.fromkeys(in_turn))
    for job, route in times.items():
        if len(route) < len(order) or (steps is None and list(route) != order):
            cause = f"the job {quoted(job)} doesn't pass the stages {listed(order)} in turn"
            raise table.column_fault(
                column, f"makes no flow shop: {cause}; for a job shop, head it 'machine'"
            )
    rows = [[route[stage] for stage in order] for route in times.values()]
    return {"job_names": unless_indices(times), "processing": rows, "machine_names": unless_indices(order)}


def _machine_names(table: Table, columns: list[int]) -> list[str] | None:
    found: dict[str, None] = {}
    for column in columns:
        name = re.sub(rf"(?i)^{MACHINE_PREFIX}\s*", "", table.heading(column))
        if name in found:
            raise table.column_fault(column, "appears twice")
        found[name] = None
    return None if list(found) == _unnamed(len(found)) else unless_indices(found)


def _unnamed(count: int) -> list[str]:
    """The headings of machines that have no names."""
    return [f"machine {machine}" for machine in range(count)]


def _is_plainly_machine(heading: str) -> bool:
    return is_declared_machine(heading) or headings.is_numbered(heading)


def _is_machine(table: Table, column: int) -> bool:
    heading = table.heading(column)
    if _is_plainly_machine(heading):
        return True
    # One cell like a number is enough, so that a mistyped time is an error and doesn't drop its machine.
    return not headings.is_remark(heading) and any(map(looks_numeric, table.cells(column)))


def _refuse_other_layouts(table: Table, columns: list[int], hints: Hints) -> None:
    if hints.layout in ("two-matrices", "fjs"):
        raise table.header_fault(f"a table with these headings doesn't have the layout {hints.layout}")
    keys = [headings.key(table.heading(column)) for column in columns]
    if all(map(_NUMBERED_JOB.fullmatch, keys)):
        raise table.column_fault(columns[0], f"is a job; {_TRANSPOSE}")
    jobs = list(map(headings.key, table.cells(table.roles["job"]))) if "job" in table.roles else [""]
    fields = ("processing", "release", "due", "weight")
    if len(jobs) > 1 and all(any(headings.means(role, job) for role in fields) for job in jobs):
        raise table.fault(table.rows[0], table.roles["job"], f"this row is no job; {_TRANSPOSE}")
    if all(map(headings.is_numbered_machine, jobs)) and not any(map(_is_plainly_machine, table.header.cells)):
        raise table.fault(table.rows[0], table.roles["job"], f"this row is a machine; {_TRANSPOSE}")
    if (
        "job" in table.roles
        or hints.problem
        or len({re.sub(r"\d+$", "0", key) for key in keys}) == 1 < len(keys)
        or _is_plainly_machine(table.heading(columns[0]))
    ):
        return
    cells = table.cells(columns[0])
    if len(cells) > 1 and all(map(is_index, cells)) and all(a < b for a, b in pairwise(map(int, cells))):
        raise table.column_fault(
            columns[0], "could number the jobs or be a machine; head it 'job', or give --problem flow-shop"
        )
