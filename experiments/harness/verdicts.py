"""Check the answers against one another. A checked schedule is evidence; a bound is only a claim."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from bnb.problem.decimals import Number, exact
from experiments.harness.folder import Record
from experiments.planning.known_bounds import TABLE, published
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


class Evidence(NamedTuple):
    """A value that is known to be reachable, and who says so."""

    objective: Number
    source: str


class NewBest(NamedTuple):
    """A checked schedule that is better than every table's. It need be no record, as tables age."""

    instance: str | None
    objective: Number
    method: str
    seed: int
    previous: Number
    table: str


class Judgement(NamedTuple):
    verdicts: dict[str, str]  # by the key of a run
    conflicts: list[Conflict]
    best: dict[str, Evidence]  # the best known value, by the fingerprint of an instance
    listed: set[str]  # the fingerprints for which a table has a value; the others have only the study's best
    new_bests: list[NewBest]


def judge(study: Study, records: Mapping[str, Record]) -> Judgement:
    """Runs on instances of equal content are judged together, whatever their names."""
    by_content: dict[str, dict[str, PlannedRun]] = defaultdict(dict)
    for run in study.runs():
        if run.key in records:
            by_content[run.instance.fingerprint][run.key] = run
    judgement = Judgement({}, [], {}, set(), [])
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
    schedules = [
        Evidence(record["objective"], run.method.label) for run, record in runs if record.get("schedule")
    ]
    listed = [Evidence(table.upper, table.source) for table in tables if table.upper is not None]
    _note_best_known(runs, _least(schedules), _least(listed), judgement)
    # Schedules come first, so that one of them refutes a bound where a table gives the same value.
    best = _least(schedules + listed)

    standing = []
    for run, record in runs:
        if conflict := _fault(run, record, best):
            judgement.verdicts[run.key] = conflict.verdict
            judgement.conflicts.append(conflict)
        elif record.get("schedule"):
            standing.append((run, record))
    judgement.conflicts.extend(_refuted_tables(runs[0][0], tables, best))

    # Unrefuted proofs all have the value `best`, so any two of them agree.
    provers = {run.identity for run, record in standing if record["status"] == "optimal"}
    for run, record in standing:
        in_a_table = any(table.lower == table.upper == record["objective"] for table in tables)
        by_another = any(prover.confirms(run.identity) for prover in provers)
        confirmed = record["status"] == "optimal" and (in_a_table or by_another)
        judgement.verdicts[run.key] = "confirmed" if confirmed else "consistent"


def _note_best_known(
    runs: list[tuple[PlannedRun, Record]],
    found: Evidence | None,
    listed: Evidence | None,
    judgement: Judgement,
) -> None:
    """A table keeps the credit until a schedule beats it."""
    instance = runs[0][0].instance
    if listed:
        judgement.listed.add(instance.fingerprint)
    if found and (not listed or exact(found.objective) < exact(listed.objective)):
        judgement.best[instance.fingerprint] = Evidence(found.objective, f"this study ({found.source})")
        if listed:
            run = next(run for run, record in runs if record.get("objective") == found.objective)
            table = (
                TABLE if any(each.source == listed.source for each in published(instance)) else listed.source
            )
            judgement.new_bests.append(
                NewBest(run.instance.name, *found, run.limits.seed, listed.objective, table)
            )
    elif listed:
        judgement.best[instance.fingerprint] = listed


def _fault(run: PlannedRun, record: Record, best: Evidence | None) -> Conflict | None:
    who = (run.instance.name, run.instance.problem, run.method.label, run.limits.seed)
    if record.get("invalid"):
        return Conflict(*who, "invalid", None, "the checker", None, record.get("message", ""))
    return _refutation(who, record.get("bound"), best)


def _refuted_tables(run: PlannedRun, tables: list[KnownBounds], best: Evidence | None) -> Iterator[Conflict]:
    for table in tables:
        if conflict := _refutation(
            (run.instance.name, run.instance.problem, table.source, None), table.lower, best
        ):
            yield conflict


def _refutation(
    who: tuple[str | None, str, str, int | None], bound: Number | None, best: Evidence | None
) -> Conflict | None:
    if bound is None or best is None or exact(bound) <= exact(best.objective):
        return None
    message = f"claims that nothing is below {bound}, but {best.source} has {best.objective}"
    return Conflict(*who, "conflict", bound, best.source, best.objective, message)


def _least(evidence: Sequence[Evidence]) -> Evidence | None:
    return min(evidence, key=lambda each: exact(each.objective), default=None)
