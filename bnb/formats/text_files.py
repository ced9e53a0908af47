"""Instances from text files of numbers."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

from bnb.errors import unknown
from bnb.formats import headings, sections, shop_layouts
from bnb.formats.hints import Hints
from bnb.formats.messages import OrderNote, fault, located, warn
from bnb.formats.naming import renamed
from bnb.formats.numerals import is_index
from bnb.formats.problem_files import all_files, as_problem
from bnb.formats.sections import Line, Section
from bnb.formats.shop_layouts import Routes
from bnb.problem import PROBLEMS, Instance

# OR-Library's weighted tardiness files: their numbers of jobs, and their largest weight.
_WEIGHTED_SIZES, _LARGEST_WEIGHT = (40, 50, 100), 10


def instances(lines: Iterable[Line], path: str, hints: Hints) -> list[Instance]:
    found, inferred = [], 0
    for section in sections.split(lines, path):
        stated = _stated_problem(section)
        own = next(filter(None, (files.from_text(section, hints) for files in all_files())), None)
        if own is None:
            _refuse_other_problems(section, hints)
            routes = shop_layouts.routes(section, hints)
        with located(section.place(section.lines[0])):
            instance = own or _shop(routes, hints.problem or stated)
            inferred += (
                not (own or stated or hints.problem) and routes.lists_machines and instance.permutation
            )
            found.append(
                _labelled(as_problem(instance, stated) if stated and not hints.problem else instance, section)
            )
    if inferred:
        what = "a flow shop" if len(found) == 1 else f"flow shops ({inferred} of {len(found)} instances)"
        cause = "every job visits the machines in the same order; --problem job-shop lets jobs overtake"
        warn(path, f"read as {what}, as {cause}", OrderNote)
    return found


def _stated_problem(section: Section) -> str | None:
    """A near miss is an error, and anything else an ordinary comment."""
    stated = section.facts.get("problem")
    if stated is not None and stated not in PROBLEMS:
        if headings.key(stated) in ("openshop", *map(headings.key, PROBLEMS)):
            raise fault(section.path, unknown("problem", stated, PROBLEMS))
        del section.facts["problem"]
    return section.facts.get("problem")


def _shop(routes: Routes, wanted: str | None) -> Instance:
    """The problem that is wanted if it takes these routes, or else the first that does."""
    choices = sorted(
        all_files(),
        key=lambda files: (files.kind.problem != wanted, routes.overtaking and files.kind.permutation),
    )
    files = next(files for files in choices if files.takes(routes.jobs))
    return files.from_routes(routes.jobs, machine_names=routes.machine_names)


def _labelled(instance: Instance, section: Section) -> Instance:
    names = {key: value for key, value in section.facts.items() if key.endswith("_names")}
    return renamed(replace(instance, **names) if names else instance, section.facts.get("name"))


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
    if hints.problem and PROBLEMS[hints.problem].columns:
        example = " ".join(column.name for column in PROBLEMS[hints.problem].columns)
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
