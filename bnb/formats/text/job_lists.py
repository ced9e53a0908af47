"""The text layouts that give each job a few numbers. They become tables, whose columns tell the problem."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import accumulate, takewhile

from bnb.formats.files import plain_name
from bnb.formats.hints import Hints
from bnb.formats.messages import Note, warn
from bnb.formats.naming import renamed
from bnb.formats.numerals import as_cell, is_index
from bnb.formats.signs import counts_rows
from bnb.formats.tabular import job_tables, sheets
from bnb.formats.text.sections import Section
from bnb.problem import PROBLEMS, Instance
from bnb.problem.decimals import Number

# In the sets of Potts & Van Wassenhove's kind, weights run from 1 to 10, and times to 100.
_LARGEST_WEIGHT = 10
# Fewer jobs, in a file that only its numbers mark as OR-Library's, could be a matrix by chance.
_FEWEST_JOBS = 10
_MOST_LINES = 100  # of one run of times
_JOBS_IN_NAME = re.compile(r"wt0*([1-9][0-9]{0,5})", re.IGNORECASE)


def instances(section: Section, hints: Hints) -> list[Instance]:
    """Empty if the section has another layout."""
    stated, first, lines = section.facts.get("problem"), section.lines[0], section.lines[1:]
    if stated and PROBLEMS[stated].columns:
        usual = " ".join(column.name for column in PROBLEMS[stated].columns if not column.optional)
        header = section.facts.get("columns", usual)
        return _tabulated(section, header, _rows(section, header), replace(hints, problem=stated))
    if stated or (hints.problem and hints.layout and not PROBLEMS[hints.problem].columns):
        return []
    if hints.format == "or-library":
        return _or_library(section, hints)
    has_triples = len(first.words) == 1 and lines and all(len(line.words) == 3 for line in lines)
    if has_triples or hints.format == "time-due-weight":
        return _time_due_weight(section, hints)
    return _or_library(section, hints) if len(first.words) >= _FEWEST_JOBS else []


def _rows(section: Section, header: str) -> list[list[Number]]:
    return [section.numbers(line, signed=True) for line in section.job_lines("JOBS", header.upper())]


def _tabulated(
    section: Section, header: str, rows: Iterable[Sequence[object]], hints: Hints, part: str = ""
) -> list[Instance]:
    """The rows are the section's lines, or else the jobs of a `part` of it."""
    if hints.layout:
        raise section.fault(
            f"these are columns of {header}, not {hints.layout}; for a shop, give --problem too"
        )

    def label(job: int) -> str:
        return f"{part}, job {job}" if part else f"line {section.lines[job].number}"

    sheet = sheets.made(section.path, header.split(), (list(map(as_cell, row)) for row in rows), label)
    return job_tables.instances(sheet, section.with_machines(hints))


def _time_due_weight(section: Section, hints: Hints) -> list[Instance]:
    """The number of jobs, then a line for each. Other authors order the same shape otherwise."""
    rows = _rows(section, "time due weight")
    times, due, weight = ([float(value) for value in column] for column in zip(*rows, strict=True))
    if hints.format != "time-due-weight":
        is_heavy = max(weight) > _LARGEST_WEIGHT and 2 * sum(weight) > sum(due)
        if is_heavy or (len(rows) > 3 and counts_rows(times, 0, 1)):
            raise section.fault(
                "the numbers don't look like time, due date and weight; give --format time-due-weight if "
                "they are, or replace the count by headings such as 'processing release due' or 'M1 M2 M3'"
            )
        undivided = "; the due dates are not divided by the number of machines" * ((hints.machines or 1) > 1)
        warn(section.path, f"each line is read as time, due date and weight{undivided}", Note)
    return _tabulated(section, "time due weight", rows, hints)


def _or_library(section: Section, hints: Hints) -> list[Instance]:
    """No header; per instance all times, then all weights, then all due dates."""
    stated, stem = hints.format == "or-library", plain_name(section.path).stem
    if not (stated or all(map(is_index, section.lines[0].words))):
        return []
    values = [value for line in section.lines for value in section.numbers(line, signed=True)]
    jobs = _job_count(section, values, stated)
    if jobs is None:
        if stated:
            raise section.fault("the number of jobs can't be told; name the file like wt40.txt")
        return []
    count, rest = divmod(len(values), 3 * jobs)
    if rest:
        raise section.fault(
            f"the file is cut off: its last instance has {rest} of {3 * jobs} numbers", section.lines[-1]
        )
    machines, found = hints.machines or 1, []
    if machines > 1:
        warn(
            section.path,
            f"as in the literature, the due dates are divided by the {machines} machines and rounded down",
            Note,
        )
    for index in range(count):
        times, weight, due = (
            values[at : at + jobs] for at in range(3 * jobs * index, 3 * jobs * (index + 1), jobs)
        )
        rows = zip(times, weight, due if machines == 1 else [date // machines for date in due], strict=True)
        (instance,) = _tabulated(section, "time weight due", rows, hints, f"instance {index + 1}")
        found.append(renamed(instance, f"{stem}_{index + 1:03}") if count > 1 else instance)
    return found


def _job_count(section: Section, values: list[Number], stated: bool) -> int | None:
    """From the file's name, or else the one for which all weights are small, unlike times and due dates."""

    def fits(jobs: int) -> bool:
        places = (
            k for at in range(jobs, len(values), 3 * jobs) for k in range(at, min(at + jobs, len(values)))
        )
        return all(0 < values[k] <= _LARGEST_WEIGHT for k in places)

    in_name = _JOBS_IN_NAME.search(plain_name(section.path).stem)
    if in_name and (stated or fits(int(in_name[1]))):
        return int(in_name[1])
    # Each run begins on a line of its own.
    sizes = list(
        takewhile(lambda jobs: 3 * jobs <= len(values), accumulate(len(line.words) for line in section.lines))
    )
    if stated and len(section.lines) == 3 and sizes:
        return sizes[0]
    for jobs in sizes[:_MOST_LINES]:
        if fits(jobs) and (stated or _LARGEST_WEIGHT < max(values[:jobs]) < max(values) / 2):
            return jobs
    return None
