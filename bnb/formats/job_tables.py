"""Instances from the tables that people keep in spreadsheets: a row per job, or a row per operation."""

from difflib import get_close_matches
from typing import Any

from bnb.formats import headings, machine_columns
from bnb.formats.headings import Vocabulary
from bnb.formats.hints import NO_MACHINE_COUNT, Hints
from bnb.formats.messages import fault, located, quoted
from bnb.formats.naming import unless_indices
from bnb.formats.numerals import is_index, is_numeral
from bnb.formats.tables import Table
from bnb.instances import PROBLEMS, Instance
from bnb.limits import MAX_MACHINES

VOCABULARY = Vocabulary(
    instance=headings.INSTANCE,
    job=headings.JOB,
    operation=headings.OPERATION,
    machine_index="machine_index",
    machine=headings.MACHINE,
    machines="machines number_of_machines num_machines n_machines machine_count",
    processing="processing processing_time processing_times process_time proc_time proc duration durations "
    "dur time times run_time length pt p p_j p_i p_ij t t_j t_i minutes hours",
    release="release release_date release_dates release_time release_times released ready ready_time "
    "ready_date arrival arrival_time arrival_date available available_from earliest_start r r_j r_i",
    due="due due_date due_dates due_time due_by due_at deadline dd d d_j d_i",
    weight="weight weights penalty w w_j w_i",
)

# The roles that each problem needs, and those that it may have besides.
_COLUMNS = {
    "tardiness": (("processing", "due"), ("release",)),
    "parallel": (("processing", "weight"), ("machines",)),
    "flow-shop": ((), ()),
    "job-shop": (("job", "machine", "processing"), ("operation", "machine_index")),
}
_DESCRIPTIONS = {
    "tardiness": "total tardiness on one machine",
    "parallel": "weighted start times on parallel machines",
    "flow-shop": "the makespan of a flow shop",
    "job-shop": "the makespan of a job shop",
}
# A heading that holds one of these asks for more than any of the four problems has.
_CONSTRAINTS = ("setup", "changeover", "preced", "predecess", "successor", "depend", "prerequisite", "eligib")
_QUANTITIES = frozenset(
    "due deadline release ready arrival weight weights penalty earliness tardiness lag delay wait transport "
    "transfer travel delivery tail speed capacity start end finish after".split()
)
_TOTALS = ("total", "totals", "sum", "grandtotal")


def instances(table: Table, hints: Hints) -> list[Instance]:
    """The table's instance, or one for each name in its column `instance`."""
    _settle_roles(table, hints)
    problem = _problem(table, hints)
    _check_columns(table, problem)
    machines = machine_columns.find(table, hints) if problem == "flow-shop" else []
    _check_units(table, machines)
    for column in sorted(set(table.other_columns).difference(machines)):
        table.warn_of(column, "is ignored")
    found = []
    for name, part in table.parts("instance"):
        _refuse_total(part, machines[0] if machines else table.roles["processing"])
        fields = _route_fields(part) if problem == "job-shop" else _job_fields(part, problem, machines, hints)
        with located(table.sheet.place):
            found.append(PROBLEMS[problem](**fields, name=name or table.sheet.title))
    return found


def _settle_roles(table: Table, hints: Hints) -> None:
    roles = table.roles
    if "machine" not in roles and "machine_index" in roles:
        roles["machine"] = roles.pop("machine_index")
    if "machine" not in roles:
        roles.pop("operation", None)
        if hints.problem == "flow-shop" or machine_columns.are_lettered(table):
            for role, column in list(roles.items()):
                alone = role == "processing" and not table.other_columns
                if role not in ("job", "instance") and (len(table.heading(column)) == 1 or alone):
                    del roles[role]
    if "job" not in roles and 0 not in roles.values():
        words = not any(cell[:1].isdigit() or is_numeral(cell) for cell in table.cells(0))
        if not table.heading(0) or (words and not machine_columns.is_numbered(table.heading(0))):
            roles["job"] = 0


def _problem(table: Table, hints: Hints) -> str:
    roles = table.roles
    if hints.problem in ("tardiness", "parallel"):
        return hints.problem
    if "machine" in roles:
        if "processing" not in roles and roles["machine"] == 0 and "job" not in roles:
            raise table.column_fault(0, "begins a row per machine; transpose the table to a row per job")
        return "job-shop"
    if "processing" not in roles:
        if len(table.other_columns) > 1 or not roles.keys() & {"due", "release", "weight"}:
            return "flow-shop"
        table.require("processing")
    if "weight" in roles and "due" in roles and hints.machines is None and "machines" not in roles:
        raise table.column_fault(
            roles["weight"], "beside due dates means weighted tardiness, which bnb doesn't solve"
        )
    if "machines" in roles or (hints.machines or 1) > 1 or "weight" in roles:
        return "parallel"
    if "due" not in roles:
        raise fault(
            f"{table.sheet.place}, line {table.header.number}",
            "the table needs a column 'due' (tardiness), 'weight' (parallel machines) or 'machine' (job shop)",
        )
    return "tardiness"


def _check_columns(table: Table, problem: str) -> None:
    needed, optional = _COLUMNS[problem]
    foreign = [
        column for role, column in table.roles.items() if role not in ("instance", "job", *needed, *optional)
    ]
    foreign += [column for column in table.other_columns if _changes_problem(table, column)]
    if foreign:
        raise table.column_fault(
            min(foreign),
            f"would change the problem, which is {_DESCRIPTIONS[problem]}; remove it to solve that",
        )
    for role in (*needed, *optional):
        if role not in table.roles and role in ("processing", "release", "due", "weight"):
            for column in table.other_columns:
                if get_close_matches(headings.key(table.heading(column)), VOCABULARY.roles[role], cutoff=0.8):
                    raise table.column_fault(column, f"is unknown; did you mean {role!r}?")
    table.require(*needed)
    if "due" in table.roles and headings.key(table.heading(table.roles["due"])) == "deadline":
        table.warn_of(table.roles["due"], "is read as due dates, which a job may miss at a cost")


def _changes_problem(table: Table, column: int) -> bool:
    heading = table.heading(column)
    if machine_columns.is_declared(heading):
        return False
    if any(word in headings.key(heading) for word in _CONSTRAINTS):
        return True
    words = headings.words(heading)
    if (
        words == ["finish"]
        and "processing" not in table.roles
        and "start" not in map(headings.key, table.header.cells)
    ):
        return False  # the last machine of many a flow shop
    return not _QUANTITIES.isdisjoint(words) and any(cell[:1].isdigit() for cell in table.cells(column))


def _check_units(table: Table, machines: list[int]) -> None:
    times = [table.roles[role] for role in ("processing", "release", "due") if role in table.roles]
    units = [(column, unit) for column in times + machines if (unit := headings.unit(table.heading(column)))]
    for column, unit in units:
        if unit != units[0][1]:
            raise table.column_fault(
                column, f"is in {unit}, another in {units[0][1]}; use one unit for all times"
            )


def _refuse_total(table: Table, column: int) -> None:
    """A last row of sums would pass for a job."""
    last = table.rows[-1]
    if (
        "job" in table.roles
        and len(table.rows) > 1
        and headings.key(last.cells[table.roles["job"]]) in _TOTALS
    ):
        (times,) = table.numbers(column, optional=True)
        if None in times or round(sum(map(float, times[:-1])) - float(times[-1]), 6) == 0:
            raise table.fault(last, table.roles["job"], "this row holds totals and is no job; delete it")


def _job_fields(table: Table, problem: str, machines: list[int], hints: Hints) -> dict[str, Any]:
    """The fields of an instance whose table has a row per job."""
    roles = table.roles
    fields: dict[str, Any] = {"job_names": _job_names(table)}
    if problem == "flow-shop":
        rows = list(zip(*table.numbers(*machines), strict=True))
        return fields | {"processing": rows, "machine_names": machine_columns.names(table, machines)}
    present = [role for role in ("processing", "release", "due", "weight") if role in roles]
    columns = table.numbers(*(roles[role] for role in present), signed=[roles.get("due")])
    fields |= dict(zip(present, columns, strict=True))
    if problem == "parallel":
        return fields | {"machines": _machine_count(table, hints)}
    return {"release": [0] * len(table.rows)} | fields


def _job_names(table: Table) -> list[str] | None:
    if "job" not in table.roles:
        return None
    column, lines = table.roles["job"], dict[str, int]()
    for row, name in zip(table.rows, table.texts(column), strict=True):
        if lines.setdefault(name, row.number) != row.number:
            raise table.fault(row, column, f"duplicate job {quoted(name)}: it is also in row {lines[name]}")
    return unless_indices(lines)


def _machine_count(table: Table, hints: Hints) -> int:
    """The column `machines` may give the count in every row, or just once."""
    counts = table.numbers(table.roles["machines"], optional=True)[0] if "machines" in table.roles else []
    stated = [(row, count) for row, count in zip(table.rows, counts, strict=False) if count is not None]
    for row, count in stated:
        if count != stated[0][1]:
            raise table.fault(
                row, table.roles["machines"], f"{count} machines here, but {stated[0][1]} above"
            )
    if stated:
        return stated[0][1]
    if hints.machines is None:
        raise fault(table.sheet.place, f"{NO_MACHINE_COUNT} or add a column 'machines'")
    return hints.machines


def _route_fields(table: Table) -> dict[str, Any]:
    """The fields of a job shop, whose table has a row per operation."""
    _refuse_near_twins(table, table.roles["job"])
    machines, machine_names = _machines(table)
    (durations,) = table.numbers(table.roles["processing"])
    jobs, steps = table.texts(table.roles["job"]), _steps(table)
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


def _steps(table: Table) -> list[Any]:
    """Per row, what orders the operations of a job."""
    if "operation" in table.roles:
        column = table.roles["operation"]
        if any(map(is_numeral, table.cells(column))):
            return table.numbers(column)[0]
        table.warn_of(column, "holds no numbers, so a job's operations follow the order of the rows")
    return [row.number for row in table.rows]


def _machines(table: Table) -> tuple[list[int], list[str] | None]:
    """Per row its machine, and the names of the machines."""
    column = table.roles["machine"]
    cells = table.texts(column)
    if "machine_index" not in table.roles:
        _refuse_near_twins(table, column)
    index = _stated_indices(table, cells) if "machine_index" in table.roles else machine_indices(cells)
    names = {position: name for name, position in index.items()}
    # A machine that no job visits has no row to name it.
    spare = (str(k) if str(k) not in index else f"unused {k}" for k in range(max(names) + 1))
    return [index[cell] for cell in cells], unless_indices(names.get(k, name) for k, name in enumerate(spare))


def machine_indices(cells: list[str]) -> dict[str, int]:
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


def _refuse_near_twins(table: Table, column: int) -> None:
    """'Lathe' and 'lathe', or 1 and 1.0, are probably meant to be the same."""
    spellings: dict[object, str] = {}
    for name in dict.fromkeys(table.cells(column)):
        gist = "".join(name.casefold().split()).removesuffix(".0").lstrip("0")
        if spellings.setdefault(gist, name) != name:
            row = table.rows[table.cells(column).index(name)]
            cause = f"{quoted(name)} and {quoted(spellings[gist])} differ only in spelling"
            raise table.fault(row, column, f"{cause}; write them alike, or tell them apart")
