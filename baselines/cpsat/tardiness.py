"""Tardiness on one machine: a time-indexed flow, or for long horizons an interval per job."""

from contextlib import suppress
from typing import Literal

from baselines.cpsat.driver import FLOW_TUNING, Builder, Formulation, Tuning, run
from baselines.cpsat.model import Model
from baselines.cpsat.parameters import check_options
from baselines.problems import tardiness
from baselines.task import Task, by_midpoint
from baselines.time_indexed import horizon_is_short, time_indexed
from bnb.errors import Unsupported
from bnb.result import Result
from bnb.search import Search
from bnb.tardiness.problem import Tardiness

__all__ = ["check_options", "solve"]

# Only the full LP, with its cuts on completion times, gives a sum of tardiness a bound above zero.
TUNING = Tuning(
    common={"linearization_level": 2},
    alone={"search_branching": "portfolio_with_quick_restart_search"},
    portfolio={"subsolvers": "quick_restart_max_lp,core,max_lp,quick_restart_no_lp,lb_tree_search,no_lp"},
)


def solve(
    instance: Tardiness,
    *,
    search: Search,
    model: Literal["auto", "time-indexed", "intervals"] = "auto",
    **parameters: bool | int | float | str,
) -> Result:
    """CP-SAT on a time index, or on intervals. Other options are CP-SAT's own parameters."""
    builders: dict[str, Builder] = {"auto": _fitting, "time-indexed": flow, "intervals": intervals}
    return run(instance, tardiness, search, builders[model], parameters)


def flow(model: Model, task: Task[Tardiness]) -> Formulation:
    return Formulation(time_indexed(model, task), FLOW_TUNING)


def intervals(model: Model, task: Task[Tardiness]) -> Formulation:
    processing, due = task.instance.processing, task.instance.due
    model.reserve("intervals", 2 * len(due), 4 * len(due), 8 * len(due))
    task.search.details["model"] = "intervals"
    windows = tardiness.windows(task.instance, task.upper)
    starts, spans = model.intervals(windows, processing)
    model.add_no_overlap(spans)
    for first, second in tardiness.precedences(task.instance):
        model.add(starts[first] + processing[first] <= starts[second])
    slacks = [date - time for date, time in zip(due, processing, strict=True)]
    model.minimise(
        zip(model.tardiness(starts, windows, slacks), tardiness.weights_of(task.instance), strict=True)
    )
    return Formulation(lambda value: by_midpoint(map(value, starts), processing), TUNING)


def _fitting(model: Model, task: Task[Tardiness]) -> Formulation:
    if horizon_is_short(task):
        with suppress(Unsupported):
            return flow(model, task)
    return intervals(model, task)
