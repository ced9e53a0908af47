"""Total tardiness: a time-indexed flow, or for long horizons a positional model."""

from contextlib import suppress
from typing import Literal

import pulp

from baselines.linear import Decoder
from baselines.mip.driver import Builder, check_options, run
from baselines.mip.positions import Positions
from baselines.mip.program import Program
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
    instance.require_plain()
    builders: dict[str, Builder] = {"auto": _fitting, "time-indexed": time_indexed, "positional": positional}
    return run(instance, search, builders[model], solver)


def positional(program: Program, task: Task[Tardiness]) -> Decoder:
    """Each position has an end and a tardiness, and takes its data from the job assigned to it."""
    instance, jobs = task.instance, task.instance.num_jobs
    program.reserve("positional", jobs * jobs, 5 * jobs, 5 * jobs * jobs)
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
    if horizon_is_short(task):
        with suppress(Unsupported):
            return time_indexed(program, task)
    return positional(program, task)
