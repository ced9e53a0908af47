"""Named values as other programs write them, in JSON or in scheptk's tags, laid out as sheets."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from itertools import zip_longest
from typing import Any, NamedTuple, TypeAlias

from bnb.formats import headings
from bnb.formats.files import MAX_VALUES
from bnb.formats.hints import Hints
from bnb.formats.messages import FLEXIBLE, doubt, fault, ignoring, listed, located, printable, quoted
from bnb.formats.naming import renamed
from bnb.formats.numerals import as_cell, is_index, parse
from bnb.formats.problem_files import vocabulary
from bnb.formats.tabular import sheets
from bnb.formats.tabular.sheets import Row, Sheet
from bnb.problem import PROBLEMS, Instance

Record: TypeAlias = dict[str, Any]

_TAG = re.compile(r"\[(\w+)=([^\[\]]*)\]")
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
    if not isinstance(value, dict | list):
        raise fault(place, "an instance must be an object with a field 'problem'")
    facts: dict[str, Any] = {}
    if isinstance(value, list):
        found = [_from_list(value, place)]
    elif records := _pandas_records(value):
        found = [_from_records(records, place)]
    else:
        rest = {label: each for label, each in value.items() if not hints.ignores(label)}
        facts, found = _take_facts(rest), _take_sheets(rest, place, hints)
        _refuse_unused(rest, place)
    jobs, machines, rows = facts.get("jobs"), facts.get("machines"), len(found[0].rows)
    if found[0].header:
        hints = hints.with_machines(machines, place) if machines else hints
    elif len(found) > 1:
        found = [_numbered(sheet, "time ") for sheet in found]
    elif not (hints.columns or hints.transpose):
        stated = {jobs: "job-rows", machines: "machine-rows"} if jobs != machines else {}
        if (layout := hints.layout or stated.get(rows)) in ("job-rows", "machine-rows"):
            found = [_numbered(found[0], headings.MACHINE_PREFIX, turn=layout == "machine-rows")]
            hints = replace(hints, format="job-rows", columns=tuple(found[0].rows[0].cells))
    return Document(place, found, hints, **facts)


def _take_facts(fields: dict[str, Any]) -> dict[str, Any]:
    """Take out the name, and the numbers of jobs and machines."""
    facts: dict[str, Any] = {}
    for label, each in list(fields.items()):
        is_count = isinstance(each, int | Decimal) and is_index(as_cell(each))
        if is_count and (count := _COUNT.fullmatch(headings.key(label))):
            facts["jobs" if count["jobs"] or count["n"] else "machines"] = int(fields.pop(label))
        elif label in ("name", "instance") and isinstance(each, str):
            facts["name"] = printable(fields.pop(label))
    return facts


def _refuse_unused(fields: dict[str, Any], place: str) -> None:
    unused = [label for label, each in fields.items() if _holds_number({label: each}) or label == "objective"]
    if unused:
        is_matrix = isinstance(first := fields[unused[0]], list) and isinstance(first[0], list)
        readings = ["--format two-matrices"] * (is_matrix and not headings.is_constraint(unused[0]))
        raise doubt(
            place, f"{listed(map(quoted, unused))} may change the problem", ignoring(*unused), *readings
        )


def _numbered(matrix: Sheet, prefix: str, *, turn: bool = False) -> Sheet:
    """Under headings, since JSON has none among its numbers."""
    rows = [row.cells for row in matrix.rows]
    rows = list(map(list, zip_longest(*rows, fillvalue=""))) if turn else rows
    header = [f"{prefix}{column}" for column in range(max(map(len, rows)))]
    return sheets.made(matrix.place, header, rows, lambda number: f"job {number}")._replace(
        title=matrix.title
    )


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
    return known * (known > 1) + sum(map(headings.is_machine, labels))


def _take_sheets(fields: dict[str, Any], place: str, hints: Hints) -> list[Sheet]:
    """Take out a matrix of times and one of machines, or a list of jobs or operations, or the columns."""
    lists = {label: each for label, each in fields.items() if isinstance(each, list) and each}
    nested = [label for label, each in lists.items() if isinstance(each[0], list | dict)]

    def take(fits: Callable[[str], object], title: str) -> list[Sheet]:
        labels = [label for label in nested if label in fields and fits(label)]
        found = (_from_list(fields.pop(label), f"{place}, {label}", title) for label in labels[:1])
        return [sheet._replace(title=title) for sheet in found]

    if times := take(_names_times, "times"):
        routes = take(_names_machines, "machines")
        return times + (routes or take(lambda _: hints.layout == "two-matrices", "machines"))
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
