"""A journal is a file that anyone can edit, so its records are checked like a method's answers."""

import warnings
from collections.abc import Mapping
from decimal import Decimal
from math import inf
from numbers import Real

from bnb import InputWarning, Instance
from bnb.problem.decimals import exact
from bnb.search.answers import checked
from experiments.harness.folder import Record
from experiments.planning.study import Study

_CLAIMS = ("status", "objective", "bound", "root_bound")
_NUMBER = Real | Decimal


def checked_records(study: Study, records: Mapping[str, Record]) -> dict[str, Record]:
    """The records of the study's runs. One that fails its check becomes an invalid run in error."""
    found = {}
    for run in study.runs():
        if run.key in records and run.key not in found:
            record = records[run.key]
            if fault := _fault(run.instance, record):
                message = f"its record in the journal is wrong: {fault}"
                who = f"{run.instance.name}, {run.method.label}, seed {run.limits.seed}"
                warnings.warn(f"{who}: {message}", InputWarning, stacklevel=2)
                record = {
                    "key": run.key,
                    "status": "error",
                    "seconds": 0,
                    "invalid": True,
                    "message": message,
                }
            # What the run was follows from its key.
            found[run.key] = record | {
                "problem": run.instance.problem,
                "method": run.method.label,
                "seed": run.limits.seed,
                "threads": run.limits.threads,
                "time_limit": run.limits.time_limit,
            }
    return found


def _fault(instance: Instance, record: Record) -> str | None:
    """A record has passed the check once, so a second must leave it as it is."""
    for key in ("seconds", "reported_seconds", "certified"):
        value = record.get(key, 0)
        if not (isinstance(value, int | float | Decimal) and 0 <= value < inf):
            return f"{key} is {value!r:.40}"
    for key, kind in (("message", str), ("host", str), ("details", dict), ("trace", list)):
        if not isinstance(record.get(key, kind()), kind):
            return f"{key} is {record[key]!r:.40}"
    for point in record.get("trace", []):
        if not _is_point(point):
            return f"trace holds {point!r:.40}"
    result = checked(instance, {key: record.get(key) for key in (*_CLAIMS, "schedule", "nodes", "details")})
    if result.status == "error" and result.message:
        return result.message
    stated = [record.get(key) for key in _CLAIMS]
    if stated != [getattr(result, key) for key in _CLAIMS] or (
        record.get("schedule") and not result.schedule
    ):
        return "the status {}, the objective {} and the bound {} don't fit the schedule".format(*stated)
    if result.objective is not None and exact(record.get("certified", 0)) > exact(result.objective):
        return f"the certified bound {record['certified']} lies above the schedule"
    return None


def _is_point(point: object) -> bool:
    """Of a trace: seconds, objective and bound."""
    if not (isinstance(point, list | tuple) and len(point) == 3):
        return False
    return isinstance(point[0], _NUMBER) and all(isinstance(each, _NUMBER | None) for each in point[1:])
