"""Flow shops in files. In a table any name may head a machine, so this is where to be wary."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from string import ascii_lowercase
from typing import Any

from bnb.errors import InputError
from bnb.flow_shop import taillard
from bnb.flow_shop.problem import FlowShop
from bnb.formats import headings
from bnb.formats.headings import MACHINE_PREFIX
from bnb.formats.hints import Hints
from bnb.formats.messages import AS_PAIRS, BY_JOB, BY_MACHINE, doubt, fault, ignoring, listed, quoted
from bnb.formats.problem_files import LABELS, Files, job_rows
from bnb.formats.published import checksum, checksums
from bnb.formats.tabular import doubts
from bnb.formats.tabular.tables import SKIP, Table
from bnb.formats.text import shop_layouts
from bnb.problem import Route
from bnb.problem.decimals import Number
from bnb.problem.validation import unless_indices

# Carlier's, Heller's and Reeves's instances, and the VRF set: of each the number of jobs, then their times.
_CHECKSUMS = Path(__file__).with_name("published.checksums")


class FlowShopFiles(Files):
    json_numbers = 1

    def __init__(self, kind: type[FlowShop]) -> None:
        super().__init__(kind)
        self.roles = ["operation", "processing"]  # only in a table with a row per operation

    def settle(self, table: Table, hints: Hints) -> None:
        """Among machines A, B, C and D, the last is not a due date."""
        letters = "".join(label.lower() for label in table.labels if len(label) == 1 and label.isalpha())
        lettered = len(letters) > 3 and ascii_lowercase.startswith(letters)
        if table.roles.keys().isdisjoint(("machine", "operation")) and (lettered or hints.in_one_order):
            for role, column in list(table.roles.items()):
                alone = role == "processing" and not table.other_columns
                if role not in LABELS and (len(table.labels[column]) == 1 or alone):
                    del table.roles[role]

    def claims(self, table: Table, hints: Hints) -> bool:
        fields = table.roles.keys() - {*LABELS, "machines"}
        if "processing" in fields:
            return "operation" in fields
        return not fields or hints.in_one_order or any(map(headings.is_stage, table.labels))

    def durations(self, table: Table, hints: Hints) -> list[int]:
        if "operation" in table.roles:
            _require_stages(table, hints)
            return [table.roles["processing"]]
        plain = [column for column in table.other_columns if headings.is_stage(table.labels[column])]
        # Headings such as 'Saw' or '1' don't say that they are machines, and M1, M2, T1, T2 may be pairs.
        if len({table.labels[column][0].lower() for column in plain}) == 1:
            return plain
        if hints.layout == "job-rows" or (hints.in_one_order and (hints.transpose or _is_by_job(table))):
            return [k for k in table.number_columns if not headings.is_no_machine(table.labels[k])]
        return []

    def readings(self, table: Table, durations: list[int], unused: list[int], hints: Hints) -> list[str]:
        if "operation" in table.roles:
            return []
        named = doubts.as_machines(table, sorted(durations + unused))
        pairs = [AS_PAIRS] * (len(table.other_columns) > 2 and len(table.other_columns) % 2 == 0)
        if durations:
            return [doubts.columns_flag(table, named), *pairs]
        flag = "--problem flow-shop" if _is_by_job(table) and not hints.problem else BY_JOB
        readings = [f"{flag} (each column is a machine)"]
        if len(unused) > 2 and (last := table.header.cells[unused[-1]])[:1].isalpha():
            readings.append(f"{flag} {ignoring(last)}")
        readings += [BY_MACHINE] * (not hints.transpose) + pairs
        if unused[0] == 0 and table.sheet.header and "job" not in table.roles:
            readings.append(doubts.columns_flag(table, named | {0: "job"}))
        return readings

    def from_table(self, table: Table, durations: list[int], hints: Hints) -> dict[str, Any]:
        if "operation" in table.roles:
            return _from_stages(table)
        if not durations:
            raise fault(table.sheet.line(table.header), "no column holds processing times")
        job_names, rows = table.job_names(), list(zip(*table.numbers(*durations), strict=True))
        _refuse_other_numbers(table, durations, rows, hints)
        return {"job_names": job_names, "processing": rows, "machine_names": _machine_names(table, durations)}

    def to_tables(self, instances: Sequence[FlowShop]) -> Iterator[list[list[Any]]]:
        for shop in instances:
            names = shop.machine_names or _unnamed(shop.num_machines)
            plain = all(headings.is_stage(name) and MACHINE_PREFIX not in name.lower() for name in names)
            plain &= not _is_alphabetical(names)
            plain &= not _hides_routes(shop.processing) and len({name[0] for name in names}) == 1
            header = [name if plain else f"{MACHINE_PREFIX} {name}" for name in names]
            yield job_rows(shop, header, shop.processing)

    def to_text(self, instance: FlowShop) -> Iterator[str]:
        return shop_layouts.pairs(instance)

    def takes(self, routes: Sequence[Route]) -> bool:
        first = [machine for machine, _ in routes[0]]
        return len(set(first)) == len(first) and all([each for each, _ in job] == first for job in routes)

    def is_published(self, routes: Sequence[Route]) -> bool:
        if checksum([len(routes), *(time for job in routes for _, time in job)]) in checksums(_CHECKSUMS):
            return True
        names = [name for name, shop in taillard.BY_NAME.items() if shop[:2] == (len(routes), len(routes[0]))]
        return any(shop and shop.routes() == routes for shop in map(FlowShop.built_in, names))

    def from_routes(self, routes: Sequence[Route], **names: Any) -> FlowShop:
        """The machines take the order of the route, and keep their names."""
        if not self.takes(routes):
            raise InputError("not a flow shop: the jobs don't all visit each machine once, in the same order")
        known = names["machine_names"]
        names["machine_names"] = unless_indices(str(known[k] if known else k) for k, _ in routes[0])
        return FlowShop([[time for _, time in job] for job in routes], **names)


def _is_by_job(table: Table) -> bool:
    """'Job, 1, 2, 3' may as well list the jobs, beside rows that are named 'Saw' and 'Oven'."""
    is_numbered = all(table.labels[column].isdigit() for column in table.number_columns)
    others = (name for name in table.cells(0) if not doubts.NUMBERED_JOB.fullmatch(name))
    has_words = any(name[:1].isalpha() and name[1:] for name in others)
    return bool(table.sheet.header) and not (is_numbered and has_words)


def _refuse_other_numbers(table: Table, columns: list[int], rows: list[Any], hints: Hints) -> None:
    """Some look like routes or sums rather than times."""
    labels = [table.labels[column] for column in columns]
    is_declared = all(label.lower().startswith(MACHINE_PREFIX) for label in labels)
    if not (is_declared or hints.in_one_order) and _hides_routes(rows):
        cause = "a part of each row lists every machine once, like the routes of a job shop"
        raise doubt(table.place(columns[0]), cause, "--problem flow-shop", AS_PAIRS)
    if not (is_declared or hints.in_one_order) and _is_alphabetical(labels):
        cause = "machines are passed from left to right, but these stand in alphabetical order"
        raise doubt(table.place(columns[1]), cause, "--problem flow-shop")
    whole = sum(map(float, rows[0]))
    for k in range(len(columns)) if len(columns) > 2 and len(rows) > 1 else ():
        is_sum = doubts.adds_up(2 * rows[0][k], [whole]) and not headings.is_stage(labels[k])
        if is_sum and all(doubts.adds_up(2 * row[k], row) for row in rows):
            named = doubts.as_machines(table, columns)
            skipping = doubts.columns_flag(table, named | {columns[k]: SKIP})
            readings = [ignoring(labels[k]) if labels[k] else skipping, doubts.columns_flag(table, named)]
            raise doubt(table.place(columns[k]), "this column sums up the others", *readings)


def _is_alphabetical(names: Sequence[str]) -> bool:
    """As M1, M10, M2 are."""
    is_sorted = list(names) == sorted(names) != sorted(names, key=len)
    return is_sorted and all(map(headings.is_stage, names))


def _hides_routes(rows: Sequence[Sequence[Number]]) -> bool:
    """In the upper or lower half, the left or right one, or every other column."""
    height, width = len(rows) // 2, len(rows[0]) // 2
    cuts = (slice(0, None, 2), slice(1, None, 2), slice(width), slice(width, None))
    parts = [rows, rows[:height], rows[height:]]
    if len(rows[0]) % 2 == 0:
        parts += ([row[cut] for row in rows] for cut in cuts if shop_layouts.is_route(rows[0][cut]))
    # Fewer numbers are too often so by chance.
    large = (part for part in parts if part[1:] and part[0][1:] and len(part) * len(part[0]) >= 6)
    return any(all(map(shop_layouts.is_route, part)) for part in large)


def _require_stages(table: Table, hints: Hints) -> None:
    """A table of operations without machines may have them under a heading that isn't known."""
    is_clear = "stage" in headings.words(table.labels[table.roles["operation"]]) and not table.other_columns
    if not (hints.problem or is_clear):
        readings = (doubts.columns_flag(table, {column: "machine"}) for column in table.other_columns[:3])
        raise doubt(table.place(0), "no column is headed 'machine'", "--problem flow-shop", *readings)


def _from_stages(table: Table) -> dict[str, Any]:
    """A row per job and stage. Stages go by their numbers, or else by the order of the rows."""
    column, (durations,) = table.roles["operation"], table.numbers(table.roles["processing"])
    steps, routes = table.steps(column) or range(len(durations)), dict[str, list[Any]]()
    jobs, stages = table.texts(table.roles["job"]), table.texts(column)
    for job, *step in zip(jobs, steps, stages, durations, strict=True):
        routes.setdefault(job, []).append(step)
    longest = max(routes.values(), key=len)
    order = list(dict.fromkeys(stage for _, stage, _ in sorted(longest)))
    for job, route in routes.items():
        if [stage for _, stage, _ in sorted(route)] != order:
            cause = f"the job {quoted(job)} doesn't pass the stages {listed(order)} once and in turn"
            raise doubt(table.place(column), cause, doubts.columns_flag(table, {column: "machine"}))
    rows = [[time for *_, time in sorted(route)] for route in routes.values()]
    return {"job_names": unless_indices(routes), "processing": rows, "machine_names": unless_indices(order)}


def _machine_names(table: Table, columns: list[int]) -> list[str] | None:
    found: dict[str, None] = {}
    for column in columns:
        name = re.sub(rf"(?i)^{MACHINE_PREFIX}\s*", "", table.labels[column]) or str(len(found))
        if name in found:
            raise table.column_fault(column, "appears twice")
        found[name] = None
    return None if list(found) == _unnamed(len(found)) else unless_indices(found)


def _unnamed(count: int) -> list[str]:
    """The headings of machines that have no names."""
    return [f"machine {machine}" for machine in range(count)]
