"""Instances from text files of numbers."""

from collections.abc import Iterable
from dataclasses import replace

from bnb.errors import unknown
from bnb.formats import headings
from bnb.formats.hints import Hints
from bnb.formats.messages import OrderNote, fault, located, warn
from bnb.formats.naming import renamed
from bnb.formats.problem_files import all_files, as_problem
from bnb.formats.text import job_lists, sections, shop_layouts
from bnb.formats.text.matrices import Routes
from bnb.formats.text.sections import Line, Section
from bnb.problem import PROBLEMS, Instance


def instances(lines: Iterable[Line], path: str, hints: Hints) -> list[Instance]:
    found, inferred = [], 0
    for section in sections.split(lines, path):
        stated = _stated_problem(section)
        own = [each for files in all_files() if (each := files.from_text(section, hints))]
        if not (own := own or job_lists.instances(section, hints)):
            routes = _routes(section, hints)
            with located(section.place()):
                own = [_shop(routes, hints.problem or stated)]
            inferred += routes.lists_machines and own[0].permutation and not (stated or hints.problem)
        with located(section.place()):
            if stated and not hints.problem:
                own = [as_problem(each, stated) for each in own]
            found += own if len(own) > 1 else [_labelled(own[0], section)]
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


def _routes(section: Section, hints: Hints) -> Routes:
    if hints.problem and (columns := PROBLEMS[hints.problem].columns):
        example = " ".join(column.name for column in columns if not column.optional)
        cause = f"for --problem {hints.problem} the columns need headings, such as '{example}'"
        raise section.fault(cause)
    return shop_layouts.routes(section, hints)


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
