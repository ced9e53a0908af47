"""Instances from text files of numbers."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from pathlib import Path

from bnb.errors import unknown
from bnb.formats import sections, shop_layouts, shops
from bnb.formats.hints import NO_MACHINE_COUNT, Hints
from bnb.formats.messages import Note, counted, fault, located, warn
from bnb.formats.naming import renamed
from bnb.formats.numerals import is_index
from bnb.formats.sections import Line, Section
from bnb.job_shop.problem import JobShop
from bnb.parallel.problem import Parallel
from bnb.problem import PROBLEMS, Instance
from bnb.tardiness.problem import Tardiness

_PARALLEL_NAME = re.compile(r"instance\d+_(?P<jobs>\d+)_(?P<machines>\d{1,6})_\d+", re.IGNORECASE)
# OR-Library's weighted tardiness files: their numbers of jobs, and their largest weight.
_WEIGHTED_SIZES, _LARGEST_WEIGHT = (40, 50, 100), 10


def instances(lines: Iterable[Line], path: str, hints: Hints) -> list[Instance]:
    found, inferred = [], 0
    for section in sections.split(lines, path):
        instance = _instance(section, hints)
        stated = section.facts.get("problem")
        may_overtake = "job-shop" in (stated, hints.problem)
        if isinstance(instance, JobShop) and not may_overtake and shops.has_one_route(instance):
            instance = shops.as_flow_shop(instance)
            inferred += not (stated or hints.problem)
        if stated in PROBLEMS and not hints.problem:
            with located(section.place(section.lines[0])):
                instance = shops.as_problem(instance, stated)
        found.append(_labelled(instance, section))
    if inferred:
        what = "a flow shop" if len(found) == 1 else f"flow shops ({inferred} of {len(found)} instances)"
        cause = "every job visits the machines in the same order; --problem job-shop lets jobs overtake"
        warn(path, f"read as {what}, as {cause}", Note)
    return found


def _instance(section: Section, hints: Hints) -> Instance:
    stated = section.facts.get("problem")
    if stated is not None and stated not in PROBLEMS:
        if re.fullmatch(r"(?:flow|job|open).?shop|parallel|tardiness", stated, re.IGNORECASE):
            raise fault(section.path, unknown("problem", stated, PROBLEMS))
        del section.facts["problem"]  # an ordinary comment
    if stated == "tardiness":
        return _tardiness(section)
    if section.lines[0].words[0].lower() == "p":
        return _parallel(section, hints)
    _refuse_other_problems(section, hints)
    return shop_layouts.instance(section, hints)


def _labelled(instance: Instance, section: Section) -> Instance:
    names = {key: value for key, value in section.facts.items() if key.endswith("_names")}
    with located(section.place(section.lines[0])):
        return renamed(replace(instance, **names) if names else instance, section.facts.get("name"))


def _job_lines(section: Section, header: str, pattern: str) -> list[Line]:
    """The lines below a header that ends in the number of jobs; each has the three words of `pattern`."""
    first, lines = section.lines[0], section.lines[1:]
    if len(first.words) != len(header.split()):
        raise section.fault(first, f"expected the header '{header}'")
    jobs = section.count(first, first.words[-1], "jobs")
    for line in lines:
        if len(line.words) != 3 or (pattern.startswith("n ") and line.words[0].lower() != "n"):
            raise section.fault(line, f"expected '{pattern}'")
    if len(lines) != jobs:
        cause = f"the header claims {counted(jobs, 'job')}, but the instance has {len(lines)}"
        raise section.fault(section.lines[min(jobs + 1, len(lines))], cause)
    return lines


def _tardiness(section: Section) -> Instance:
    rows = []
    for line in _job_lines(section, "JOBS", "PROCESSING RELEASE DUE"):
        rows.append(section.numbers(line, signed=True))
        if (least := min(rows[-1][:2])) < 0:
            raise section.fault(line, f"{least} is negative, which only a due date may be")
    with located(section.place(section.lines[0])):
        return Tardiness(*zip(*rows, strict=True))


def _parallel(section: Section, hints: Hints) -> Instance:
    rows = [section.numbers(line, skip=1) for line in _job_lines(section, "p JOBS", "n WEIGHT TIME")]
    weight, processing = zip(*rows, strict=True)
    in_name = _PARALLEL_NAME.fullmatch(Path(section.path).stem)
    if "machines" in section.facts:
        machines = section.count(section.lines[0], section.facts["machines"], "machines")
    elif hints.machines:
        machines = hints.machines
    elif in_name and int(in_name["jobs"]) == len(rows):
        machines = int(in_name["machines"])
    else:
        raise fault(section.path, NO_MACHINE_COUNT)
    with located(section.place(section.lines[0])):
        return Parallel(machines, processing, weight)


def _refuse_other_problems(section: Section, hints: Hints) -> None:
    first, lines = section.lines[0], section.lines[1:]
    if len(first.words) == 1 and lines and all(len(line.words) == 3 for line in lines):
        raise section.fault(
            first,
            "a count, then three numbers a job: this is weighted tardiness, which bnb doesn't solve; "
            "for another problem, replace the count by headings such as 'processing release due'",
        )
    if _is_weighted_tardiness(section):
        raise section.fault(
            first, "these are the times, weights and due dates of weighted tardiness, which bnb doesn't solve"
        )
    if hints.problem in ("tardiness", "parallel"):
        example = "processing release due" if hints.problem == "tardiness" else "processing weight"
        raise section.fault(
            first, f"for --problem {hints.problem} the columns need headings, such as '{example}'"
        )


def _is_weighted_tardiness(section: Section) -> bool:
    """OR-Library's layout has no header: per instance all times, then small weights, then large due dates."""
    if len(section.lines[0].words) < 10:
        return False
    words = (word for line in section.lines for word in line.words)
    values = [int(word) for word in islice(words, 3 * max(_WEIGHTED_SIZES)) if is_index(word)]
    return any(
        len(values) >= 3 * n
        and all(1 <= weight <= _LARGEST_WEIGHT for weight in values[n : 2 * n])
        and _LARGEST_WEIGHT < max(values[:n]) < max(values[2 * n : 3 * n])
        for n in _WEIGHTED_SIZES
    )
