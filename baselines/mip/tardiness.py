"""Total tardiness: a time-indexed flow, or for long horizons a positional model."""

from collections import defaultdict
from typing import Literal

import pulp

from baselines.bounds import tardiness_windows
from baselines.mip.driver import check_options, run
from baselines.mip.positions import Positions
from baselines.mip.program import Decoder, Program, Values, estimated_bytes
from baselines.task import Task, by_midpoint
from bnb.instances import Tardiness
from bnb.result import Result
from bnb.search import Search

__all__ = ["check_options", "solve"]

# The time index has much the better bound, and is worth its size up to this many arcs per cubed job count.
ARCS_PER_CUBED_JOBS = 10


def solve(
    instance: Tardiness,
    *,
    search: Search,
    solver: str = "highs",
    model: Literal["auto", "time-indexed", "positional"] = "auto",
) -> Result:
    """An integer program: time-indexed, or positional where the horizon is long."""
    builders = {"auto": _fitting, "time-indexed": time_indexed, "positional": positional}
    return run(instance, search, builders[model], solver)


def time_indexed(program: Program, task: Task[Tardiness]) -> Decoder:
    """One unit flows from time 0 to the horizon, along an arc per job and start, or an idle arc."""
    task.require_memory("time-indexed", _flow_bytes(task))
    task.search.details["model"] = "time-indexed"
    processing, due = task.instance.processing, task.instance.due
    arcs = [
        {start: program.binary(start == first.start) for start in range(window.earliest, window.latest + 1)}
        for window, first in zip(tardiness_windows(task.instance, task.upper), task.schedule, strict=True)
    ]
    for choices in arcs:
        program.exactly(((arc, 1) for arc in choices.values()), 1)
    _conserve_flow(program, task, arcs)
    program.minimise(
        (arc, start + processing[job] - due[job])
        for job, choices in enumerate(arcs)
        for start, arc in choices.items()
        if start + processing[job] > due[job]
    )

    def order(value: Values) -> list[int]:
        starts = [max(choices, key=lambda start: value(choices[start])) for choices in arcs]
        return by_midpoint(starts, processing)

    return order


def positional(program: Program, task: Task[Tardiness]) -> Decoder:
    """Each position has an end and a tardiness, and takes its data from the job assigned to it."""
    instance, jobs = task.instance, task.instance.num_jobs
    task.require_memory("positional", estimated_bytes(jobs * jobs, 5 * jobs, 5 * jobs * jobs))
    task.search.details["model"] = "positional"
    horizon = max(instance.release) + sum(instance.processing)
    less_time = [-time for time in instance.processing]
    less_earliest_end = [less - release for less, release in zip(less_time, instance.release, strict=True)]
    positions = Positions(program)
    ends: list[pulp.LpVariable] = []
    tardiness = []
    for position, job in enumerate(task.order):
        end = program.variable(0, horizon, task.schedule[job].end)
        late = program.variable(0, task.upper, max(0, task.schedule[job].end - instance.due[job]))
        program.at_least([(end, 1), *positions.terms(position, less_earliest_end)], 0)
        if ends:
            program.at_least([(end, 1), (ends[-1], -1), *positions.terms(position, less_time)], 0)
        program.at_least([(late, 1), (end, -1), *positions.terms(position, instance.due)], 0)
        ends.append(end)
        tardiness.append((late, 1))
    program.minimise(tardiness)
    return positions.order


def _fitting(program: Program, task: Task[Tardiness]) -> Decoder:
    short = _count_arcs(task) <= ARCS_PER_CUBED_JOBS * task.instance.num_jobs**3
    return (time_indexed if short and _flow_bytes(task) <= task.search.memory else positional)(program, task)


def _count_arcs(task: Task[Tardiness]) -> int:
    return sum(latest - earliest + 1 for earliest, latest in tardiness_windows(task.instance, task.upper))


def _flow_bytes(task: Task[Tardiness]) -> int:
    arcs, horizon = _count_arcs(task), max(task.instance.release) + sum(task.instance.processing)
    times = min(2 * arcs, horizon)
    return estimated_bytes(arcs + times, times, 3 * arcs + 2 * times)


def _conserve_flow(program: Program, task: Task[Tardiness], arcs: list[dict[int, pulp.LpVariable]]) -> None:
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
    idled: list[pulp.LpVariable] = []  # the idle arc from the time before
    for time in sorted({*leaving, *arriving, *loops}):
        idle = program.variable(0, 1, int(time not in busy))
        outflow = [(arc, 1) for arc in (*leaving[time], idle)]
        program.exactly([*outflow, *((arc, -1) for arc in (*arriving[time], *idled))], 0 if idled else 1)
        # A job of no duration still needs the machine free: the flow must pass through its time.
        for loop in loops[time]:
            program.at_least([*outflow, (loop, -1)], 0)
        idled = [idle]
