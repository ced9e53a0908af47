"""Instances from the tables that people keep in spreadsheets. The headings tell the problem."""

import re
from dataclasses import replace
from itertools import pairwise, takewhile

from bnb.formats import headings
from bnb.formats.hints import Hints
from bnb.formats.messages import AS_PAIRS, BY_JOB, check_limit, counted, doubt, fault, located, warn
from bnb.formats.numerals import is_index
from bnb.formats.problem_files import LABELS, Files, all_files, files_of, vocabulary
from bnb.formats.tabular import doubts, headers, tables
from bnb.formats.tabular.sheets import Sheet
from bnb.formats.tabular.tables import Table
from bnb.problem import PROBLEMS, Instance
from bnb.problem.limits import MAX_OPERATIONS

_MACHINE_COUNT = re.compile(
    r"[# ]*(?:(?:(?:number of )?machines|m)[ :=]+|(?=\d+ machines$))([1-9][0-9]{0,5})(?: machines)?",
    re.IGNORECASE,
)


def instances(sheet: Sheet, hints: Hints) -> list[Instance]:
    """The instance in the sheet, or one for each name in its column `instance`."""
    table, hints = _as_asked(sheet, hints)
    for row in list(table.titles):
        if stated := _MACHINE_COUNT.fullmatch(" ".join(filter(None, row.cells))):
            hints = hints.with_machines(int(stated[1]), table.sheet.line(row))
            table.titles.remove(row)
    _repeat_jobs(table)
    for each in reversed(all_files()):
        each.settle(table, hints)
        table.find_jobs()
    doubts.refuse_jobs_across(table, hints)
    doubts.refuse_counts(table, hints)
    files = _problem(table, hints)
    durations = files.durations(table, hints)
    doubts.refuse_unused(table, files, durations, hints)
    _check_units(table, files, durations)
    found = []
    for name, part in table.parts("instance"):
        check_limit(sheet.place, len(part.rows) * len(durations), MAX_OPERATIONS, "operations")
        doubts.refuse_totals(part, files, durations, hints)
        fields = files.from_table(part, durations, hints)
        with located(sheet.place):
            found.append(files.kind(**fields, name=name or sheet.title))
    doubts.refuse_titles(table.sheet, table.titles, found[0], hints)
    if "due" in table.roles and headings.key(table.labels[table.roles["due"]]) == "deadline":
        _check_deadlines(table, hints)
    return found


def _check_deadlines(table: Table, hints: Hints) -> None:
    """Beside deadlines that must be met, weights would be those of the completion times."""
    place, weight = table.place(table.roles["due"]), table.roles.get("weight")
    is_clear = weight is None or re.search("penalty|tardiness", headings.key(table.labels[weight]))
    if not (is_clear or hints.problem or hints.columns):
        flags = f"{doubts.columns_flag(table, {})} (they may, and the weights price that)"
        raise doubt(place, "it isn't clear whether jobs may miss their deadlines", flags)
    warn(place, "deadlines are read as due dates: all can be met only if no job is late in the optimum")


def _as_asked(sheet: Sheet, hints: Hints) -> tuple[Table, Hints]:
    """The table with a row per job or operation. Two formats are short for other flags."""
    if hints.format == "time-due-weight" and not (sheet.header or hints.columns):
        hints = replace(hints, columns=("time", "due", "weight"))
    if hints.format == "machine-rows":
        labels = sheet.header.cells[1:] if sheet.header else []
        is_by_job = vocabulary().count(labels) > 1 or any(map(headings.is_machine, labels))
        hints = replace(hints, format="job-rows", transpose=hints.transpose or not is_by_job)
    if not sheet.header:
        sheet, hints = _without_size(sheet, hints)
    if hints.transpose:
        hints.applied.add("--transpose")
        sheet = headers.transposed(sheet, vocabulary())
    return tables.under_header(sheet, vocabulary(), hints), hints


def _without_size(sheet: Sheet, hints: Hints) -> tuple[Sheet, Hints]:
    """One or two numbers above the rows must be their count, and their width or the number of machines."""
    rows = headers.body(sheet)
    width = max((row.filled for row in rows[:3]), default=0)
    above = list(takewhile(lambda row: row.filled < width, rows[:2]))
    # A job with two numbers looks like a size. It is one if both fit, and in doubt if only the first does.
    first = [cell for row in rows[:1] for cell in row.cells if cell]
    if width == 2 and not above and len(rows) > 1 and all(map(is_index, first)):
        fits = [sorted((len(rows) - 1, other)) for other in (2, hints.machines or 2)]
        is_open = hints.columns and not (hints.machines or hints.layout) and int(first[0]) == len(rows) - 1
        above = rows[:1] if is_open or sorted(map(int, first)) in fits else []
    size = [cell for row in above for cell in row.cells if cell]
    if not 0 < len(size) <= 2 or not all(map(is_index, size)):
        return sheet, hints
    place, count, claimed = sheet.line(rows[0]), len(rows) - len(above), list(map(int, size))
    width = width if hints.columns else max(row.numerals for row in rows[-3:])
    jobs, machines = width if hints.transpose else count, width // 2 if hints.layout == "pairs" else width
    if sorted(claimed) not in ([jobs], sorted((count, machines)), sorted((jobs, hints.machines or 1))):
        cause = f"as a header, this isn't the size of the {counted(count, 'line')} of {width} numbers below"
        readings = [f"--machines {sum(claimed) - jobs}"] if jobs in claimed else []
        readings += ["--transpose"] * (width in claimed) + [BY_JOB] * (len(size) == width)
        readings += [AS_PAIRS] * (claimed == [count, width // 2] and width > 3)
        raise doubt(place, cause, *readings) if readings else fault(place, f"{cause}; is the file cut off?")
    # The count shows that every row is a job.
    hints = replace(hints, format=hints.layout or "job-rows") if hints.columns else hints
    return sheet._replace(rows=[row for row in sheet.rows if row not in above]), hints


def _repeat_jobs(table: Table) -> None:
    """Each job may be named once, beside the first of its operations, as a merged cell leaves it."""
    if {"job", "processing"} <= table.roles.keys() and table.roles.keys() & {"operation", "machine"}:
        job = table.roles["job"]
        names = list(filter(None, table.cells(job)))
        if table.rows[0].cells[job] and len(set(names)) == len(names) <= len(table.rows) / 2:
            for above, row in pairwise(table.rows):
                row.cells[job] = row.cells[job] or above.cells[job]


def _problem(table: Table, hints: Hints) -> Files:
    """The one that uses the most columns, and then lacks the fewest. Of equals, the last registered."""
    if hints.problem and PROBLEMS[hints.problem].columns:  # a shop may be made of another afterwards
        return files_of(hints.problem)
    roles, choices = table.roles.keys() - set(LABELS), all_files()[::-1]
    for files in choices:
        if files.claims(table, hints):
            return files
    lacking = {files: [role for role in files.needed if role not in table.roles] for files in choices}
    if roles == {"processing"} and not table.number_columns:
        options = (f"{lacks[-1]!r} ({files.kind.problem})" for files, lacks in lacking.items() if lacks)
        raise fault(
            table.sheet.line(table.header),
            f"add a column {' or '.join(sorted(options))}, or name one with --columns",
        )
    choices = [files for files in choices if files.needed]
    return max(choices, key=lambda files: (len(roles.intersection(files.roles)), -len(lacking[files])))


def _check_units(table: Table, files: Files, durations: list[int]) -> None:
    roles = [each.name for each in files.kind.columns if not each.is_weight and each.name in table.roles]
    times = durations + [table.roles[role] for role in roles]
    units = [(column, unit) for column in times if (unit := headings.unit(table.heading(column)))]
    for column, unit in units:
        if unit != units[0][1]:
            cause = f"is in {unit}, another in {units[0][1]}; use one unit for all times"
            raise table.column_fault(column, cause)
