"""Tardiness on one machine as a flow over time, for either engine.

One unit flows from time 0 to the horizon, along an arc per job and start, or along idle arcs.
"""

from bisect import bisect_left
from collections import defaultdict

from baselines.linear import Decoder, Linear, Values, Variable
from baselines.problems import tardiness
from baselines.task import Task, by_midpoint
from bnb.errors import Unsupported
from bnb.problem.limits import MAX_COST
from bnb.tardiness.problem import Tardiness

# The time index has much the better bound, and is worth its size up to this many arcs per cubed job count.
ARCS_PER_CUBED_JOBS = 10
# Weights weaken the other models, and not this one.
ARCS_PER_CUBED_WEIGHTED_JOBS = 50


def horizon_is_short(task: Task[Tardiness]) -> bool:
    weighted = len(set(tardiness.weights_of(task.instance))) > 1
    allowance = ARCS_PER_CUBED_WEIGHTED_JOBS if weighted else ARCS_PER_CUBED_JOBS
    return _count_arcs(task) <= allowance * task.instance.num_jobs**3


def time_indexed(model: Linear, task: Task[Tardiness]) -> Decoder:
    """If the model is too large, `Unsupported` is raised before anything is added to it."""
    count = _count_arcs(task)
    times = min(2 * count, tardiness.horizon_of(task.instance))
    model.reserve("time-indexed", count + times, times, 3 * count + 2 * times)
    if count * task.upper >= MAX_COST:
        raise Unsupported("the costs of all arcs of the time-indexed model would overflow")
    task.search.details["model"] = "time-indexed"
    processing, cost = task.instance.processing, task.instance.job_cost
    arcs = [
        {
            start: model.variable(0, 1, int(start == first.start), whole=True)
            # With its first start, so that the first schedule is a solution whatever its order.
            for start in sorted({*range(window.earliest, window.latest + 1), first.start})
        }
        for window, first in zip(tardiness.windows(task.instance, task.upper), task.schedule, strict=True)
    ]
    for choices in arcs:
        model.exactly(((arc, 1) for arc in choices.values()), 1)
    _conserve_flow(model, task, arcs)
    model.minimise(
        (arc, late)
        for job, choices in enumerate(arcs)
        for start, arc in choices.items()
        if (late := cost(job, start + processing[job]))
    )

    def order(value: Values) -> list[int]:
        starts = [max(choices, key=lambda start: value(choices[start])) for choices in arcs]
        return by_midpoint(starts, processing)

    return order


def _count_arcs(task: Task[Tardiness]) -> int:
    return sum(latest - earliest + 1 for earliest, latest in tardiness.windows(task.instance, task.upper))


def _conserve_flow(model: Linear, task: Task[Tardiness], arcs: list[dict[int, Variable]]) -> None:
    leaving, arriving, loops = defaultdict(list), defaultdict(list), defaultdict(list)
    for duration, choices in zip(task.instance.processing, arcs, strict=True):
        task.raise_if_stopped()
        for start, arc in choices.items():
            if duration:
                leaving[start].append(arc)
                arriving[start + duration].append(arc)
            else:
                loops[start].append(arc)
    times = sorted({*leaving, *arriving, *loops})  # may be far fewer than the horizon is long
    busy = {
        time
        for first in task.schedule
        for time in times[bisect_left(times, first.start) : bisect_left(times, first.end)]
    }
    idled: list[Variable] = []  # the idle arc from the time before
    for time in times:
        idle = model.variable(0, 1, int(time not in busy))
        outflow = [(arc, 1) for arc in (*leaving[time], idle)]
        model.exactly([*outflow, *((arc, -1) for arc in (*arriving[time], *idled))], 0 if idled else 1)
        # A job of no duration still needs the machine free: the flow must pass through its time.
        for loop in loops[time]:
            model.at_least([*outflow, (loop, -1)], 0)
        idled = [idle]
