"""Tables of known bounds, against which a study's results are checked."""

from typing import NamedTuple

from bnb.errors import unknown
from bnb.formats import headings
from bnb.formats.files import FilePath, read_bytes
from bnb.formats.headings import Vocabulary
from bnb.formats.tabular import tables
from bnb.formats.tabular.tables import Table
from bnb.problem import PROBLEMS
from bnb.problem.decimals import Number, exact

_VOCABULARY = Vocabulary(
    name="name instance instance_name",
    problem="problem",
    lower="lower lower_bound lb",
    upper="upper upper_bound ub best_known bks",
    optimum="optimum optimal opt optimal_value",
)


class Reference(NamedTuple):
    """What is known of an instance's optimum. None is unknown."""

    name: str
    lower: Number | None
    upper: Number | None
    problem: str | None = None


def read_reference(path: FilePath) -> list[Reference]:
    """The rows of a table with the columns name, lower and upper; `optimum` stands for both bounds."""
    table = tables.only_table(read_bytes(path), path, _VOCABULARY, "name")
    roles = [role for role in ("lower", "upper", "optimum") if role in table.roles]
    if not roles:
        table.require("lower")
    columns = table.numbers(*(table.roles[role] for role in roles), optional=True)
    names = table.texts(table.roles["name"])
    found = []
    for row, name, problem, *values in zip(table.rows, names, _problems(table), *columns, strict=True):
        if headings.TOTAL.fullmatch(name):
            continue
        known = {role: value for role, value in zip(roles, values, strict=True) if value is not None}
        rising = [exact(known[role]) for role in ("lower", "optimum", "upper") if role in known]
        if rising != sorted(rising):
            stated = ", ".join(f"{role} {value}" for role, value in known.items())
            raise table.fault(row, table.roles[roles[0]], f"the bounds contradict each other: {stated}")
        lower, upper = (known.get("optimum", known.get(side)) for side in ("lower", "upper"))
        found.append(Reference(name, lower, upper, problem))
    return found


def _problems(table: Table) -> list[str | None]:
    if "problem" not in table.roles:
        return [None] * len(table.rows)
    cells = table.cells(table.roles["problem"])
    problems = {headings.key(problem): problem for problem in PROBLEMS}
    for row, cell in zip(table.rows, cells, strict=True):
        if cell and headings.key(cell) not in problems:
            raise table.fault(row, table.roles["problem"], unknown("problem", cell, PROBLEMS))
    return [problems.get(headings.key(cell)) for cell in cells]
