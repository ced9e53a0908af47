"""Tardiness on one machine: a time-indexed flow, or for long horizons a positional model."""

from contextlib import suppress
from typing import Literal

import pulp

from baselines.linear import Decoder
from baselines.mip.driver import Builder, check_options, run
from baselines.mip.positions import Positions
from baselines.mip.program import Program
from baselines.problems import tardiness
from baselines.task import Task
from baselines.time_indexed import horizon_is_short, time_indexed
from bnb.errors import Unsupported
from bnb.result import Result
from bnb.search import Search
from bnb.tardiness.problem import Tardiness

__all__ = ["check_options", "solve"]


def solve(
    instance: Tardiness,
    *,
    search: Search,
    solver: str = "highs",
    model: Literal["auto", "time-indexed", "positional"] = "auto",
) -> Result:
    """An integer program: time-indexed, or positional where the horizon is long."""
    builders: dict[str, Builder] = {"auto": _fitting, "time-indexed": time_indexed, "positional": positional}
    return run(instance, tardiness, search, builders[model], solver)


def positional(program: Program, task: Task[Tardiness]) -> Decoder:
    """Each position has an end and a tardiness, and takes its data from the job assigned to it.

    The tardiness has a part for each distinct weight, and only that of the position's job can be above 0.
    """
    instance, jobs = task.instance, task.instance.num_jobs
    weights = tardiness.weights_of(instance)
    classes = sorted(set(weights))
    program.reserve("positional", jobs * (jobs + len(classes)), jobs * (4 + len(classes)), 8 * jobs * jobs)
    task.search.details["model"] = "positional"
    program.troubles_cbc = True  # at costs of 10^8, it has lost the optimum of five jobs
    horizon = tardiness.horizon_of(instance)
    less_time = [-time for time in instance.processing]
    less_earliest_end = [less - release for less, release in zip(less_time, instance.release, strict=True)]
    positions = Positions(program)
    ends: list[pulp.LpVariable] = []
    most_late = [
        max(0, max(window.latest, first.start) + time - due)
        for window, first, time, due in zip(
            tardiness.windows(instance, task.upper),
            task.schedule,
            instance.processing,
            instance.due,
            strict=True,
        )
    ]
    costs = []
    for position, job in enumerate(task.order):
        end = program.variable(0, horizon, task.schedule[job].end)
        first_late = max(0, task.schedule[job].end - instance.due[job])
        parts = {
            weight: program.variable(0, max(most_late), first_late * (weight == weights[job]))
            for weight in classes
        }
        program.at_least([(end, 1), *positions.terms(position, less_earliest_end)], 0)
        if ends:
            program.at_least([(end, 1), (ends[-1], -1), *positions.terms(position, less_time)], 0)
        late = [(part, 1) for part in parts.values()]
        program.at_least([*late, (end, -1), *positions.terms(position, instance.due)], 0)
        for weight, part in parts.items() if len(classes) > 1 else ():
            caps = (most * (each == weight) for most, each in zip(most_late, weights, strict=True))
            program.at_least([(part, -1), *positions.terms(position, caps)], 0)
        ends.append(end)
        costs += [(part, weight) for weight, part in parts.items()]
    program.minimise(costs)
    return positions.order


def _fitting(program: Program, task: Task[Tardiness]) -> Decoder:
    if horizon_is_short(task):
        with suppress(Unsupported):
            return time_indexed(program, task)
    return positional(program, task)
