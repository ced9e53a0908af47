"""Job shops in files. A table has a row per operation, or a row per job with pairs of machine and time."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from bnb.formats import headings
from bnb.formats.hints import Hints
from bnb.formats.messages import FLEXIBLE, doubt, fault, ignoring, quoted
from bnb.formats.naming import counts_up, gist
from bnb.formats.numerals import is_index, is_numeral, spelt
from bnb.formats.problem_files import Files
from bnb.formats.tabular import doubts
from bnb.formats.tabular.sheets import protect
from bnb.formats.tabular.tables import SKIP, Table
from bnb.formats.text import shop_layouts
from bnb.job_shop.problem import JobShop
from bnb.problem import Route
from bnb.problem.decimals import Number
from bnb.problem.limits import MAX_MACHINES
from bnb.problem.validation import unless_indices

# What spreadsheets, pandas, R and databases write where a value is missing.
_NO_VALUE = re.compile(r"(?i)#.+[!?]|#\D/\D|#nv|err:\d+|n/a|<?na>?|nan|null|none|-?inf(inity)?|[-?]")


class JobShopFiles(Files):
    json_numbers = 2

    def __init__(self, kind: type[JobShop]) -> None:
        super().__init__(kind)
        self.needed = ["processing", "job", "machine"]
        self.roles = ["operation", "machine_index", "machine", "processing"]

    def settle(self, table: Table, hints: Hints) -> None:
        """Pairs of columns get the roles 'machine 1', 'time 1' and so on."""
        roles = table.roles
        if "machine" not in roles and "machine_index" in roles:
            roles["machine"] = roles.pop("machine_index")
        if hints.transpose and roles.get("machine") == 0 and "processing" not in roles:
            roles["job"] = roles.pop("machine")  # the corner named the rows, which are now the columns
        if "machine" not in roles and "operation" in roles:
            labels = [table.cells(roles[role]) for role in ("instance", "job") if role in roles]
            repeats = "job" in roles and len(set(zip(*labels, strict=True))) < len(table.rows)
            if not (repeats and "processing" in roles):
                del roles["operation"]  # a row is a job
        if roles.keys().isdisjoint(("machine", "processing")):
            table.find_jobs()
            for step, (machine, time) in enumerate(_find_pairs(table, hints), 1):
                roles.update({f"machine {step}": machine, f"time {step}": time})

    def claims(self, table: Table, hints: Hints) -> bool:
        return "machine" in table.roles or "machine 1" in table.roles

    def foreign(self, table: Table) -> list[int]:
        paired = {column for pair in _pairs(table) for column in pair}
        return [column for column in super().foreign(table) if column not in paired]

    def durations(self, table: Table, hints: Hints) -> list[int]:
        return [time for _, time in _pairs(table)] or super().durations(table, hints)

    def readings(self, table: Table, durations: list[int], unused: list[int], hints: Hints) -> list[str]:
        missing = [role for role in (*self.needed, "operation") if role not in table.roles]
        columns = [] if _pairs(table) else [k for k in unused if k in table.other_columns]
        return [doubts.columns_flag(table, {column: role}) for role in missing[:1] for column in columns[:3]]

    def from_table(self, table: Table, durations: list[int], hints: Hints) -> dict[str, Any]:
        return _from_pairs(table, pairs) if (pairs := _pairs(table)) else _from_operations(table)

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


def _pairs(table: Table) -> list[tuple[int, int]]:
    steps = range(1, sum(role.startswith("time ") for role in table.roles) + 1)
    return [(table.roles[f"machine {step}"], table.roles[f"time {step}"]) for step in steps]


def _find_pairs(table: Table, hints: Hints) -> list[tuple[int, int]]:
    """The columns of each operation's machine and time, in a table with a row per job."""
    times, machines = dict[int, int](), dict[int, int]()
    # In R1, T1, R2, T2 the R is a resource, but beside P1 it may be a release date.
    has_resources = "t1" in map(headings.key, table.labels)
    for column in table.other_columns:
        label = table.labels[column]
        numbers = re.findall("[0-9]{1,9}", label)
        if len(numbers) == 1 and not label.startswith(headings.MACHINE_PREFIX):
            words = headings.words(label.replace(numbers[0], " "))
            if any(headings.means("processing", word) for word in words):
                times.setdefault(int(numbers[0]), column)
            elif any(headings.means("machine", word) or (word == "r" and has_resources) for word in words):
                machines.setdefault(int(numbers[0]), column)
    if times.keys() & machines.keys():
        for step in times.keys() ^ machines.keys():
            column = (machines | times)[step]
            raise table.column_fault(column, "has no partner in the pairs of machine and time")
        return [(machines[step], times[step]) for step in sorted(times)]
    if hints.layout != "pairs":
        return []
    columns = table.other_columns
    if len(columns) % 2 and "job" not in table.roles and counts_up(table.cells(0), 0, 1):
        table.roles["job"] = columns.pop(0)
    if len(columns) % 2:
        raise fault(table.sheet.place, f"{len(columns)} columns don't make pairs of machine and time")
    return list(zip(columns[::2], columns[1::2], strict=True))


def _from_pairs(table: Table, pairs: list[tuple[int, int]]) -> dict[str, Any]:
    """A job with fewer operations leaves pairs empty."""
    job_names = table.job_names()
    durations = table.numbers(*(time for _, time in pairs), optional=True)
    meant = _names(table, *(machine for machine, _ in pairs), are_machines=True)
    jobs: list[list[tuple[str, Number]]] = [[] for _ in table.rows]
    for job, row, *times in zip(jobs, table.rows, *durations, strict=True):
        for (column, time_column), time in zip(pairs, times, strict=True):
            if is_numeral(cell := row.cells[column]) and not is_index(meant[cell]):
                cause = f"{quoted(table.text(row, column))} is neither a machine's name nor its number"
                raise table.fault(row, column, cause)
            if time is not None:
                job.append((meant[table.text(row, column)], time))
            elif row.cells[column]:
                table.text(row, time_column)
    index = _machine_indices([name for job in jobs for name, _ in job])
    routes = [[(index[name], time) for name, time in job] for job in jobs]
    return {"jobs": routes, "job_names": job_names, "machine_names": _machine_names(index)}


def _from_operations(table: Table) -> dict[str, Any]:
    table.require("processing", "job")
    _refuse_rival_jobs(table)
    machines, machine_names = _machines(table)
    (durations,) = table.numbers(table.roles["processing"])
    jobs = list(map(_names(table, table.roles["job"]).__getitem__, table.texts(table.roles["job"])))
    # Without numbers that say otherwise, a job's operations follow the rows.
    steps = ("operation" in table.roles and table.steps(table.roles["operation"])) or range(len(jobs))
    routes: dict[str, dict[Any, Any]] = {}
    for row, job, step, machine, duration in zip(table.rows, jobs, steps, machines, durations, strict=True):
        route = routes.setdefault(job, {})
        if step in route:
            choice = f" on another machine; {FLEXIBLE}" * (route[step][0] != machine)
            cause = f"duplicate operation of job {quoted(job)}{choice}"
            raise table.fault(row, table.roles["operation"], cause)
        route[step] = (machine, duration)
    return {
        "jobs": [[route[step] for step in sorted(route)] for route in routes.values()],
        "job_names": unless_indices(routes),
        "machine_names": machine_names,
    }


def _refuse_rival_jobs(table: Table) -> None:
    """In 'order, task' either may be the job, and the other the operation."""
    job, names = table.roles["job"], table.cells(table.roles["job"])
    is_clear = headings.key(table.labels[job]).startswith("job")
    for column, label in enumerate(table.labels):
        if column == job or not headings.means("job", label) or headings.key(label) in ("unnamed0", "index"):
            continue
        cells = table.cells(column)
        is_same = len(set(zip(names, cells, strict=True))) == len(set(names)) == len(set(cells))
        if not is_same and (not is_clear or (column in table.other_columns and table.holds_numbers(column))):
            readings = [{job: "job", column: "operation"}, {job: SKIP, column: "job"}]
            cause = f"{quoted(label)} could name the jobs, and so could {quoted(table.labels[job])}"
            flags = (doubts.columns_flag(table, each) for each in readings)
            raise doubt(table.place(column), cause, *flags, ignoring(table.heading(column)))


def _machines(table: Table) -> tuple[list[int], list[str] | None]:
    """Per row its machine, and the names of the machines."""
    cells = table.texts(table.roles["machine"])
    if "machine_index" in table.roles:
        index = _stated_indices(table, cells)
    else:
        cells = list(map(_names(table, table.roles["machine"], are_machines=True).__getitem__, cells))
        index = _machine_indices(cells)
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
            cause = f"another row doesn't pair the machine {quoted(name)} with {position}"
            raise table.fault(row, column, cause)
    return index


def _names(table: Table, *columns: int, are_machines: bool = False) -> dict[str, str]:
    """What each cell of these columns means: 1.0 is 1. A broken cell would add a job or a machine."""
    cells = dict.fromkeys(row.cells[column] for row in table.rows for column in columns if row.cells[column])
    spellings: dict[str, str] = {}
    meant = {cell: spellings.setdefault(gist(cell), str(cell)) for cell in cells}
    for cell, name in meant.items():
        if cause := _odd(cell, name, spellings, are_machines):
            row, column = next((row, k) for row in table.rows for k in columns if row.cells[k] == cell)
            raise table.fault(row, column, f"{quoted(table.text(row, column))} {cause}")
    return {cell: re.sub(r"^(\d+)\.0+$", r"\1", name) for cell, name in meant.items()}


def _odd(cell: str, name: str, gists: Collection[str], is_machine: bool) -> str | None:
    """What is wrong with a name, given its first spelling and the gists of all."""
    if is_index(gist(cell)):
        return None
    if cell != name and len(gist(cell)) == 1:  # 'saw' is 'Saw', but letters such as 'a' and 'A' may differ
        return f"may be {quoted(name)}; spell them alike, or tell them apart"
    words, parts = headings.words(cell), re.split(r" *[,;/|] *| or ", cell)
    is_list = any(gist(part) in gists for part in parts) or all(
        re.fullmatch(r"M?\d+", part) for part in parts
    )
    if is_machine and len(parts) > 1 and is_list:
        return f"offers a choice of machines; {FLEXIBLE}"
    is_hedged = any(map(str.isalpha, words)) and any(is_index(word) and word in gists for word in words)
    if _NO_VALUE.fullmatch(cell) or is_hedged:
        return "is no name or number of a job or a machine; mend the cell"
    return None


def _needs_indices(shop: JobShop) -> bool:
    """Whether the names alone would number the machines differently, or be doubted."""
    visits = {shop.machine_name(machine): machine for route in shop.jobs for machine, _ in route}
    gists = set(map(gist, visits))
    is_odd = len(gists) < len(visits) or any(_odd(name, name, gists, True) for name in visits)
    return is_odd or _machine_indices(list(visits)) != visits
