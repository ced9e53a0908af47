"""Parallel machines: an interval per job, and at most as many at once as there are machines.

An interval of no length would not count in the cumulative constraint, but the reduction leaves none.
"""

from ortools.sat.python.cp_model import LinearExpr

from baselines.bounds import MAX_COMPARED_JOBS, parallel_precedences, parallel_windows, prefix_loads
from baselines.cpsat.driver import Formulation, Model, Tuning, run
from baselines.cpsat.parameters import check_options
from baselines.task import Task
from bnb.instances import Parallel
from bnb.result import Result
from bnb.search import Search

__all__ = ["check_options", "solve"]

TUNING = Tuning(alone={"linearization_level": 0}, portfolio={})


def solve(instance: Parallel, *, search: Search, **parameters: bool | int | float | str) -> Result:
    """CP-SAT on intervals under one cumulative constraint. Options are CP-SAT's own parameters."""
    return run(instance, search, build, TUNING, parameters)


def build(model: Model, task: Task[Parallel]) -> Formulation:
    instance, jobs = task.instance, range(task.instance.num_jobs)
    model.reserve(4 * len(jobs))
    windows = parallel_windows(instance, task.upper)
    starts, intervals = model.intervals(windows, instance.processing)
    model.add_cumulative(intervals, [1] * len(jobs), instance.machines)
    for first, second in parallel_precedences(instance):
        model.add(starts[first] <= starts[second])
    # These give the LP the bound of Eastman, Even and Isaacs, where their terms can't overflow.
    if len(jobs) <= MAX_COMPARED_JOBS and sum(instance.processing) < 2**30:
        for count, least in prefix_loads(instance):
            model.add(LinearExpr.weighted_sum(starts[:count], instance.processing[:count]) >= least)
    model.minimize(LinearExpr.weighted_sum(starts, instance.weight))
    return Formulation(starts, lambda values: sorted(jobs, key=values.__getitem__))
