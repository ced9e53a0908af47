"""Which problem a table of jobs describes, judged by its columns."""

import re
from difflib import get_close_matches
from functools import cache
from itertools import pairwise

from bnb.formats import headings
from bnb.formats.headings import Vocabulary
from bnb.formats.hints import Hints
from bnb.formats.messages import quoted
from bnb.formats.numerals import looks_numeric
from bnb.formats.problem_files import Files, all_files, files_of
from bnb.formats.tabular.tables import Table
from bnb.problem import PROBLEMS

_LABELS = ("instance", "job")


def vocabulary() -> Vocabulary:
    """The columns of all problems. A field's own name is never another's synonym."""
    return _vocabulary(*PROBLEMS.values())


@cache
def _vocabulary(*problems: type) -> Vocabulary:
    roles = dict.fromkeys([*_LABELS, *(role for files in reversed(all_files()) for role in files.roles)], "")
    for role in roles:
        words = headings.WORDS.get(role, role).split()
        roles[role] = " ".join(word for word in words if word == role or word not in roles)
    return Vocabulary(**roles)


def interpret(table: Table, hints: Hints) -> tuple[Files, list[int]]:
    """The problem, and the columns of its processing times. Settles `table.roles` to match."""
    _repeat_jobs(table)
    for each in reversed(all_files()):
        each.settle(table, hints)
    find_jobs(table)
    files = _problem(table, hints)
    _refuse_foreign(table, files)
    _refuse_misspelt(table, files)
    durations = files.durations(table, hints)
    if not table.roles.keys().isdisjoint(("machine", "operation")):  # a row per operation
        _refuse_rival_jobs(table)
    _check_units(table, files, durations)
    if "due" in table.roles and headings.key(table.heading(table.roles["due"])) == "deadline":
        table.warn_of(table.roles["due"], "is read as due dates, which a job may miss at a cost")
    return files, durations


def find_jobs(table: Table) -> dict[str, int]:
    """The roles, in which a first column of words, or one without a heading, now names the jobs."""
    if "job" not in table.roles and 0 not in table.roles.values():
        words = not any(map(looks_numeric, table.cells(0))) and not re.search(r"\d$", table.heading(0))
        if words or not table.heading(0):
            table.roles["job"] = 0
    return table.roles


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
    roles, choices = table.roles.keys() - set(_LABELS), all_files()[::-1]
    for files in choices:
        if files.claims(table, hints):
            return files
    lacking = {files: [role for role in files.needed if role not in table.roles] for files in choices}
    if roles == {"processing"} and all(lacking[files] for files in choices if files.needed):
        options = (f"{lacks[-1]!r} ({files.kind.problem})" for files, lacks in lacking.items() if lacks)
        raise table.header_fault(f"add a column {' or '.join(sorted(options))}")
    return max(choices, key=lambda files: (len(roles.intersection(files.roles)), -len(lacking[files])))


def _refuse_foreign(table: Table, files: Files) -> None:
    """Ignoring such a column would answer another question than the table asks."""
    foreign = files.foreign(table)
    for column in table.other_columns:
        if headings.is_constraint(
            table.heading(column), of_numbers=any(map(looks_numeric, table.cells(column)))
        ):
            foreign.append(column)
    if foreign:
        problem = files.kind.problem
        raise table.column_fault(min(foreign), f"would change the problem, which is {problem}; {files.mend}")


def _refuse_misspelt(table: Table, files: Files) -> None:
    """Or every release date would turn into zero for a 'relase'."""
    for role in (column.name for column in files.kind.columns if column.name not in table.roles):
        for column in table.other_columns:
            if get_close_matches(headings.key(table.heading(column)), vocabulary().roles[role], cutoff=0.8):
                raise table.column_fault(column, f"is unknown; did you mean {role!r}?")


def _refuse_rival_jobs(table: Table) -> None:
    """In 'order, task' either may be the job, and the other the operation."""
    job = table.roles["job"]
    if headings.key(table.heading(job)).startswith("job"):
        return
    for column, heading in enumerate(table.header.cells):
        groups_alike = table.determines(job, column) and table.determines(column, job)
        if headings.means("job", heading) and headings.key(heading) != "unnamed0" and not groups_alike:
            cause = (
                f"could name the jobs, and so could {quoted(table.heading(job))}; head the right one 'job'"
            )
            raise table.column_fault(column, cause)


def _check_units(table: Table, files: Files, durations: list[int]) -> None:
    roles = [each.name for each in files.kind.columns if not each.is_weight and each.name in table.roles]
    times = durations + [table.roles[role] for role in roles]
    units = [(column, unit) for column in times if (unit := headings.unit(table.heading(column)))]
    for column, unit in units:
        if unit != units[0][1]:
            raise table.column_fault(
                column, f"is in {unit}, another in {units[0][1]}; use one unit for all times"
            )
