"""Tables with a row per job in which columns come in pairs: the machine and the time of an operation."""

import re
from itertools import pairwise
from typing import Any

from bnb.formats import headings
from bnb.formats.hints import Hints
from bnb.formats.messages import quoted
from bnb.formats.naming import gist
from bnb.formats.numerals import is_index
from bnb.formats.tabular.tables import Table
from bnb.problem import PROBLEMS

# Clear enough in a series such as R1, T1, R2, T2, but not as the heading of a lone column.
_SHORT = {"machine": ("mc", "r", "res", "wc"), "processing": ("d",)}


def find(table: Table, hints: Hints) -> list[tuple[int, int]]:
    """The columns of each operation's machine and time, in a table with a row per job."""
    if not table.roles.keys().isdisjoint(("machine", "processing")):
        return []
    columns = table.data_columns
    series: dict[tuple[str, ...], dict[Any, int]] = {}
    for column in columns:
        stem, step = _split(table.heading(column))
        if stem:
            series.setdefault(stem, {}).setdefault(step, column)
    times = [stem for stem in series if _names("processing", *stem)]
    machines = [stem for stem in series if stem not in times and _names("machine", *stem)]
    if len(times) == len(machines) == 1 and series[machines[0]].keys() & series[times[0]].keys():
        machine, time = series[machines[0]], series[times[0]]
        for step in machine.keys() ^ time.keys():
            raise table.column_fault(
                (machine | time)[step], "has no partner in the pairs of machine and time"
            )
        steps = sorted(time) if all(isinstance(step, int) for step in time) else time
        return [(machine[step], time[step]) for step in steps]
    if hints.layout == "pairs":
        if len(columns) % 2:
            raise table.header_fault(f"{len(columns)} columns don't make pairs of machine and time")
        return list(zip(columns[::2], columns[1::2], strict=True))
    if hints.problem is None or not PROBLEMS[hints.problem].permutation:
        _refuse_twin_series(table, list(series.values()), bool(times or machines))
    return []


def _names(role: str, *words: str) -> bool:
    return any(word in _SHORT[role] or headings.means(role, word) for word in words)


def _split(heading: str) -> tuple[tuple[str, ...], int | str]:
    """The series and the place in it: ('t',) and 2 for 'T2', ('time',) and 'first' for 'First time'."""
    if heading.lower().startswith(headings.MACHINE_PREFIX):
        return (), ""
    if len(numbers := re.findall("[0-9]{1,9}", heading)) == 1:
        return tuple(headings.words(heading.replace(numbers[0], " "))), int(numbers[0])
    words = headings.words(re.sub("(?<=[a-z])(?=[A-Z])", " ", heading))
    stem = tuple(
        word for word in words if len(word) > 3 and (_names("machine", word) or _names("processing", word))
    )
    return stem, " ".join(word for word in words if word not in stem)


def _refuse_twin_series(table: Table, series: list[dict[Any, int]], is_named: bool) -> None:
    """Saw 1, Saw 2, Oven 1, Oven 2 are machines, but X1, Y1, X2, Y2 could be pairs."""
    for first, second in pairwise(series):
        alternate = min(second.values()) < max(first.values())
        if len(first) > 1 and first.keys() == second.keys() and (alternate or is_named):
            raise table.column_fault(
                min(second.values()),
                f"goes with {quoted(table.heading(min(first.values())))}: give --format pairs if they are a "
                "machine and its time, or --problem flow-shop if each column is a machine",
            )


def refuse_sparse_machines(table: Table, columns: list[int]) -> None:
    """Under a lone letter such as M or R, scattered numbers that hardly recur are more likely times."""
    cells = [gist(cell) for column in columns for cell in table.cells(column) if cell]
    if cells and all(map(is_index, cells)) and len(table.heading(columns[0])) < 4:
        used = set(map(int, cells))
        if max(used) - min(used) >= 2 * len(used) > len(cells):
            mend = (
                f"give --format pairs if they are, or else head each column '{headings.MACHINE_PREFIX} NAME'"
            )
            raise table.column_fault(columns[0], f"has numbers that don't look like machines; {mend}")
