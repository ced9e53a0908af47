"""Job shops in files. A table has a row per operation."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from bnb.formats import headings, shop_layouts
from bnb.formats.hints import Hints
from bnb.formats.messages import quoted, warn
from bnb.formats.naming import gist, unless_indices
from bnb.formats.numerals import is_index, is_numeral, spelt
from bnb.formats.problem_files import Files
from bnb.formats.sheets import protect
from bnb.formats.tables import Table
from bnb.job_shop.problem import JobShop
from bnb.problem import Route
from bnb.problem.limits import MAX_MACHINES

_NUMBERED_STEP = re.compile(r"(?:o|op|operation|step|task)[ _-]?([0-9]{1,9})", re.IGNORECASE)


class JobShopFiles(Files):
    json_numbers = 2

    def __init__(self, kind: type[JobShop]) -> None:
        super().__init__(kind)
        self.needed = ["processing", "job", "machine"]
        self.roles = ["operation", "machine_index", "machine", "processing"]

    def settle(self, table: Table, hints: Hints) -> None:
        if "machine" not in table.roles and "machine_index" in table.roles:
            table.roles["machine"] = table.roles.pop("machine_index")
        if "machine" not in table.roles:
            table.roles.pop("operation", None)

    def claims(self, table: Table, hints: Hints) -> bool:
        if table.roles.get("machine") == 0 and table.roles.keys().isdisjoint(("job", "processing")):
            raise table.column_fault(0, "begins a row per machine; transpose the table to a row per job")
        return "machine" in table.roles

    def from_table(self, table: Table, durations: list[int], hints: Hints) -> dict[str, Any]:
        return _from_operations(table)

    def to_tables(self, instances: Sequence[JobShop]) -> Iterator[list[list[Any]]]:
        indexed = any(map(_needs_indices, instances))
        for shop in instances:
            rows = (
                [protect(shop.job_name(job)), protect(shop.machine_name(k)), spelt(time), *[k] * indexed]
                for job, route in enumerate(shop.jobs)
                for k, time in route
            )
            yield [["job", "machine", "duration", *["machine_index"] * indexed], *rows]

    def to_text(self, instance: JobShop) -> Iterator[str]:
        return shop_layouts.pairs(instance)

    def takes(self, routes: Sequence[Route]) -> bool:
        return True

    def from_routes(self, routes: Sequence[Route], **names: Any) -> JobShop:
        return JobShop(routes, **names)


def _from_operations(table: Table) -> dict[str, Any]:
    _refuse_rival_jobs(table)
    machines, machine_names = _machines(table)
    (durations,) = table.numbers(table.roles["processing"])
    jobs, steps = _unified(table, table.roles["job"]), _steps(table)
    routes: dict[str, dict[Any, Any]] = {}
    for row, job, step, machine, duration in zip(table.rows, jobs, steps, machines, durations, strict=True):
        route = routes.setdefault(job, {})
        if step in route:
            raise table.fault(
                row, table.roles["operation"], f"duplicate operation {step} of job {quoted(job)}"
            )
        route[step] = (machine, duration)
    return {
        "jobs": [[route[step] for step in sorted(route)] for route in routes.values()],
        "job_names": unless_indices(routes),
        "machine_names": machine_names,
    }


def _refuse_rival_jobs(table: Table) -> None:
    """In 'order, task' either may be the job, and the other the operation."""
    job = table.roles["job"]
    if headings.key(table.heading(job)).startswith("job"):
        return
    synonyms, names = set(map(headings.key, headings.JOB.split())), table.cells(job)
    for column, heading in enumerate(table.header.cells):
        others = table.cells(column)
        groups_alike = len(set(zip(names, others, strict=True))) == len(set(names)) == len(set(others))
        if headings.key(heading) in synonyms and not groups_alike:
            cause = (
                f"could name the jobs, and so could {quoted(table.heading(job))}; head the right one 'job'"
            )
            raise table.column_fault(column, cause)


def _steps(table: Table) -> list[Any]:
    """Per row, what orders the operations of a job."""
    if "operation" in table.roles:
        column = table.roles["operation"]
        if any(map(is_numeral, table.cells(column))):
            return table.numbers(column)[0]
        labels = [_NUMBERED_STEP.fullmatch(cell) for cell in table.cells(column)]
        if all(labels):
            return [int(label[1]) for label in labels if label]
        table.warn_of(column, "holds no numbers, so a job's operations follow the order of the rows")
    return [row.number for row in table.rows]


def _machines(table: Table) -> tuple[list[int], list[str] | None]:
    """Per row its machine, and the names of the machines."""
    column = table.roles["machine"]
    if "machine_index" in table.roles:
        cells = table.texts(column)
        index = _stated_indices(table, cells)
    else:
        cells = _unified(table, column)
        _refuse_alternatives(table, column, cells)
        index = _machine_indices(cells)
    names = {position: name for name, position in index.items()}
    # A machine that no job visits has no row to name it.
    spare = (str(k) if str(k) not in index else f"unused {k}" for k in range(max(names) + 1))
    return [index[cell] for cell in cells], unless_indices(names.get(k, name) for k, name in enumerate(spare))


def _machine_indices(cells: list[str]) -> dict[str, int]:
    """Numbers from 0 are indices, other numbers count in rising order, and names as they first appear."""
    names = list(dict.fromkeys(cells))
    if all(is_index(name) and name == str(int(name)) for name in names):
        names.sort(key=int)
        if names[0] == "0" and int(names[-1]) <= MAX_MACHINES:
            return {name: int(name) for name in names}
    return {name: position for position, name in enumerate(names)}


def _stated_indices(table: Table, cells: list[str]) -> dict[str, int]:
    column, index, owner = table.roles["machine_index"], dict[str, int](), dict[int, str]()
    for row, name, position in zip(table.rows, cells, table.indices(column), strict=True):
        if position > MAX_MACHINES:
            raise table.fault(row, column, f"the limit is {MAX_MACHINES} machines")
        if index.setdefault(name, position) != position or owner.setdefault(position, name) != name:
            raise table.fault(
                row, column, f"another row doesn't pair the machine {quoted(name)} with {position}"
            )
    return index


def _unified(table: Table, column: int) -> list[str]:
    """The names in a column. 'Lathe' and 'lathe', or 1 and 1.0, are one, and keep their first spelling."""
    cells = table.texts(column)
    spellings: dict[str, str] = {}
    meant = {name: spellings.setdefault(gist(name), name) for name in dict.fromkeys(cells)}
    if twin := next((name for name in meant if meant[name] != name), None):
        place = table.sheet.cell(table.rows[cells.index(twin)], column)
        warn(place, f"{quoted(twin)} is taken for {quoted(meant[twin])}, as are names that differ as little")
    return [meant[name] for name in cells]


def _refuse_alternatives(table: Table, column: int, cells: list[str]) -> None:
    """'M1/M2' beside 'M1' is a choice of machines, not a third one."""
    names = dict.fromkeys(cells)
    for name in names:
        parts = re.split(r" *[,;/|] *| or ", name)
        if len(parts) > 1 and any(part in names for part in parts):
            cause = f"{quoted(name)} offers a choice of machines, but in a job shop an operation has one"
            raise table.fault(table.rows[cells.index(name)], column, cause)


def _needs_indices(shop: JobShop) -> bool:
    """Whether the names alone would number the machines differently."""
    visits = {shop.machine_name(machine): machine for route in shop.jobs for machine, _ in route}
    return _machine_indices(list(visits)) != visits
