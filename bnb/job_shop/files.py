"""Job shops in files. A table has a row per operation, or a row per job with pairs of machine and time."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from bnb.formats.headings import is_numbered
from bnb.formats.hints import Hints
from bnb.formats.messages import FLEXIBLE, quoted, warn
from bnb.formats.naming import gist
from bnb.formats.numerals import is_index, is_numeral, spelt
from bnb.formats.problem_files import Files
from bnb.formats.signs import counts_rows
from bnb.formats.tabular import paired_columns
from bnb.formats.tabular.sheets import Row, protect
from bnb.formats.tabular.tables import Table
from bnb.formats.text import shop_layouts
from bnb.job_shop.problem import JobShop
from bnb.problem import Route
from bnb.problem.decimals import Number
from bnb.problem.limits import MAX_MACHINES
from bnb.problem.validation import unless_indices

# What spreadsheets, pandas, R and databases write where a value is missing.
_NO_VALUE = re.compile(r"#[a-z/0 ]+[!?]|#?n/a|<?na>?|nan|null|none|-?inf(inity)?|[-?]", re.IGNORECASE)


class JobShopFiles(Files):
    json_numbers = 2

    def __init__(self, kind: type[JobShop]) -> None:
        super().__init__(kind)
        self.needed = ["processing", "job", "machine"]
        self.roles = ["operation", "machine_index", "machine", "processing"]

    def settle(self, table: Table, hints: Hints) -> None:
        if "machine" not in table.roles and "machine_index" in table.roles:
            table.roles["machine"] = table.roles.pop("machine_index")
        if "machine" not in table.roles and "operation" in table.roles:
            labels = [table.cells(table.roles[role]) for role in ("instance", "job") if role in table.roles]
            repeats = "job" in table.roles and len(set(zip(*labels, strict=True))) < len(table.rows)
            if not (repeats and "processing" in table.roles):
                del table.roles["operation"]  # a row is a job

    def claims(self, table: Table, hints: Hints) -> bool:
        if table.roles.get("machine") == 0 and table.roles.keys().isdisjoint(("job", "processing")):
            raise table.column_fault(
                0, "begins a row per machine; transpose the table, or give --format machine-rows"
            )
        return "machine" in table.roles or bool(paired_columns.find(table, hints))

    def durations(self, table: Table, hints: Hints) -> list[int]:
        return [time for _, time in paired_columns.find(table, hints)] or super().durations(table, hints)

    def from_table(self, table: Table, durations: list[int], hints: Hints) -> dict[str, Any]:
        pairs = paired_columns.find(table, hints)
        if pairs and not (hints.layout or hints.problem):
            paired_columns.refuse_sparse_machines(table, [machine for machine, _ in pairs])
        return _from_pairs(table, pairs) if pairs else _from_operations(table)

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


def _from_pairs(table: Table, pairs: list[tuple[int, int]]) -> dict[str, Any]:
    """A job with fewer operations leaves pairs empty."""
    job_names = table.job_names()
    durations = table.numbers(*(time for _, time in pairs), optional=True)
    columns, spellings = [machine for machine, _ in pairs], dict[str, str]()
    table.used.update(columns)
    jobs: list[list[tuple[str, Number]]] = [[] for _ in table.rows]
    for job, row, *times in zip(jobs, table.rows, *durations, strict=True):
        for (column, time_column), time in zip(pairs, times, strict=True):
            if time is not None:
                name = table.text(row, column)
                if is_numeral(name) and not is_index(name := gist(name)):
                    raise table.fault(
                        row, column, f"{quoted(name)} is neither a machine's name nor its number"
                    )
                job.append((spellings.setdefault(gist(name), name), time))
            elif row.cells[column]:
                raise table.empty(row, time_column)
    index = _machine_indices([name for job in jobs for name, _ in job])
    _refuse_choices(table, index, *columns)
    _warn_of_odd_name(table, index, *columns)
    routes = [[(index[name], time) for name, time in job] for job in jobs]
    return {"jobs": routes, "job_names": job_names, "machine_names": _machine_names(index)}


def _from_operations(table: Table) -> dict[str, Any]:
    machines, machine_names = _machines(table)
    (durations,) = table.numbers(table.roles["processing"])
    jobs = _unified(table, table.roles["job"])
    steps = _steps(table, jobs)
    routes: dict[str, dict[Any, Any]] = {}
    for row, job, step, machine, duration in zip(table.rows, jobs, steps, machines, durations, strict=True):
        route = routes.setdefault(job, {})
        if step in route:
            choice = f" on another machine; {FLEXIBLE}" * (route[step][0] != machine)
            raise table.fault(
                row, table.roles["operation"], f"duplicate operation {step} of job {quoted(job)}{choice}"
            )
        route[step] = (machine, duration)
    return {
        "jobs": [[route[step] for step in sorted(route)] for route in routes.values()],
        "job_names": unless_indices(routes),
        "machine_names": machine_names,
    }


def _steps(table: Table, jobs: list[str]) -> list[Any]:
    """Per row, what orders the operations of a job."""
    if "operation" in table.roles:
        column = table.roles["operation"]
        if steps := table.steps(column):
            return steps
        table.warn_of(column, "holds no numbers, so a job's operations follow the order of the rows")
    for column in table.other_columns:
        if counts := _counts(table, column, jobs):
            if any(each != sorted(each) for each in counts):
                raise table.column_fault(
                    column, "could order the operations; head it 'operation', or delete it"
                )
            table.used.add(column)
    return [row.number for row in table.rows]


def _counts(table: Table, column: int, jobs: list[str]) -> list[list[int]]:
    """Per job the numbers in a column, if they count through its operations and aren't their machines."""
    if not all(map(is_index, table.cells(column))) or table.determines(table.roles["machine"], column):
        return []
    counts: dict[str, list[int]] = {}
    for job, cell in zip(jobs, table.cells(column), strict=True):
        counts.setdefault(job, []).append(int(cell))
    is_count = all(counts_rows(sorted(each), min(each)) for each in counts.values())
    return list(counts.values()) if is_count and len(counts) < len(jobs) else []


def _machines(table: Table) -> tuple[list[int], list[str] | None]:
    """Per row its machine, and the names of the machines."""
    column = table.roles["machine"]
    if "machine_index" in table.roles:
        cells = table.texts(column)
        index = _stated_indices(table, cells)
    else:
        cells = _unified(table, column)
        index = _machine_indices(cells)
        _refuse_choices(table, index, column)
    return [index[cell] for cell in cells], _machine_names(index)


def _machine_names(index: dict[str, int]) -> list[str] | None:
    names = {position: name for name, position in index.items()}
    # A machine that no job visits has no row to name it.
    spare = (str(k) if str(k) not in index else f"unused {k}" for k in range(max(names, default=0) + 1))
    return unless_indices(names.get(k, name) for k, name in enumerate(spare))


def _machine_indices(cells: list[str]) -> dict[str, int]:
    """Numbers from 0 are indices, other numbers count in rising order, and names as they first appear."""
    names = list(dict.fromkeys(cells))
    if all(is_index(name) and name == str(int(name)) for name in names):
        names.sort(key=int)
        if names[:1] == ["0"] and int(names[-1]) <= MAX_MACHINES:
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
    _warn_of_odd_name(table, spellings.values(), column)
    return [meant[name] for name in cells]


def _warn_of_odd_name(table: Table, names: Collection[str], *columns: int) -> None:
    """A broken cell passes for a name, and would add a job or a machine."""
    words = [name for name in names if not is_index(gist(name))]
    among_numbers = len(words) == 1 and len(names) > 2
    if odd := next((name for name in words if among_numbers or _NO_VALUE.fullmatch(name)), None):
        row, column = _first_cell(table, odd, columns)
        warn(table.sheet.cell(row, column), f"{quoted(odd)} is taken for a name; mend it if it is none")


def _refuse_choices(table: Table, names: Collection[str], *columns: int) -> None:
    """'1/2', or 'Saw/Mill' beside 'Saw', is a choice of machines and not a third one."""
    for name in names:
        parts = re.split(r" *[,;/|] *| or ", name)
        if len(parts) > 1 and (all(map(is_numbered, parts)) or any(part in names for part in parts)):
            row, column = _first_cell(table, name, columns)
            raise table.fault(row, column, f"{quoted(name)} offers a choice of machines; {FLEXIBLE}")


def _first_cell(table: Table, text: str, columns: Sequence[int]) -> tuple[Row, int]:
    return next((row, k) for row in table.rows for k in columns if row.cells[k] == text)


def _needs_indices(shop: JobShop) -> bool:
    """Whether the names alone would number the machines differently."""
    visits = {shop.machine_name(machine): machine for route in shop.jobs for machine, _ in route}
    return _machine_indices(list(visits)) != visits
