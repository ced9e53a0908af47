"""Parallel machines: arc-flow, or for long horizons a compact model."""

from contextlib import suppress
from typing import Literal

from baselines.arc_flow import arc_flow
from baselines.bounds import parallel_windows, prefix_loads
from baselines.linear import Decoder, Values
from baselines.mip.driver import Builder, check_options, run
from baselines.mip.program import Program
from baselines.task import Task
from bnb.errors import Unsupported
from bnb.parallel.problem import Parallel
from bnb.result import Result
from bnb.search import Search

__all__ = ["check_options", "solve"]


def solve(
    instance: Parallel,
    *,
    search: Search,
    solver: str = "highs",
    model: Literal["auto", "arc-flow", "compact"] = "auto",
) -> Result:
    """An integer program: arc-flow, or compact where the horizon is long."""
    instance.require_plain()
    builders: dict[str, Builder] = {"auto": _fitting, "arc-flow": arc_flow, "compact": compact}
    return run(instance, search, builders[model], solver)


def compact(program: Program, task: Task[Parallel]) -> Decoder:
    """Assign jobs to machines. A job starts after those of its machine that come before it in ratio order."""
    instance, jobs, machines = task.instance, task.instance.num_jobs, task.instance.machines
    program.reserve("compact", jobs * machines, jobs * machines, jobs * jobs * (machines + 1) // 2)
    task.search.details["model"] = "compact"
    first_machine, first_start = _in_ratio_order(task)
    # Machines are numbered by their first jobs, so job j is on one of the first j + 1.
    assigned = [
        [program.binary(machine == first_machine[job]) for machine in range(min(job + 1, machines))]
        for job in range(jobs)
    ]
    starts = []
    for job, (earliest, latest) in enumerate(parallel_windows(instance, task.upper)):
        first = max(earliest, first_start[job])
        starts.append(program.variable(earliest, max(latest, first), first))
        program.exactly(((variable, 1) for variable in assigned[job]), 1)
        for machine, is_here in enumerate(assigned[job]):
            load = [(assigned[other][machine], -instance.processing[other]) for other in range(machine, job)]
            big = max(0, sum(instance.processing[machine:job]) - earliest)
            program.at_least([(starts[job], 1), *load, (is_here, -big)], -big)
    for count, least in prefix_loads(instance):
        times = instance.processing[:count]
        longest = max(times)  # divides the row, to keep it in units of time
        program.at_least(((starts[job], time / longest) for job, time in enumerate(times)), least // longest)
    program.minimise(zip(starts, instance.weight, strict=True))

    def order(value: Values) -> list[int]:
        chosen = [max(range(len(row)), key=lambda machine: value(row[machine])) for row in assigned]
        return sorted(range(jobs), key=_starts_on(instance, chosen).__getitem__)

    return order


def _fitting(program: Program, task: Task[Parallel]) -> Decoder:
    with suppress(Unsupported):
        return arc_flow(program, task)
    return compact(program, task)


def _in_ratio_order(task: Task[Parallel]) -> tuple[list[int], list[int]]:
    """Each job's machine and start in the first schedule, brought into the compact model's form."""
    number: dict[int, int] = {}
    chosen = [number.setdefault(first.machine, len(number)) for first in task.schedule]
    return chosen, _starts_on(task.instance, chosen)


def _starts_on(instance: Parallel, chosen: list[int]) -> list[int]:
    free, starts = [0] * instance.machines, []
    for time, machine in zip(instance.processing, chosen, strict=True):
        starts.append(free[machine])
        free[machine] += time
    return starts
