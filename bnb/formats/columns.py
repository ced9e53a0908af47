"""Which problem a table of jobs describes, judged by its columns."""

import re
from difflib import get_close_matches

from bnb.formats import headings
from bnb.formats.headings import Vocabulary
from bnb.formats.hints import Hints
from bnb.formats.numerals import is_numeral
from bnb.formats.problem_files import Files, all_files, files_of
from bnb.formats.tables import Table
from bnb.problem import PROBLEMS

_LABELS = {"instance": headings.INSTANCE, "job": headings.JOB}
# Headings that ask for more than any problem has: anywhere, or as a word above numbers.
_CONSTRAINT = re.compile(
    r"set.?up|change.?over|preced|predecess|successor|depend|prerequisite|eligib|routing"
)
_QUANTITY = re.compile(
    "due|deadline|release|ready|arrival|weights?|penalty|earliness|tardiness|lag|delay|wait|transport|"
    "transfer|travel|delivery|tail|speed|capacity|start|end|after|route"
)


def vocabulary() -> Vocabulary:
    """The columns of all problems. A field's own name is never another's synonym."""
    roles = dict(_LABELS)
    for files in reversed(all_files()):
        roles |= {role: headings.FIELDS.get(role, role) for role in files.roles if role not in roles}
    for role, words in roles.items():
        roles[role] = " ".join(word for word in words.split() if word == role or word not in roles)
    return Vocabulary(**roles)


def interpret(table: Table, hints: Hints) -> tuple[Files, list[int]]:
    """The problem, and the columns of its processing times. Settles `table.roles` to match."""
    for each in reversed(all_files()):
        each.settle(table, hints)
    if "job" not in table.roles and 0 not in table.roles.values():
        words = not any(cell[:1].isdigit() or is_numeral(cell) for cell in table.cells(0))
        if not table.heading(0) or (words and not headings.is_numbered(table.heading(0))):
            table.roles["job"] = 0
    files = _problem(table, hints)
    _refuse_foreign(table, files)
    _refuse_missing(table, files)
    durations = files.durations(table, hints)
    _check_units(table, files, durations)
    for column in sorted(set(table.other_columns).difference(durations)):
        table.warn_of(column, "is ignored")
    if "due" in table.roles and headings.key(table.heading(table.roles["due"])) == "deadline":
        table.warn_of(table.roles["due"], "is read as due dates, which a job may miss at a cost")
    return files, durations


def _problem(table: Table, hints: Hints) -> Files:
    """The one that uses the most columns, and then lacks the fewest. Of equals, the last registered."""
    if hints.problem and PROBLEMS[hints.problem].columns:  # a shop may be made of another afterwards
        return files_of(hints.problem)
    roles, choices = table.roles.keys() - _LABELS, all_files()[::-1]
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
    foreign = [column for role, column in table.roles.items() if role not in (*_LABELS, *files.roles)]
    foreign += [column for column in table.other_columns if _is_constraint(table, column)]
    if foreign:
        problem = f"{files.kind.problem} ({files.kind.objective_name})"
        raise table.column_fault(min(foreign), f"would change the problem, which is {problem}; {files.mend}")


def _is_constraint(table: Table, column: int) -> bool:
    heading = table.heading(column)
    if headings.is_declared_machine(heading):
        return False
    if _CONSTRAINT.search(heading.casefold()):
        return True
    is_quantity = any(map(_QUANTITY.fullmatch, headings.words(heading)))
    return is_quantity and any(cell[:1].isdigit() for cell in table.cells(column))


def _refuse_missing(table: Table, files: Files) -> None:
    """A misspelt 'release' is an error too, or every release date would turn into zero."""
    for role in ("processing", *(column.name for column in files.kind.columns)):
        if role in files.roles and role not in table.roles:
            for column in table.other_columns:
                if get_close_matches(
                    headings.key(table.heading(column)), vocabulary().roles[role], cutoff=0.8
                ):
                    raise table.column_fault(column, f"is unknown; did you mean {role!r}?")
    table.require(*files.needed)


def _check_units(table: Table, files: Files, durations: list[int]) -> None:
    roles = [each.name for each in files.kind.columns if not each.is_weight and each.name in table.roles]
    times = durations + [table.roles[role] for role in roles]
    units = [(column, unit) for column in times if (unit := headings.unit(table.heading(column)))]
    for column, unit in units:
        if unit != units[0][1]:
            raise table.column_fault(
                column, f"is in {unit}, another in {units[0][1]}; use one unit for all times"
            )
