"""Named values as other programs write them, in JSON or in scheptk's tags, laid out as sheets."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

from bnb.formats import headings
from bnb.formats.files import MAX_VALUES, plain_name
from bnb.formats.hints import Hints
from bnb.formats.messages import FLEXIBLE, fault, ignored, listed, located, printable, quoted
from bnb.formats.naming import renamed
from bnb.formats.numerals import as_cell, is_index, parse
from bnb.formats.signs import is_route
from bnb.formats.tabular import headers, sheets
from bnb.formats.tabular.columns import vocabulary
from bnb.formats.tabular.sheets import Row, Sheet
from bnb.problem import PROBLEMS, Instance

Record: TypeAlias = dict[str, Any]

_TAG = re.compile(r"\[(\w+)=([^\[\]]*)\]")
_ASSIGNMENT = re.compile(r"^[ \t]*\w+\s*=\s*(?:\[|array\dd)", re.MULTILINE)
_COUNT = re.compile("(?:n|nb|nr|num|number|numberof)?(?:(?P<jobs>jobs?)|machines?)(?:count)?|(?P<n>n)|m")
_TIMES = re.compile("proc|duration|time|jobtaskduration")
_MACHINES = re.compile("machine|jobtaskmachine")
_LISTING = re.compile("data|jobs|jobsdata|operations|tasks")
# Like the seeds and bounds in Taillard's headers, these describe an instance and are no part of it.
_METADATA = re.compile("schema|year|seed|optimum|(?:lower|upper)?bounds?")


class Document(NamedTuple):
    place: str
    sheets: list[Sheet]
    hints: Hints
    name: str | None = None
    jobs: int | None = None
    machines: int | None = None

    def checked(self, instance: Instance) -> Instance:
        """The instance under the document's name, if it has the size that the document states."""
        idle = 0 if self.machines is None else self.machines - instance.num_machines
        if self.jobs not in (None, instance.num_jobs) or idle < 0 or (idle and instance.permutation):
            size = f"{instance.num_jobs} jobs and {instance.num_machines} machines"
            raise fault(self.place, f"there are {size}, which is not the size that the file states")
        return renamed(instance, instance.name or self.name)


def from_tags(text: str, path: str) -> dict[str, Any] | None:
    """The values of scheptk's [TAG=1,2;3,4]. Its times have a row per machine, also in a job shop."""
    if plain_name(path).suffix == ".dzn" or (_ASSIGNMENT.search(text, 0, 4096) and ";" in text):
        raise fault(
            path,
            "this is data for a MiniZinc or OPL model, which alone says what its arrays mean; write the "
            'times, a row per job, as JSON: {"duration_matrix": [[...]], "machines_matrix": [[...]]}',
        )
    if not re.search(r"^\s*\[(?:JOBS|PT)=", text[:4096], re.MULTILINE):
        return None
    if stray := re.search(r"^[^#\n]*[\d\[].*", _TAG.sub("", text), re.MULTILINE):
        raise fault(path, f"{quoted(stray[0])} is no complete tag such as [PT=5,7;9,3]")
    tags: dict[str, Any] = {}
    for tag, content in _TAG.findall(text):
        if tag in tags:
            raise fault(path, f"the tag {tag} appears twice")
        with located(f"{path}, {tag}"):
            rows = [[parse(cell.strip()) for cell in row.split(",")] for row in content.split(";")]
        tags[tag] = rows if len(rows) > 1 else rows[0][0] if _COUNT.fullmatch(tag.lower()) else rows[0]
    if "RT" in tags:  # put each job's times in the order of its route
        try:
            tags["PT"] = [[tags["PT"][k][job] for k in route] for job, route in enumerate(tags["RT"])]
        except (LookupError, TypeError):
            raise fault(path, "RT needs a row per job of machines from 0, and PT a row for each") from None
    return tags


def parsed(value: Any, place: str, hints: Hints) -> Document:
    if isinstance(value, list):
        return Document(place, [_from_list(value, place)], hints)
    if not isinstance(value, dict):
        raise fault(place, "an instance must be an object with a field 'problem'")
    if records := _pandas_records(value):
        return Document(place, [_from_records(records, place)], hints)
    rest, facts = dict(value), dict[str, Any]()
    for label, each in value.items():
        if (
            (count := _COUNT.fullmatch(headings.key(label)))
            and isinstance(each, int | Decimal)
            and is_index(as_cell(each))
        ):
            facts["jobs" if count["jobs"] or count["n"] else "machines"] = int(rest.pop(label))
        elif label in ("name", "instance") and isinstance(each, str):
            facts["name"] = printable(rest.pop(label))
    found = _take_sheets(rest, place)
    for label in (
        label for label, each in rest.items() if _holds_number({label: each}) or label == "objective"
    ):
        if headings.is_constraint(label) or (vocabulary().count([label]) and label not in ("id", "index")):
            raise fault(place, f"{quoted(label)} would change the problem; remove it to solve the rest")
        ignored(place, quoted(label))
    jobs, machines, rows = facts.get("jobs"), facts.get("machines"), len(found[0].rows)
    if found[0].header:
        hints = hints.with_machines(machines, place) if machines else hints
    elif len(found) > 1:
        hints = replace(hints, format=hints.layout or "job-rows")
    elif jobs != machines and rows in (jobs, machines) and not hints.layout:
        hints = replace(hints, format="job-rows" if rows == jobs else "machine-rows")
    if hints.layout and not found[0].header:
        found = list(map(headers.blank, found))
    return Document(place, found, hints, **facts)


def _pandas_records(value: dict[str, Any]) -> list[Record] | None:
    """The rows of what `to_json` writes with orient="split", "index" or "columns"."""
    if {"columns", "data"} <= value.keys() <= {"columns", "index", "data"}:
        with suppress(TypeError, ValueError):
            header = ["", *map(str, value["columns"])]
            rows = zip(value.get("index") or range(len(value["data"])), value["data"], strict=True)
            return [dict(zip(header, [label, *row], strict=True)) for label, row in rows]
    if not all(isinstance(each, dict) for each in value.values()):
        return None
    inner = list(dict.fromkeys(key for each in value.values() for key in each))
    if _count_headings(inner) > _count_headings(list(value)):
        return [{"": label} | row for label, row in value.items()]
    return [{"": key} | {label: column.get(key) for label, column in value.items()} for key in inner]


def _count_headings(labels: list[str]) -> int:
    """One known word alone, such as the D of A to D, says nothing."""
    known = vocabulary().count(labels)
    return known * (known > 1) + sum(map(headings.is_numbered_machine, labels))


def _take_sheets(fields: dict[str, Any], place: str) -> list[Sheet]:
    """Take out a matrix of times and one of machines, or a list of jobs or operations, or the columns."""
    lists = {label: each for label, each in fields.items() if isinstance(each, list) and each}
    nested = [label for label, each in lists.items() if isinstance(each[0], list | dict)]

    def take(fits: Callable[[str], object], title: str) -> list[Sheet]:
        labels = [label for label in nested if label in fields and fits(label)]
        found = (_from_list(fields.pop(label), f"{place}, {label}", title) for label in labels[:1])
        return [sheet._replace(title=title) for sheet in found]

    if times := take(_names_times, "times"):
        routes = take(_names_machines, "machines")
        return times + (routes or take(lambda label: _holds_routes(label, fields[label]), "machines"))
    if listing := take(lambda label: _LISTING.fullmatch(headings.key(label)), "jobs"):
        return listing
    columns = {label: fields.pop(label) for label in lists if label not in nested}
    if not columns:
        raise fault(place, f"the field 'problem' is missing; it is one of {', '.join(PROBLEMS)}")
    if len(set(map(len, columns.values()))) > 1:
        raise fault(place, f"the lists {listed(columns)} differ in length")
    rows = zip(*columns.values(), strict=True)
    return [_from_records([dict(zip(columns, row, strict=True)) for row in rows], place)]


def _names_times(label: str) -> bool:
    is_known = headings.means("processing", label) or _TIMES.match(headings.key(label))
    return bool(is_known) and not headings.is_constraint(label)


def _names_machines(label: str) -> bool:
    is_known = headings.means("machine", label) or _MACHINES.match(headings.key(label))
    return headings.names_routes(label) or bool(is_known and not headings.is_constraint(label))


def _holds_routes(label: str, rows: list[Any]) -> bool:
    is_whole = all(type(row) is list and len(row) > 1 and set(map(type, row)) == {int} for row in rows)
    return is_whole and all(map(is_route, rows)) and not headings.is_constraint(label)


def _from_list(items: list[Any], place: str, title: str = "") -> Sheet:
    """A matrix, or records. A job may be the list of its operations, or have one."""
    if not all(isinstance(item, list | dict) and item for item in items):
        raise fault(place, "expected a list of rows, jobs or operations, none of them empty")
    if not all(isinstance(item, list) for item in items) or (title != "machines" and _is_step(items[0][0])):
        return _from_records(
            [each for job, item in enumerate(items) for each in _flat(job, item, place)], place
        )
    if title == "machines" and any(type(each) is list and len(each) > 1 for item in items for each in item):
        raise fault(place, f"an operation has a choice of machines; {FLEXIBLE}")
    rows = [Row(number, list(map(_cell, item))) for number, item in enumerate(items, 1)]
    return Sheet(place, rows, origin=lambda number, column: f"{place}[{max(0, number - 1)}][{column}]")


def _is_step(value: object) -> bool:
    return isinstance(value, dict) or (isinstance(value, list) and len(value) == 2)


def _flat(job: int, item: Any, place: str) -> Iterator[Record]:
    """A record per operation if the job lists them, and one with a field per machine if it lists times."""
    fields = item if isinstance(item, dict) else {"operations": item}
    lists = [label for label, each in fields.items() if type(each) is list]
    times, route = (next(filter(fits, lists), None) for fits in (_names_times, _names_machines))
    if lists and any(map(_is_step, fields[lists[0]])):
        steps = fields.pop(lists[0])
    elif times and route and len(fields[times]) == len(fields[route]):
        steps = list(map(list, zip(fields.pop(route), fields.pop(times), strict=True)))
    elif times and not route:
        by_machine = {f"machine {k}": time for k, time in enumerate(fields.pop(times))}
        yield fields | by_machine
        return
    else:
        yield fields
        return
    names = [key for key in fields if headings.means("job", key)]
    fields["job"] = fields.pop(names[0]) if names else job
    for step in steps:
        if not _is_step(step) or (isinstance(step, list) and isinstance(step[0], list | dict)):
            raise fault(place, f"an operation of job {job} is not one machine and one time; {FLEXIBLE}")
        yield fields | (step if isinstance(step, dict) else {"machine": step[0], "duration": step[1]})


def _from_records(records: list[Record], place: str) -> Sheet:
    header = list(dict.fromkeys(key for record in records for key in record))
    if not 0 < len(header) * len(records) <= MAX_VALUES:
        raise fault(place, f"expected 1 to {MAX_VALUES} values")

    def row(record: Record) -> list[str]:
        cells = [_cell(record.get(key)) for key in header]
        record.clear()  # a million records and their rows don't both stay in memory
        return cells

    return sheets.made(place, header, map(row, records), lambda number: f"item {number}")


def _cell(value: Any) -> str:
    if type(value) is list and len(value) < 2:
        value = value[0] if value else None
    return as_cell(value)


def _holds_number(value: Any) -> bool:
    """Other than zero, which constrains nothing."""
    if isinstance(value, dict):
        value = [each for label, each in value.items() if not _METADATA.fullmatch(headings.key(label))]
    if isinstance(value, list):
        return any(map(_holds_number, value))
    return isinstance(value, int | float | Decimal) and value != 0
