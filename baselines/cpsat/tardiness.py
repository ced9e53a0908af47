"""Total tardiness: a time-indexed flow, or for long horizons an interval per job."""

from contextlib import suppress
from typing import Literal

from baselines.bounds import tardiness_precedences, tardiness_windows
from baselines.cpsat.driver import FLOW_TUNING, Builder, Formulation, Tuning, run
from baselines.cpsat.model import Model
from baselines.cpsat.parameters import check_options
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
    instance.require_plain()
    builders: dict[str, Builder] = {"auto": _fitting, "time-indexed": flow, "intervals": intervals}
    return run(instance, search, builders[model], parameters)


def flow(model: Model, task: Task[Tardiness]) -> Formulation:
    return Formulation(time_indexed(model, task), FLOW_TUNING)


def intervals(model: Model, task: Task[Tardiness]) -> Formulation:
    processing, due = task.instance.processing, task.instance.due
    model.reserve("intervals", 2 * len(due), 4 * len(due), 8 * len(due))
    task.search.details["model"] = "intervals"
    windows = tardiness_windows(task.instance, task.upper)
    starts, spans = model.intervals(windows, processing)
    model.add_no_overlap(spans)
    for first, second in tardiness_precedences(task.instance):
        model.add(starts[first] + processing[first] <= starts[second])

    tardiness = []
    for job, start in enumerate(starts):
        most = max(0, windows[job].latest + processing[job] - due[job])
        tardiness.append(model.variable(0, most, start=task.schedule[job].end - due[job]))
        model.add(tardiness[job] >= start + processing[job] - due[job])
    model.minimise((late, 1) for late in tardiness)
    return Formulation(lambda value: by_midpoint(map(value, starts), processing), TUNING)


def _fitting(model: Model, task: Task[Tardiness]) -> Formulation:
    if horizon_is_short(task):
        with suppress(Unsupported):
            return flow(model, task)
    return intervals(model, task)
