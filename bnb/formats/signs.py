"""The signs that some numbers are no times: they are routes, a total or an index."""

from collections.abc import Iterable, Sequence
from math import isclose

from bnb.formats.naming import gist
from bnb.problem.decimals import Number


def is_route(machines: Sequence[Number]) -> bool:
    return min(machines) in (0, 1) and sorted(machines) == [min(machines) + k for k in range(len(machines))]


def lists_routes(rows: Sequence[Sequence[Number]]) -> bool:
    """Every other number of each line runs through all machines."""
    machines = len(rows[0]) // 2
    return machines > 1 and all(len(row) == 2 * machines and is_route(row[::2]) for row in rows)


def hidden_routes(rows: Sequence[Sequence[Number]]) -> str | None:
    """The part of a matrix of times that looks like routes instead, if any does."""
    half, width = len(rows) // 2, len(rows[0])
    parts = {"each row": rows, "the upper half": rows[:half], "the lower half": rows[half:]}
    for name, cut in {
        "every other column": slice(0, None, 2),
        "every second column": slice(1, None, 2),
        "the left half": slice(width // 2),
        "the right half": slice(width // 2, None),
    }.items():
        if width % 2 == 0 and is_route(rows[0][cut]):
            parts[name] = [row[cut] for row in rows]
    for name, part in parts.items():
        # Fewer numbers are too often so by chance.
        if len(part) > 1 and len(part[0]) > 1 and len(part) * len(part[0]) >= 6 and all(map(is_route, part)):
            return f"{name} lists every machine once, like the routes of a job shop"
    return None


def ends_in_total(numbers: Sequence[Number], *, mean: bool = False) -> bool:
    """Whether the last is the sum of the others, or their rounded mean."""
    *others, last = map(float, numbers)
    return isclose(last, sum(others) / len(others), rel_tol=0.01) if mean else isclose(last, sum(others))


def counts_rows(cells: Iterable[object], *starts: int) -> bool:
    """Whether the cells count up from one of the starts."""
    cells = list(cells)
    return any(all(gist(str(cell)) == str(k) for k, cell in enumerate(cells, start)) for start in starts)
