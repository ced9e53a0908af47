"""Total tardiness: an interval per job, and no two overlap."""

from baselines.bounds import tardiness_precedences, tardiness_windows
from baselines.cpsat.driver import Formulation, Model, Tuning, run
from baselines.cpsat.parameters import check_options
from baselines.task import Task, by_midpoint
from bnb.instances import Tardiness
from bnb.result import Result
from bnb.search import Search

__all__ = ["check_options", "solve"]

TUNING = Tuning(alone={"linearization_level": 0}, portfolio={})


def solve(instance: Tardiness, *, search: Search, **parameters: bool | int | float | str) -> Result:
    """CP-SAT on intervals that don't overlap. Options are CP-SAT's own parameters."""
    return run(instance, search, build, TUNING, parameters)


def build(model: Model, task: Task[Tardiness]) -> Formulation:
    processing, due = task.instance.processing, task.instance.due
    model.reserve(4 * task.instance.num_jobs)
    windows = tardiness_windows(task.instance, task.upper)
    starts, intervals = model.intervals(windows, processing)
    model.add_no_overlap(intervals)
    for first, second in tardiness_precedences(task.instance):
        model.add(starts[first] + processing[first] <= starts[second])

    tardiness = []
    for job, start in enumerate(starts):
        most = max(0, windows[job].latest + processing[job] - due[job])
        tardiness.append(model.integer(0, most, hint=task.schedule[job].end - due[job]))
        model.add(tardiness[job] >= start + processing[job] - due[job])
    model.minimize(sum(tardiness))
    return Formulation(starts, lambda values: by_midpoint(values, processing))
