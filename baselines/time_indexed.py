"""Total tardiness as a flow over time, for either engine.

One unit flows from time 0 to the horizon, along an arc per job and start, or along idle arcs.
"""

from collections import defaultdict

from baselines.bounds import tardiness_windows
from baselines.linear import Decoder, Linear, Values, Variable
from baselines.task import Task, by_midpoint
from bnb.tardiness.problem import Tardiness

# The time index has much the better bound, and is worth its size up to this many arcs per cubed job count.
ARCS_PER_CUBED_JOBS = 10


def horizon_is_short(task: Task[Tardiness]) -> bool:
    return _count_arcs(task) <= ARCS_PER_CUBED_JOBS * task.instance.num_jobs**3


def time_indexed(model: Linear, task: Task[Tardiness]) -> Decoder:
    """If the model is too large, `Unsupported` is raised before anything is added to it."""
    count = _count_arcs(task)
    times = min(2 * count, max(task.instance.release) + sum(task.instance.processing))
    model.reserve("time-indexed", count + times, times, 3 * count + 2 * times)
    task.search.details["model"] = "time-indexed"
    processing, due = task.instance.processing, task.instance.due
    arcs = [
        {
            start: model.variable(0, 1, int(start == first.start), whole=True)
            for start in range(window.earliest, window.latest + 1)
        }
        for window, first in zip(tardiness_windows(task.instance, task.upper), task.schedule, strict=True)
    ]
    for choices in arcs:
        model.exactly(((arc, 1) for arc in choices.values()), 1)
    _conserve_flow(model, task, arcs)
    model.minimise(
        (arc, start + processing[job] - due[job])
        for job, choices in enumerate(arcs)
        for start, arc in choices.items()
        if start + processing[job] > due[job]
    )

    def order(value: Values) -> list[int]:
        starts = [max(choices, key=lambda start: value(choices[start])) for choices in arcs]
        return by_midpoint(starts, processing)

    return order


def _count_arcs(task: Task[Tardiness]) -> int:
    return sum(latest - earliest + 1 for earliest, latest in tardiness_windows(task.instance, task.upper))


def _conserve_flow(model: Linear, task: Task[Tardiness], arcs: list[dict[int, Variable]]) -> None:
    leaving, arriving, loops = defaultdict(list), defaultdict(list), defaultdict(list)
    for duration, choices in zip(task.instance.processing, arcs, strict=True):
        task.watch_clock()
        for start, arc in choices.items():
            if duration:
                leaving[start].append(arc)
                arriving[start + duration].append(arc)
            else:
                loops[start].append(arc)
    busy = {time for first in task.schedule for time in range(first.start, first.end)}
    idled: list[Variable] = []  # the idle arc from the time before
    for time in sorted({*leaving, *arriving, *loops}):
        idle = model.variable(0, 1, int(time not in busy))
        outflow = [(arc, 1) for arc in (*leaving[time], idle)]
        model.exactly([*outflow, *((arc, -1) for arc in (*arriving[time], *idled))], 0 if idled else 1)
        # A job of no duration still needs the machine free: the flow must pass through its time.
        for loop in loops[time]:
            model.at_least([*outflow, (loop, -1)], 0)
        idled = [idle]
