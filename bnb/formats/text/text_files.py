"""Instances from text files of numbers. What has none of the layouts is a table without a header."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from bnb.errors import unknown
from bnb.formats import headings
from bnb.formats.hints import Hints
from bnb.formats.messages import doubt, fault, located
from bnb.formats.naming import renamed
from bnb.formats.problem_files import all_files, as_problem
from bnb.formats.tabular import doubts, job_tables, sheets
from bnb.formats.tabular.sheets import Row, Sheet
from bnb.formats.text import or_library, sections, shop_layouts
from bnb.formats.text.sections import Line, Section
from bnb.formats.text.shop_layouts import Routes
from bnb.problem import PROBLEMS, Instance, Route


def instances(lines: Iterable[Line], path: str, hints: Hints) -> list[Instance]:
    found = []
    for section in sections.split(lines, path):
        stated = _stated_problem(section)
        titles = [Row(line.number, [line.text]) for line in section.titles]
        if own := _in_a_layout(section, hints, stated):
            doubts.refuse_titles(Sheet(path, []), titles, own[0], hints)
        else:
            own = _as_table(section, titles, hints, stated)
        with located(section.place()):
            if stated and not hints.problem:
                own = [as_problem(each, stated) for each in own]
            found += own if len(own) > 1 else [_labelled(own[0], section)]
    return found


def _stated_problem(section: Section) -> str | None:
    """A near miss is an error, and anything else an ordinary comment."""
    stated = section.facts.get("problem")
    if stated is not None and stated not in PROBLEMS:
        if headings.key(stated) in ("openshop", *map(headings.key, PROBLEMS)):
            raise fault(section.path, unknown("problem", stated, PROBLEMS))
        del section.facts["problem"]
    return section.facts.get("problem")


def _in_a_layout(section: Section, hints: Hints, stated: str | None) -> list[Instance]:
    if hints.columns or hints.transpose or hints.format == "time-due-weight" or "columns" in section.facts:
        return []
    own = [each for files in all_files() if (each := files.from_text(section, hints))]
    wanted = hints.problem or stated
    if (own := own or or_library.instances(section, hints)) or any(
        PROBLEMS[each].columns for each in (wanted, stated) if each
    ):
        return own
    routes = shop_layouts.routes(section, hints, _is_published)
    return [_shop(section, routes, wanted)] if routes else []


def _is_published(routes: Sequence[Route]) -> bool:
    return any(files.is_published(routes) for files in all_files())


def _shop(section: Section, routes: Routes, wanted: str | None) -> Instance:
    """Of the problems that take these routes, the one wanted, or else that of the layout or benchmark."""
    choices = [files for files in all_files() if files.takes(routes.jobs)]
    fits = [files for files in choices if files.kind.problem == wanted]
    fits = fits or [files for files in choices if files.kind.permutation == routes.in_one_order]
    if not fits and len(choices) > 1:
        fits = [files for files in choices if files.is_published(routes.jobs)]
    if len(fits := fits or choices) > 1:
        readings = (f"--problem {files.kind.problem}" for files in fits)
        raise doubt(section.place(), "all jobs have the same route", *readings)
    with located(section.place()):
        return fits[0].from_routes(routes.jobs, machine_names=routes.machine_names)


def _as_table(section: Section, titles: list[Row], hints: Hints, stated: str | None) -> list[Instance]:
    columns = section.facts.get("columns", "").split()
    if stated and PROBLEMS[stated].columns:
        columns = columns or [column.name for column in PROBLEMS[stated].columns if not column.optional]
        hints = replace(hints, problem=stated)
        if len(section.lines[0].words) > 1:
            raise section.fault("expected the number of jobs")
    elif or_library.is_published_by_job(section) and not (hints.layout or hints.transpose):
        columns = ["time", "due", "weight"]
    lines = section.lines
    if hints.transpose and hints.columns:  # each line of numbers may have a label above it
        lines = [line for line in lines if any(map(str.isdigit, line.text))]
    rows = sheets.filled((line.number, line.words) for line in lines)
    # As in a comma-separated file, a point is decimal.
    sheet = Sheet(
        section.path, [*titles, *rows], ",", origin=lambda number, _: f"{section.path}, line {number}"
    )
    hints = replace(section.with_machines(hints), columns=hints.columns or tuple(columns))
    return job_tables.instances(sheet, hints)


def _labelled(instance: Instance, section: Section) -> Instance:
    names = {key: value for key, value in section.facts.items() if key.endswith("_names")}
    return renamed(replace(instance, **names) if names else instance, section.facts.get("name"))
