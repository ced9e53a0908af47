"""Parallel machines: arc-flow, or for long horizons an interval per job."""

from contextlib import suppress
from typing import Literal

from baselines.arc_flow import arc_flow
from baselines.cpsat.driver import FLOW_TUNING, Builder, Formulation, Tuning, run
from baselines.cpsat.model import Model
from baselines.cpsat.parameters import check_options
from baselines.problems import parallel
from baselines.task import Task
from baselines.windows import MAX_COMPARED_JOBS
from bnb.errors import Unsupported
from bnb.parallel.problem import Parallel
from bnb.result import Result
from bnb.search import Search

__all__ = ["check_options", "solve"]

TUNING = Tuning(
    common={"linearization_level": 2},
    alone={},
    portfolio={"subsolvers": "max_lp,quick_restart_max_lp,core,default_lp,lb_tree_search,no_lp"},
)


def solve(
    instance: Parallel,
    *,
    search: Search,
    model: Literal["auto", "arc-flow", "intervals"] = "auto",
    **parameters: bool | int | float | str,
) -> Result:
    """CP-SAT on arc-flow, or on intervals. Other options are CP-SAT's own parameters."""
    builders: dict[str, Builder] = {"auto": _fitting, "arc-flow": flow, "intervals": intervals}
    return run(instance, parallel, search, builders[model], parameters)


def flow(model: Model, task: Task[Parallel]) -> Formulation:
    return Formulation(arc_flow(model, task), FLOW_TUNING)


def intervals(model: Model, task: Task[Parallel]) -> Formulation:
    """The cumulative constraint would ignore an interval of no length, but the reduction leaves none."""
    instance, jobs = task.instance, range(task.instance.num_jobs)
    model.reserve("intervals", len(jobs), 4 * len(jobs), min(len(jobs), MAX_COMPARED_JOBS) ** 2)
    task.search.details["model"] = "intervals"
    windows = parallel.windows(instance, task.upper)
    starts, spans = model.intervals(windows, instance.processing)
    model.add_cumulative(spans, [1] * len(jobs), instance.machines)
    for first, second in parallel.precedences(instance):
        model.add(starts[first] <= starts[second])
    # These give the LP the bound of Eastman, Even and Isaacs, where their terms can't overflow.
    if len(jobs) <= MAX_COMPARED_JOBS and sum(instance.processing) < 2**30:
        for count, least in parallel.prefix_loads(instance):
            model.at_least(zip(starts[:count], instance.processing, strict=False), least)
    late = starts if instance.due is None else model.tardiness(starts, windows, parallel.slacks_of(instance))
    model.minimise(zip(late, instance.weight, strict=True))
    return Formulation(lambda value: sorted(jobs, key=lambda job: value(starts[job])), TUNING)


def _fitting(model: Model, task: Task[Parallel]) -> Formulation:
    with suppress(Unsupported):
        return flow(model, task)
    return intervals(model, task)
