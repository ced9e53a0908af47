"""Matrices of times that have no header."""

from typing import NamedTuple

from bnb.formats.headings import states_a_value
from bnb.formats.hints import Hints
from bnb.formats.messages import NoInstance, check_limit, counted, ignored, warn
from bnb.formats.signs import counts_rows, hidden_routes, lists_routes
from bnb.formats.text.sections import Section
from bnb.problem import Route
from bnb.problem.decimals import Number
from bnb.problem.limits import MAX_OPERATIONS

Rows = list[list[Number]]

NO_HEADER = "expected a header with the numbers of jobs and of machines"
EITHER_WAY = "a line could be a job (--format job-rows) or a machine (--format machine-rows)"


class Routes(NamedTuple):
    """What every text layout of a shop yields. Which problem that makes is for the problems to say."""

    jobs: list[Route]
    machine_names: range | None = None
    lists_machines: bool = True
    # The layout is one of job shops only, so a common route doesn't forbid overtaking.
    overtaking: bool = False


def without_header(section: Section, hints: Hints) -> Routes:
    check_limit(section.path, section.word_count, MAX_OPERATIONS, "operations")
    first, rows = section.lines[0], [section.numbers(line) for line in section.lines]
    for line, row in zip(section.lines, rows, strict=True):
        if len(row) != len(rows[0]):
            raise section.fault(
                f"{counted(len(row), 'number')} here but {len(rows[0])} on line {first.number}, "
                "which is no header 'jobs machines' either",
                line,
            )
    misfit = f"as a header, {first.text!r:.40} doesn't fit the {counted(len(rows) - 1, 'line')} below"
    if hints.layout:
        return from_matrix(_screened(section, rows, misfit), hints.layout)
    if lists_routes(rows):
        raise section.fault(NO_HEADER)
    if len(rows[0]) == 2:
        raise section.fault(f"{misfit}; if there is no header, {EITHER_WAY}")
    if len(rows[0]) == 1:
        raise NoInstance(
            section.fault("a single column of numbers, like a list of optima, is not an instance")
        )
    raise section.fault(f"the matrix has no header, so {EITHER_WAY}")


def _screened(section: Section, rows: Rows, misfit: str) -> Rows:
    """The rows without pandas' index. All else that may be no time is named."""
    place, top = section.place(), rows[0]
    if section.title and not states_a_value(section.title.text):
        warn(section.place(section.title), "this line is taken for a title and ignored")
    if len(top) == 2:
        warn(place, f"this line is read as times: {misfit}")
    elif len(top) > 2 and (counts_rows(top, 1) or sorted(top[:2]) == sorted((len(rows) - 1, len(top)))):
        warn(place, "this line could be a header, but is read as times")
    if len(rows) > 2 and len(top) > 1 and counts_rows((row[0] for row in rows), 0):
        ignored(place, "the first column, which counts the lines from 0 as pandas does,")
        rows = [row[1:] for row in rows]
    elif len(rows) > 2 and counts_rows((row[0] for row in rows), 1):
        warn(place, "the first column counts the lines, but is read as times")
    if doubt := hidden_routes(rows):
        warn(place, f"all numbers are read as times, though {doubt}")
    return rows


def from_matrix(rows: Rows, layout: str) -> Routes:
    by_job = rows if layout == "job-rows" else zip(*rows, strict=True)
    return Routes([list(enumerate(row)) for row in by_job], lists_machines=False)
