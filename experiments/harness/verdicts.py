"""Check the answers against one another. A checked schedule is evidence; a bound is only a claim."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from bnb.problem.decimals import Number, exact
from experiments.harness.folder import Record
from experiments.planning.known_bounds import published
from experiments.planning.study import KnownBounds, PlannedRun, Study


class Conflict(NamedTuple):
    instance: str | None
    problem: str
    blamed: str  # a method or a table
    seed: int | None
    verdict: str
    bound: Number | None
    refuted_by: str
    objective: Number | None
    message: str


class Judgement(NamedTuple):
    verdicts: dict[str, str]  # by the key of a run
    conflicts: list[Conflict]
    best: dict[
        str, Number
    ]  # by the fingerprint of an instance: the least value that is known to be reachable


class _Evidence(NamedTuple):
    objective: Number
    source: str


def judge(study: Study, records: Mapping[str, Record]) -> Judgement:
    """Runs on instances of equal content are judged together, whatever their names."""
    by_content: dict[str, dict[str, PlannedRun]] = defaultdict(dict)
    for run in study.runs():
        if run.key in records:
            by_content[run.instance.fingerprint][run.key] = run
    judgement = Judgement({}, [], {})
    for keyed in by_content.values():
        runs = list(keyed.values())
        names = dict.fromkeys(str(run.instance.name) for run in runs)
        tables = published(runs[0].instance) + [
            bounds for name in names for bounds in study.known.get(name, [])
        ]
        _judge_instance([(run, records[run.key]) for run in runs], tables, judgement)
    return judgement


def _judge_instance(
    runs: list[tuple[PlannedRun, Record]], tables: list[KnownBounds], judgement: Judgement
) -> None:
    instance = runs[0][0].instance
    schedules = [
        _Evidence(record["objective"], run.method.label) for run, record in runs if record.get("schedule")
    ]
    # Schedules come first, so that one of them is named where a table gives the same value.
    best = _least(
        schedules + [_Evidence(table.upper, table.source) for table in tables if table.upper is not None]
    )
    if best:
        judgement.best[instance.fingerprint] = best.objective

    standing = []
    for run, record in runs:
        if conflict := _fault(run, record, best):
            judgement.verdicts[run.key] = conflict.verdict
            judgement.conflicts.append(conflict)
        elif record.get("schedule"):
            standing.append((run, record))
    judgement.conflicts.extend(_refuted_tables(runs[0][0], tables, best))

    # Unrefuted proofs all have the value `best`, so any two of them agree.
    provers = {run.identity.family for run, record in standing if record["status"] == "optimal"}
    for run, record in standing:
        in_a_table = any(table.lower == table.upper == record["objective"] for table in tables)
        confirmed = record["status"] == "optimal" and (in_a_table or len(provers) > 1)
        judgement.verdicts[run.key] = "confirmed" if confirmed else "consistent"


def _fault(run: PlannedRun, record: Record, best: _Evidence | None) -> Conflict | None:
    who = (run.instance.name, run.instance.problem, run.method.label, run.limits.seed)
    if record.get("invalid"):
        return Conflict(*who, "invalid", None, "the checker", None, record.get("message", ""))
    return _refutation(who, record.get("bound"), best)


def _refuted_tables(run: PlannedRun, tables: list[KnownBounds], best: _Evidence | None) -> Iterator[Conflict]:
    for table in tables:
        if conflict := _refutation(
            (run.instance.name, run.instance.problem, table.source, None), table.lower, best
        ):
            yield conflict


def _refutation(
    who: tuple[str | None, str, str, int | None], bound: Number | None, best: _Evidence | None
) -> Conflict | None:
    if bound is None or best is None or exact(bound) <= exact(best.objective):
        return None
    message = f"claims that nothing is below {bound}, but {best.source} has {best.objective}"
    return Conflict(*who, "conflict", bound, best.source, best.objective, message)


def _least(evidence: Sequence[_Evidence]) -> _Evidence | None:
    return min(evidence, key=lambda each: exact(each.objective), default=None)
