"""What the heading of a column means."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache, lru_cache

# Before a heading, it makes the column a machine of a flow shop whatever its name.
MACHINE_PREFIX = "machine:"

# The words for each role, the clearest first. A problem's column that isn't here goes by its name alone.
WORDS = {
    "instance": "instance instance_name",
    "job": "job job_name job_id job_no job_nr job_number job_index jobs order_id order_no order_number "
    "work_order name id task task_name task_id order part part_no part_number part_id product item item_no "
    "j i no nr number index # s_no auftrag trabajo tarea tarefa tache lavoro 工件 作业 unnamed_0",
    "operation": "operation operation_id operation_no operation_number operation_index op op_id op_no step "
    "step_no step_number sequence seq position pos order task task_id stage stage_id stage_no stage_number "
    "stage_index op_index arbeitsgang vorgang operacion operacao operazione 工序",
    "machine": "machine machine_name machine_id machine_no machine_number resource resource_id work_center "
    "work_centre station m mach maschine maquina macchina 机器",
    "machines": "machines number_of_machines num_machines n_machines machine_count",
    "processing": "processing processing_time processing_times process_time proc_time proc duration "
    "durations dur time times run_time length pt p p_j p_i p_ij t t_j t_i minutes hours "
    "dauer zeit bearbeitungszeit tiempo duracion duree temps tempo durata 加工时间 时间",
    "release": "release release_date release_dates release_time release_times released ready ready_time "
    "ready_date arrival arrival_time arrival_date available available_from earliest_start r r_j r_i "
    "freigabe 到达时间",
    "due": "due dues due_date due_dates due_time due_by due_at deadline dd d d_j d_i "
    "termin liefertermin falligkeit fecha_de_entrega echeance prazo scadenza 交货期",
    "weight": "weight weights penalty tardiness_weight tardiness_penalty w w_j w_i gewicht peso poids 权重",
}

_UNITS = {
    "seconds": "s sec secs second seconds",
    "milliseconds": "ms milliseconds",
    "minutes": "m min mins minute minutes",
    "hours": "h hr hrs hour hours",
    "days": "d day days",
    "weeks": "w wk week weeks",
}
_UNIT_OF = {word: unit for unit, words in _UNITS.items() for word in words.split()}
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_DECLARED_MACHINE = re.compile(rf"{MACHINE_PREFIX}.+|(?:machine|stage|station)[ _][a-z]", re.I | re.DOTALL)
_MACHINE = "m|mc|mach|machine|maschine|maquina|macchina|机器|stage|station"
_NUMBERED_MACHINE = re.compile(rf"(?:(?:processing)?time(?:on)?)?(?:{_MACHINE})\d+(?:(?:processing)?time)?")
_NUMBERED_TIME = re.compile(r"(?:op|operation|step|p|t|time|processing)\d+")
# Words that ask for more than a problem may have: anywhere, or as a word beside numbers.
_CONSTRAINT = re.compile(
    "set.?up|change.?over|preced|predecess|successor|depend|prerequisite|eligib|routing|"
    "^(?:after|before|routes?)$"
)
_QUANTITY = re.compile(
    "(?:due|deadline|release|ready|arrival|weight|penalty|earliness|tardiness|lag|delay|wait|transport|"
    "transfer|travel|delivery|tail|speed|capacity|start|end|after|route|buffer|downtime)s?|factories"
)
_REMARK = re.compile("notes?|comments?|remarks?|description|customer|client|readme|info|about")
_NO_MACHINE = re.compile(
    f"{_REMARK.pattern}|totals?|sum|average|mean|unnamed|id|no|nr|number|index|row|seq|sequence|position|"
    "priority|quantity|qty|amount|count|cost|price|value|profit|colou?r|status|type|category|group|family|"
    "batch|lot|date|code"
)
_ROUTE_WORD = re.compile(
    "m|rt|machines?|maschinen|resources?|rout(?:e|ing)s?|sequences?|seq|orders?|ordering"
)
_FILLER = re.compile("matrix|table|of|the|for|per|each|job|jobs|operations?|ops?|task|data|id|ids")
TOTAL = re.compile(r"(?:grand ?|sub-?)?(?:totals?|sums?|(?P<mean>average|mean))\b", re.IGNORECASE)
_LONGEST = 100


class Vocabulary:
    """Per role, the headings that name it, the clearest first."""

    def __init__(self, **roles: str) -> None:
        self.roles = {role: [key(word) for word in words.split()] for role, words in roles.items()}
        self._known = {word for words in self.roles.values() for word in words}

    def count(self, cells: Iterable[str]) -> int:
        """How many different known headings are among the cells."""
        return len({key(cell) for cell in set(cells) if not cell.isdigit()} & self._known)


def means(role: str, heading: str) -> bool:
    return key(heading) in _keys(role)


@cache
def _keys(role: str) -> set[str]:
    return set(map(key, WORDS[role].split()))


def words(heading: str) -> list[str]:
    """The words of a heading in lower case, without accents and what stands in brackets."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", heading[:_LONGEST]))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", _BRACKETS.sub(" ", plain))
    return re.findall(r"[^\W_]+", spaced.casefold())


def is_machine(heading: str) -> bool:
    """Whether the heading is such as 'M1', 'Stage 2', 'Machine D' or 'machine: Saw'."""
    return bool(_DECLARED_MACHINE.fullmatch(heading) or _NUMBERED_MACHINE.fullmatch(key(heading)))


def is_stage(heading: str) -> bool:
    """Whether it heads the times of a flow shop, as a machine, 'p1' and 'Step 2' do."""
    return is_machine(heading) or bool(_NUMBERED_TIME.fullmatch(key(heading)))


def is_constraint(label: str, *, of_numbers: bool = True) -> bool:
    """Whether ignoring what stands under the label would answer another question than the file asks."""
    is_quantity = of_numbers and any(map(_QUANTITY.fullmatch, words(label)))
    return not is_machine(label) and (is_quantity or bool(_CONSTRAINT.search(label.casefold())))


def is_remark(label: str) -> bool:
    return any(map(_REMARK.fullmatch, words(label)))


def is_no_machine(heading: str) -> bool:
    """Whether the heading is such as 'total' or 'quantity'."""
    return is_constraint(heading) or any(map(_NO_MACHINE.fullmatch, words(heading)))


def names_routes(title: str) -> bool:
    """Whether the title of a matrix is such as 'Machines' or 'job_routing'."""
    found = [word for word in words(title) if not _FILLER.fullmatch(word)]
    return all(map(_ROUTE_WORD.fullmatch, found)) and found not in ([], ["orders"])


def names_times(title: str) -> bool:
    """Whether the title of a matrix is such as 'Durations' or 'job_task_duration'."""
    return means("processing", " ".join(word for word in words(title) if not _FILLER.fullmatch(word)))


def adds_to_another(title: str) -> bool:
    """Whether the title is such as 'Setup times' or 'Machines', and so names no instance."""
    found = [word for word in words(title) if not re.fullmatch(f"{_FILLER.pattern}|times?|dates?", word)]
    return names_routes(title) or (len(found) == 1 and is_constraint(found[0]))


def states_a_constraint(title: str) -> bool:
    """Whether a title is such as 'setup: 5', rather than prose."""
    found = words(title)
    is_short = sum(not word.isdigit() for word in found) <= 5
    return is_short and is_constraint(title) and any(map(str.isdigit, found))


@lru_cache(2**12)
def key(heading: str) -> str:
    """The heading without case, spaces, punctuation and unit: 'Due date (h)' gives 'duedate'."""
    if _DECLARED_MACHINE.fullmatch(heading):
        return heading
    parts = words(heading)
    if len(parts) > 1 and unit(" ".join(parts)):
        parts = parts[: -2 if parts[-2] == "in" else -1]
    return "".join(parts) or heading.strip()


def unit(heading: str) -> str | None:
    """The unit of time that a heading such as 'due (h)', 'due_hours' or 'hours' ends in."""
    parts = re.findall(r"[^\W_]+", heading[:_LONGEST].casefold())
    if not parts or _DECLARED_MACHINE.fullmatch(heading):
        return None
    # A lone letter is more often a name, as in 'Line D'.
    clear = len(parts[-1]) > 1 or (len(parts) > 1 and (parts[-1] == "h" or heading.endswith((")", "]"))))
    return _UNIT_OF.get(parts[-1]) if clear else None
