"""OR-Library's weighted tardiness: no header, and per instance all times, all weights and all due dates."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import cycle
from pathlib import Path

from bnb.formats.files import plain_name
from bnb.formats.hints import Hints
from bnb.formats.messages import Note, warn
from bnb.formats.naming import renamed
from bnb.formats.numerals import as_cell
from bnb.formats.published import checksum, checksums
from bnb.formats.tabular import job_tables, sheets
from bnb.formats.text.sections import Section
from bnb.problem import Instance

_PUBLISHED_SIZES = (40, 50, 100)
_COLUMNS = ("time", "weight", "due")
# The 375 instances of Crauwels, Potts & Van Wassenhove (1998), in this layout.
_CHECKSUMS = Path(__file__).with_name("or_library.checksums")
_JOBS_IN_NAME = re.compile(r"wt0*([1-9][0-9]{0,5})", re.IGNORECASE)


def _is_published(numbers: Iterable[str]) -> bool:
    return checksum(numbers) in checksums(_CHECKSUMS)


def is_published_by_job(section: Section) -> bool:
    """Whether it is one of wt40, wt50 and wt100 with a line per job, of time, due date and weight."""
    if len(section.lines) - 1 not in _PUBLISHED_SIZES:
        return False
    rows = [line.words for line in section.lines[1:]]
    return {*map(len, rows)} == {3} and _is_published(row[k] for k in (0, 2, 1) for row in rows)


def instances(section: Section, hints: Hints) -> list[Instance]:
    """Empty unless the flag names this layout, or the file begins with a published instance."""
    stem = plain_name(section.path).stem
    head = [word for line in section.lines[:300] for word in line.text.split(maxsplit=300)[:300]]
    jobs = next((n for n in _PUBLISHED_SIZES if _is_published(head[: 3 * n])), None)
    if hints.format != "or-library" and (not jobs or hints.layout):
        return []
    values = [value for line in section.lines for value in section.numbers(line, signed=True)]
    jobs, machines = jobs or _job_count(section, stem), hints.machines or 1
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


def _job_count(section: Section, stem: str) -> int:
    """From the file's name, or from its lines: each run of numbers begins one, and a short one ends it."""
    if in_name := _JOBS_IN_NAME.search(stem):
        return int(in_name[1])
    widths = [len(line.words) for line in section.lines]
    short = next((k for k, width in enumerate(widths) if width < widths[0]), 0)
    run = widths[: short + 1]
    if not (short or len(widths) == 3) or any(a != b for a, b in zip(widths, cycle(run))):
        raise section.fault("the lines don't tell the number of jobs; name the file like wt40.txt")
    return sum(run)
