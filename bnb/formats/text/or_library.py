"""OR-Library's weighted tardiness: no header, and per instance all times, all weights and all due dates."""

import re
import zlib
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from itertools import accumulate
from pathlib import Path

from bnb.formats.files import plain_name
from bnb.formats.hints import Hints
from bnb.formats.messages import Note, warn
from bnb.formats.naming import renamed
from bnb.formats.numerals import as_cell
from bnb.formats.tabular import job_tables, sheets
from bnb.formats.text.sections import Section
from bnb.problem import Instance

_PUBLISHED_SIZES = (40, 50, 100)
_COLUMNS = ("time", "weight", "due")
_LARGEST_WEIGHT = 10
_MOST_LINES = 100  # of one run of times
_JOBS_IN_NAME = re.compile(r"wt0*([1-9][0-9]{0,5})", re.IGNORECASE)


def checksum(numbers: Iterable[object]) -> str:
    return f"{zlib.crc32(' '.join(map(str, numbers)).encode()):08x}"


@cache
def _published() -> set[str]:
    """The checksums of the 375 instances of Crauwels, Potts & Van Wassenhove (1998), in this layout."""
    return set(Path(__file__).with_name("or_library.checksums").read_text("ascii").split())


def is_published_by_job(section: Section) -> bool:
    """Whether it is one of wt40, wt50 and wt100 with a line per job, of time, due date and weight."""
    if len(section.lines) - 1 not in _PUBLISHED_SIZES:
        return False
    rows = [line.words for line in section.lines[1:]]
    return {*map(len, rows)} == {3} and checksum(row[k] for k in (0, 2, 1) for row in rows) in _published()


def instances(section: Section, hints: Hints) -> list[Instance]:
    """Empty unless the flag names this layout, or the file begins with a published instance."""
    stem = plain_name(section.path).stem
    head = [word for line in section.lines[:300] for word in line.text.split(maxsplit=300)[:300]]
    jobs = next((n for n in _PUBLISHED_SIZES if checksum(head[: 3 * n]) in _published()), None)
    if hints.format != "or-library" and (not jobs or hints.layout):
        return []
    values = [value for line in section.lines for value in section.numbers(line, signed=True)]
    jobs, machines = jobs or _job_count(section, values, stem), hints.machines or 1
    count, rest = divmod(len(values), 3 * jobs)
    if rest:
        cause = f"the file is cut off: its last instance has {rest} of {3 * jobs} numbers"
        raise section.fault(cause, section.lines[-1])
    if machines > 1:
        cause = f"as in the literature, the due dates are divided by the {machines} machines and rounded down"
        warn(section.path, cause, Note)
    found = []
    for index in range(count):
        times, weight, due = (values[k * jobs : (k + 1) * jobs] for k in range(3 * index, 3 * index + 3))
        rows = zip(times, weight, due if machines == 1 else [date // machines for date in due], strict=True)
        place, cells = f"{section.path}, instance {index + 1}", (list(map(as_cell, row)) for row in rows)
        sheet = sheets.made(place, list(_COLUMNS), cells, "job {}".format)
        (instance,) = job_tables.instances(sheet, replace(hints, format="job-rows", columns=_COLUMNS))
        found.append(renamed(instance, f"{stem}_{index + 1:03}") if count > 1 else instance)
    return found


def _job_count(section: Section, values: list[int], stem: str) -> int:
    """From the file's name, or its three lines, or else the one count that leaves no weight above 10."""
    if in_name := _JOBS_IN_NAME.search(stem):
        return int(in_name[1])
    # Each run begins on a line of its own.
    sizes = list(accumulate(len(line.words) for line in section.lines[:_MOST_LINES]))
    fits = [
        jobs
        for jobs in sizes
        if 3 * jobs <= len(values)
        and all(max(values[at : at + jobs]) <= _LARGEST_WEIGHT for at in range(jobs, len(values), 3 * jobs))
    ]
    if len(section.lines) != 3 and len(fits) != 1:
        raise section.fault("the number of jobs can't be told; name the file like wt40.txt")
    return sizes[0] if len(section.lines) == 3 else fits[0]
