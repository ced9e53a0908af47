"""Which problem a table of jobs describes, judged by its columns."""

import re
from difflib import get_close_matches

from bnb.formats import headings, machine_columns
from bnb.formats.headings import MACHINE_PREFIX, Vocabulary
from bnb.formats.hints import Hints
from bnb.formats.messages import fault
from bnb.formats.numerals import is_numeral
from bnb.formats.tables import Table

VOCABULARY = Vocabulary(
    instance=headings.INSTANCE,
    job=headings.JOB,
    operation=headings.OPERATION,
    machine_index="machine_index",
    machine=headings.MACHINE,
    machines="machines number_of_machines num_machines n_machines machine_count",
    processing="processing processing_time processing_times process_time proc_time proc duration durations "
    "dur time times run_time length pt p p_j p_i p_ij t t_j t_i minutes hours",
    release="release release_date release_dates release_time release_times released ready ready_time "
    "ready_date arrival arrival_time arrival_date available available_from earliest_start r r_j r_i",
    due="due due_date due_dates due_time due_by due_at deadline dd d d_j d_i",
    weight="weight weights penalty w w_j w_i",
)

# The roles that each problem needs, and those that it may have besides.
_COLUMNS = {
    "tardiness": (("processing", "due"), ("release",)),
    "parallel": (("processing", "weight"), ("machines",)),
    "flow-shop": ((), ()),
    "job-shop": (("job", "machine", "processing"), ("operation", "machine_index")),
}
_DESCRIPTIONS = {
    "tardiness": "total tardiness on one machine",
    "parallel": "weighted start times on parallel machines",
    "flow-shop": "the makespan of a flow shop",
    "job-shop": "the makespan of a job shop",
}
# Headings that ask for more than the four problems have: anywhere, or as a word above numbers.
_CONSTRAINT = re.compile(
    r"set.?up|change.?over|preced|predecess|successor|depend|prerequisite|eligib|routing"
)
_QUANTITY = re.compile(
    "due|deadline|release|ready|arrival|weights?|penalty|earliness|tardiness|lag|delay|wait|transport|"
    "transfer|travel|delivery|tail|speed|capacity|start|end|after|route"
)
_RESULT = re.compile("lower|upper|optimum|objective|bound|makespan|seed")


def interpret(table: Table, hints: Hints) -> tuple[str, list[int]]:
    """The problem and, for a flow shop, the columns of its machines. Settles `table.roles` to match."""
    _settle_roles(table, hints)
    problem = _problem(table, hints)
    _refuse_foreign(table, problem)
    _refuse_missing(table, problem)
    machines = machine_columns.find(table, hints) if problem == "flow-shop" else []
    _check_units(table, machines)
    for column in sorted(set(table.other_columns).difference(machines)):
        table.warn_of(column, "is ignored")
    if "due" in table.roles and headings.key(table.heading(table.roles["due"])) == "deadline":
        table.warn_of(table.roles["due"], "is read as due dates, which a job may miss at a cost")
    return problem, machines


def _settle_roles(table: Table, hints: Hints) -> None:
    roles = table.roles
    if "machine" not in roles and "machine_index" in roles:
        roles["machine"] = roles.pop("machine_index")
    if "machine" not in roles:
        roles.pop("operation", None)
        if hints.problem == "flow-shop" or machine_columns.are_lettered(table):
            for role, column in list(roles.items()):
                alone = role == "processing" and not table.other_columns
                if role not in ("job", "instance") and (len(table.heading(column)) == 1 or alone):
                    del roles[role]
    if "job" not in roles and 0 not in roles.values():
        words = not any(cell[:1].isdigit() or is_numeral(cell) for cell in table.cells(0))
        if not table.heading(0) or (words and not machine_columns.is_numbered(table.heading(0))):
            roles["job"] = 0


def _problem(table: Table, hints: Hints) -> str:
    roles = table.roles
    if hints.problem in ("tardiness", "parallel"):
        return hints.problem
    if "machine" in roles:
        if "processing" not in roles and roles["machine"] == 0 and "job" not in roles:
            raise table.column_fault(0, "begins a row per machine; transpose the table to a row per job")
        return "job-shop"
    if "processing" not in roles:
        if len(table.other_columns) > 1 or not roles.keys() & {"due", "release", "weight"}:
            return "flow-shop"
        table.require("processing")
    if "weight" in roles and "due" in roles and hints.machines is None and "machines" not in roles:
        raise table.column_fault(
            roles["weight"], "beside due dates means weighted tardiness, which bnb doesn't solve"
        )
    if "machines" in roles or (hints.machines or 1) > 1 or "weight" in roles:
        return "parallel"
    if "due" not in roles:
        raise fault(
            f"{table.sheet.place}, line {table.header.number}",
            "add a column 'due' (tardiness), 'weight' (parallel machines) or 'machine' (job shop)",
        )
    return "tardiness"


def _refuse_foreign(table: Table, problem: str) -> None:
    """Ignoring such a column would answer another question than the table asks."""
    needed, optional = _COLUMNS[problem]
    allowed = ("instance", "job", *needed, *optional)
    foreign = [column for role, column in table.roles.items() if role not in allowed]
    for column in table.other_columns:
        if headings.is_declared_machine(table.heading(column)):
            continue
        if problem == "flow-shop" and any(map(_RESULT.fullmatch, headings.words(table.heading(column)))):
            raise table.column_fault(column, "belongs to a table of results or seeds, not to one of jobs")
        if _is_constraint(table, column):
            foreign.append(column)
    if foreign:
        mend = "remove it to solve that"
        if problem == "flow-shop":
            mend += f", or put {MACHINE_PREFIX!r} before the name of a machine"
        raise table.column_fault(
            min(foreign), f"would change the problem, which is {_DESCRIPTIONS[problem]}; {mend}"
        )


def _is_constraint(table: Table, column: int) -> bool:
    heading = table.heading(column)
    if _CONSTRAINT.search(heading.casefold()):
        return True
    is_quantity = any(map(_QUANTITY.fullmatch, headings.words(heading)))
    return is_quantity and any(cell[:1].isdigit() for cell in table.cells(column))


def _refuse_missing(table: Table, problem: str) -> None:
    """A misspelt 'release' is an error too, or every release date would turn into zero."""
    needed, optional = _COLUMNS[problem]
    for role in (*needed, *optional):
        if role not in table.roles and role in ("processing", "release", "due", "weight"):
            for column in table.other_columns:
                if get_close_matches(headings.key(table.heading(column)), VOCABULARY.roles[role], cutoff=0.8):
                    raise table.column_fault(column, f"is unknown; did you mean {role!r}?")
    table.require(*needed)


def _check_units(table: Table, machines: list[int]) -> None:
    times = [table.roles[role] for role in ("processing", "release", "due") if role in table.roles]
    units = [(column, unit) for column in times + machines if (unit := headings.unit(table.heading(column)))]
    for column, unit in units:
        if unit != units[0][1]:
            raise table.column_fault(
                column, f"is in {unit}, another in {units[0][1]}; use one unit for all times"
            )
