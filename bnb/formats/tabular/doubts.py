"""Tables that could be misread. Each refusal gives the flags for every reading."""

import re
import shlex
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import filterfalse, permutations
from math import isclose
from statistics import fmean

from bnb.errors import unknown
from bnb.formats import headings
from bnb.formats.hints import Hints
from bnb.formats.messages import (
    AS_PAIRS,
    BY_JOB,
    BY_MACHINE,
    NoInstance,
    doubt,
    fault,
    ignoring,
    listed,
    quoted,
)
from bnb.formats.naming import counts_up
from bnb.formats.problem_files import LABELS, Files, all_files, vocabulary
from bnb.formats.tabular.sheets import Row, Sheet
from bnb.formats.tabular.tables import SKIP, Table
from bnb.problem import Instance
from bnb.problem.decimals import Number

NUMBERED_JOB = re.compile(r"(?:j|job|task|order)[ _-]?\d+", re.IGNORECASE)
_SERIAL = re.compile(r"\d$|^[A-Za-z]$")
_RESULT = re.compile("lower|upper|optimum|objective|bound|makespan|seed|lb|ub")


def columns_flag(table: Table, labels: Mapping[int, str]) -> str:
    """--columns with these labels, the other columns that are understood, and '-' for the rest."""
    known = {column: label for column, label in enumerate(table.labels) if headings.is_stage(label)}
    known |= {column: role for role, column in table.roles.items()} | dict(labels)
    entries = (" ".join(known.get(k, SKIP).replace(",", " ").split()) for k in range(len(table.labels)))
    return f"--columns {shlex.quote(','.join(entries))}"


def as_machines(table: Table, columns: Sequence[int]) -> dict[int, str]:
    """The labels that make machines of these columns."""
    labels = {k: table.labels[k] or f"M{position}" for position, k in enumerate(columns, 1)}
    is_plain = {k: headings.is_machine(label) and label[0] in "Mm" for k, label in labels.items()}
    return {k: label if is_plain[k] else headings.MACHINE_PREFIX + label for k, label in labels.items()}


def _field_orders(count: int, present: set[str]) -> list[tuple[str, ...]]:
    """A few ways to add so many fields to those present, and have all that a problem needs."""
    found = []
    for files in all_files():
        fields = [column.name for column in files.kind.columns]
        for order in permutations([field for field in fields if field not in present], count):
            if order and set(fields).intersection(files.needed) <= {*present, *order} <= set(fields):
                found.append(order)
    return list(dict.fromkeys(found))[: 4 if count < 4 else 1]


def refuse_unused(table: Table, files: Files, durations: list[int], hints: Hints) -> None:
    """To pass over numbers, or a column such as 'predecessors', could answer another question."""
    foreign = files.foreign(table)
    foreign += [k for k in table.other_columns if headings.is_constraint(table.labels[k], of_numbers=False)]
    if not (unused := sorted({*foreign, *table.number_columns}.difference(durations))):
        return
    names, readings = [table.header.cells[column] for column in unused], []
    if hints.columns and durations and not foreign and (label := table.labels[unused[0]]):
        raise fault(table.place(unused[0]), unknown("kind of column", label, vocabulary().roles))
    is_results = len(table.labels) == 1 or any(map(_RESULT.fullmatch, headings.words(" ".join(names))))
    if is_results and not durations:
        cause = "these look like results or seeds, and are not an instance"
        raise NoInstance(doubt(table.place(unused[0]), cause, "--columns to say what they are"))
    if durations or foreign:
        is_named = all(table.header.cells.count(name) == 1 and name for name in names)
        readings.append(ignoring(*names) if is_named else columns_flag(table, dict.fromkeys(unused, SKIP)))
    readings += files.readings(table, durations, unused, hints)
    if not foreign and (files.kind.columns or "processing" in table.roles or not durations):
        for order in _field_orders(len(unused), table.roles.keys() - {*LABELS, "machines"}):
            readings.append(columns_flag(table, dict(zip(unused, order, strict=True))))
    if not (table.sheet.header or hints.transpose or hints.columns):
        readings += [
            f"--transpose --columns {','.join(each)}" for each in _field_orders(len(table.rows), set())
        ]
        readings += ["--format or-library"] * (len(table.rows) % 3 == 0 and len(unused) >= 10)
    if foreign:
        cause = (
            f"{quoted(table.heading(min(foreign)))} would change the problem, which is {files.kind.problem}"
        )
    else:
        under = f" under {listed(map(quoted, names))}" if any(names) else " without a heading"
        cause = f"it isn't clear what the numbers{under} are"
    raise doubt(table.place(min(foreign or unused)), cause, *readings)


def refuse_jobs_across(table: Table, hints: Hints) -> None:
    """The first column names machines or fields, or the header names jobs."""
    if hints.transpose or hints.layout or vocabulary().count(table.labels[1:]) > 1:
        return
    side, top = table.cells(0), [label for k, label in enumerate(table.labels) if k != table.roles.get("job")]
    is_fields = len(side) < len(vocabulary().roles) and vocabulary().count(side) > max(1, len(side) / 2)
    if (is_fields or all(map(headings.is_machine, side))) and not any(map(headings.is_machine, top)):
        raise doubt(table.place(0), "the rows aren't named like jobs", "--transpose", BY_JOB)
    is_corner = table.roles.get("machine") == 0 and table.roles.keys().isdisjoint(("job", "processing"))
    if is_corner or all(map(NUMBERED_JOB.fullmatch, top or [""])):
        raise doubt(table.place(0), "the columns seem to be jobs", BY_MACHINE, BY_JOB)


def _explicitly(table: Table, machines: Sequence[int], hints: Hints) -> str:
    """The flags that are still needed to say that every row is a job."""
    flags = [] if hints.columns else [columns_flag(table, as_machines(table, machines))]
    return " ".join(flags if hints.layout else [*flags, BY_JOB])


def refuse_counts(table: Table, hints: Hints) -> None:
    """Without a header, a first row or column that counts may be labels, as pandas writes them."""
    if table.sheet.header or len(table.rows) < 2 or hints.is_explicit:
        return
    first, columns = table.rows[0], table.other_columns
    top = first.cells[first.numerals < first.filled :]
    # Under --columns, 1, 2, 3 is a job unless it has a word for its name.
    starts = (0,) if hints.columns and not first.name[1:].isalpha() else (0, 1)
    if len(top) > 1 and counts_up(top, *starts):
        readings = [ignoring(first.name), _explicitly(table, columns, hints)]
        raise doubt(table.place(0), "this row counts the columns, like a header", *readings)
    is_count = len(table.rows) > 2 and len(columns) > 1 and counts_up(table.cells(columns[0]), 0, 1)
    if is_count and not hints.columns and hints.layout != "pairs":
        orders = [as_machines(table, columns[1:]).values(), *_field_orders(len(columns) - 1, set())]
        labels = [dict(zip(columns, ["job", *each], strict=True)) for each in orders]
        readings = [columns_flag(table, each) for each in (*labels, as_machines(table, columns))]
        raise doubt(
            table.place(0), "the first column counts the rows", *readings, *[AS_PAIRS] * (len(columns) % 2)
        )


def adds_up(total: Number, parts: Sequence[Number]) -> bool:
    return isclose(float(total), sum(map(float, parts)))


def _odd_rows(table: Table, hints: Hints) -> dict[int, str]:
    """The names of those that may be no jobs, by position."""
    job, rows = table.roles.get("job"), table.rows
    names = [row.name for row in (rows[0], rows[-1])] if job is None else table.cells(job)
    uses = Counter(names)
    odd = set(filter(headings.TOTAL.match, uses))
    # A summary has no instance, operation or number of machines, and shares its name with no other row.
    marks = [table.roles[role] for role in ("instance", "operation", "machines") if role in table.roles]
    if not hints.is_explicit and not any(all(table.cells(column)) for column in marks):
        words = {name for name in filterfalse(_SERIAL.search, uses) if uses[name] == 1}
        odd |= set(names) if job is None else words
    positions = (0, len(rows) - 1) if job is None else range(len(rows))
    return {k: name for k, name in zip(positions, names, strict=True) if name in odd}


def refuse_totals(table: Table, files: Files, durations: list[int], hints: Hints) -> None:
    """A row of totals would pass for a job, and so would a 'Setup' among J1, J2 and J3."""
    job, rows, last, odd = table.roles.get("job"), table.rows, len(table.rows) - 1, _odd_rows(table, hints)
    if not (durations and odd and last):
        return
    is_alone = job is not None and len(odd) == 1 < last and "machine" not in table.roles
    fields = [table.roles[each.name] for each in files.kind.columns[1:] if each.name in table.roles]
    columns = table.numbers(*durations, *fields, signed=fields, optional=True)
    columns = [[value or 0 for value in each] for each in columns]
    compared = columns[: len(durations)] if is_alone else columns
    as_job = _explicitly(table, [] if files.needed else durations, hints)
    for k, name in odd.items():
        place, without = table.sheet.cell(rows[k], job or 0), ignoring(name or rows[k].name)
        if total := headings.TOTAL.match(name):
            if total["mean"] or adds_up(columns[0][k], columns[0][:k] or columns[0][1:]):
                raise doubt(place, "this row holds totals", without)
        elif k in (0, last) and _sums_others(compared, k, len(durations)):
            raise doubt(place, "this row sums up the others", without, as_job)
        elif is_alone and (headings.is_constraint(name) or _is_mean(columns, k)):
            raise doubt(place, "this row isn't named like the jobs", without, as_job)


def _is_mean(columns: list[list[Number]], row: int) -> bool:
    """Of the other rows, to one decimal. Its own value doesn't move the mean of all."""
    is_mean = (abs(float(each[row]) - fmean(each)) < 0.05 for each in columns)
    return all(is_mean) and len(set(columns[0])) > 1


def _sums_others(columns: list[list[Number]], row: int, times: int) -> bool:
    """In each of the first columns, which hold times. Of dates and weights it may be the largest, or 0."""
    for k, values in enumerate(columns):
        others = values[:row] + values[row + 1 :]
        is_sum = adds_up(values[row], others) and (k > 0 or sum(map(bool, others)) > 1)
        if not (is_sum or (k >= times and values[row] in (0, max(others)))):
            return False
    return True


def refuse_titles(sheet: Sheet, titles: list[Row], instance: Instance, hints: Hints) -> None:
    """A title may hold what belongs to the problem, such as 'setup: 5' or '3 identical machines'."""
    for row in titles:
        words = headings.words(text := " ".join(filter(None, row.cells)))
        counts = [word for word in words if word.isdecimal() and "machines" in words]
        is_other = counts and instance.columns and str(instance.num_machines) not in counts
        has_cells = row.numerals and not counts and (sheet.delimiter != " " or not sheet.header)
        if (is_other or has_cells or headings.states_a_constraint(text)) and not hints.ignores(row.name):
            readings = [ignoring(row.name), *(f"--machines {count}" for count in counts)]
            raise doubt(sheet.line(row), f"{quoted(text)} may belong to the problem", *readings)
