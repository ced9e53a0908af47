"""Schedules as tables, which use the input's own names, and as JSON, which uses indices."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import localcontext
from pathlib import Path
from typing import Any

from bnb.checker import operations
from bnb.errors import ScheduleError
from bnb.formats import headings, json_files
from bnb.formats.files import FilePath, decode, read_bytes, write_atomically
from bnb.formats.headings import Vocabulary
from bnb.formats.job_orders import read_order
from bnb.formats.messages import fault, listed, located, quoted, rounding
from bnb.formats.naming import gist
from bnb.formats.numerals import is_index, is_numeral, spelt
from bnb.formats.recognition import SUFFIXES
from bnb.formats.tabular import tables, workbooks
from bnb.formats.tabular.sheets import as_read, protect, to_csv
from bnb.formats.tabular.tables import Table
from bnb.problem import Instance, Route
from bnb.problem.decimals import EXACT, Number, exact, number
from bnb.result import Operation, Result

_VOCABULARY = Vocabulary(
    **{role: headings.WORDS[role] for role in ("instance", "job", "operation", "machine")},
    start="start start_time starts begin from s s_j",
    end="end end_time ends finish finish_time completion completion_time to c c_j",
)
# Written for people. They follow from the rest, so a reader passes over them.
_DUE_COLUMNS = ("due", "lateness", "tardiness")


def read_schedule(path: FilePath, instance: Instance) -> Result:
    """The schedule of a table, JSON or a list of jobs, with the objective that it claims, still unchecked."""
    data = read_bytes(path)
    if not workbooks.is_workbook(data):
        text = decode(data, path)
        if ordered := read_order(text, str(path), instance):
            return ordered
        format = SUFFIXES.get(Path(path).suffix.lower())
        if format == "json" or (format is None and json_files.is_json(text)):
            return _from_json(text, str(path), instance)
        data = text.encode()  # so that a guessed encoding is reported once
    parts = dict(tables.only_table(data, path, _VOCABULARY, "job", "start").parts("instance"))
    table = _pick(str(path), list(parts.items()), instance)
    with rounding(path):
        schedule = _from_table(table, instance)
    return Result("feasible", schedule=schedule)


def write_schedule(path: FilePath, instance: Instance, schedule: Iterable[Any]) -> None:
    """Write the rows of `schedule_table`: as a workbook if the name ends in .xlsx, and otherwise as CSV."""
    for names in (instance.job_names, instance.machine_names):
        if names and len(set(map(as_read, names))) < len(names):
            raise fault(path, "two names differ only in spaces around them, which a table doesn't keep")
    rows = schedule_table(instance, schedule)
    if Path(path).suffix.lower() == ".xlsx":
        write_atomically(path, workbooks.to_workbook(rows, "schedule", str(path)))
    else:
        cells = ([protect(cell) if isinstance(cell, str) else spelt(cell) for cell in row] for row in rows)
        write_atomically(path, to_csv(cells))


def is_written_schedule(path: FilePath) -> bool:
    """Whether the file holds what `write_schedule` writes, for any instance, and nothing besides."""
    data = read_bytes(path)
    if workbooks.is_workbook(data):
        sheet, *others = workbooks.read_sheets(data, str(path))
        if others:
            return False
        rows = [list(row.cells) for row in sheet.rows]
    else:
        try:
            rows = list(filter(None, csv.reader(io.StringIO(decode(data, path)))))
        except csv.Error:
            return False
    if not rows or rows[0] not in ([*Operation._fields], [*Operation._fields, *_DUE_COLUMNS]):
        return False
    return all(len(row) == len(rows[0]) and all(map(is_numeral, [row[1], *row[3:]])) for row in rows[1:])


def schedule_table(instance: Instance, schedule: Iterable[Any]) -> list[list[Any]]:
    """A header and a row per operation, by time, with the instance's names and due dates if it has any."""
    has_due_dates = instance.due_date(0) is not None
    rows: list[list[Any]] = [[*Operation._fields, *_DUE_COLUMNS * has_due_dates]]
    for step in by_time(schedule):
        job = instance.job_names[step.job] if instance.job_names else step.job
        machine = instance.machine_names[step.machine] if instance.machine_names else step.machine
        rows.append([job, step.operation, machine, step.start, step.end])
        if has_due_dates:
            due = instance.due_date(step.job)
            lateness = number(EXACT.subtract(exact(step.end), exact(due)))
            rows[-1] += [due, lateness, max(0, lateness)]
    return rows


def by_time(schedule: Iterable[Any]) -> list[Operation]:
    return sorted(operations(schedule), key=lambda step: (step.start, step.end, step.operation, step.machine))


def _pick(path: str, named: list[tuple[Any, Any]], instance: Instance) -> Any:
    """The file's only entry, or the one that bears the instance's name."""
    matches = [entry for name, entry in named if len(named) == 1 or name == instance.name]
    if not matches:
        names = listed(name for name, _ in named)
        raise fault(
            path, f"no schedule is for {instance.name!r:.60}" + (f"; there are {names}" if names else "")
        )
    if len(matches) > 1:
        raise fault(path, f"{len(matches)} schedules are for {instance.name!r:.60}; keep one")
    return matches[0]


def _from_json(text: str, path: str, instance: Instance) -> Result:
    results = []
    for place, value in json_files.values(text, path):
        many = (
            isinstance(value, list) and value and all(isinstance(v, dict) and "schedule" in v for v in value)
        )
        for each in value if many else [value]:
            result = each if isinstance(each, dict) else {"schedule": each}
            results.append((result.get("instance"), (place, result)))
    place, result = _pick(path, results, instance)
    if result.get("schedule") is None:
        raise fault(place, "there is no schedule")
    try:
        schedule = operations(result["schedule"])
    except ScheduleError as error:
        raise fault(place, str(error)) from None
    with located(f"{place}: objective"):
        claimed = None if result.get("objective") is None else number(result["objective"])
    return Result("feasible", claimed, schedule=schedule)


def _from_table(table: Table, instance: Instance) -> list[Operation]:
    """Columns that follow from the instance may be left out."""
    roles, routes = table.roles, instance.routes()
    identical = routes[0][0][0] is None
    if instance.num_machines > 1 if identical else "operation" not in roles:
        table.require("machine")
    columns = [roles[role] for role in ("start", "end") if role in roles]
    starts, *ends = table.numbers(*columns, signed=columns)
    jobs = _indices(table, "job", instance.job_names)
    machines = _indices(table, "machine", instance.machine_names) if "machine" in roles else []
    if "operation" in roles:
        steps = table.indices(roles["operation"])
    else:
        steps = [0] * len(jobs) if identical else _steps_by_start(routes, jobs, machines, starts)
    if not (machines and ends):
        planned = [_planned(table, k, routes, *step) for k, step in enumerate(zip(jobs, steps, strict=True))]
        machines = machines or [machine or 0 for machine, _ in planned]
        with localcontext(EXACT):
            ends = ends or [
                [number(exact(at) + exact(time)) for at, (_, time) in zip(starts, planned, strict=True)]
            ]
    return list(map(Operation, jobs, steps, machines, starts, ends[0]))


def _indices(table: Table, role: str, names: Sequence[str] | None) -> list[int]:
    """Cells are names. They are indices only if none of them is a name, so the two are never confused."""
    column = table.roles[role]
    cells = table.texts(column)
    index = {as_read(name): position for position, name in enumerate(names or ())}
    spellings = {gist(name): name for name in index}
    if len(spellings) == len(index):  # no two names are alike
        cells = [cell if cell in index else spellings.get(gist(cell), cell) for cell in cells]
    if index.keys().isdisjoint(cells) and all(map(is_index, cells)):
        return list(map(int, cells))
    for row, cell in zip(table.rows, cells, strict=True):
        if cell not in index and (names or not is_index(cell)):
            known = f"its {role}s are {listed(names)}" if names else f"its {role}s are numbered from 0"
            raise table.fault(row, column, f"the instance has no {role} {quoted(cell)}; {known}")
    return [index[cell] for cell in cells]


def _steps_by_start(
    routes: Sequence[Route], jobs: list[int], machines: list[int], starts: list[Number]
) -> list[int]:
    """A job's visits to one machine come in the order of their starts; one too many gets no valid number."""
    visits = defaultdict(list)
    for job, route in enumerate(routes):
        for step in reversed(range(len(route))):
            visits[job, route[step][0]].append(step)
    steps = [0] * len(jobs)
    for k in sorted(range(len(jobs)), key=starts.__getitem__):
        left = visits[jobs[k], machines[k]]
        steps[k] = left.pop() if left else len(routes[jobs[k] % len(routes)])
    return steps


def _planned(
    table: Table, position: int, routes: Sequence[Route], job: int, step: int
) -> tuple[int | None, Number]:
    """The machine and the duration of an operation."""
    try:
        return routes[job][step]
    except IndexError:
        raise table.fault(
            table.rows[position], table.roles["job"], "the instance has no such operation"
        ) from None
