"""Parallel machines: arc-flow, or for long horizons a compact model."""

from contextlib import suppress
from itertools import permutations
from typing import Literal

from baselines.arc_flow import arc_flow
from baselines.linear import Decoder, Values, Variable
from baselines.mip.driver import Builder, check_options, run
from baselines.mip.program import Program
from baselines.problems import parallel
from baselines.task import Task
from baselines.windows import Window
from bnb.errors import Unsupported
from bnb.parallel.problem import Parallel
from bnb.result import Result
from bnb.search import Search

__all__ = ["check_options", "solve"]

# By job, then by machine: 1 where the job runs there.
Assignment = list[list[Variable]]


def solve(
    instance: Parallel,
    *,
    search: Search,
    solver: str = "highs",
    model: Literal["auto", "arc-flow", "compact"] = "auto",
) -> Result:
    """An integer program: arc-flow, or compact where the horizon is long."""
    builders: dict[str, Builder] = {"auto": _fitting, "arc-flow": arc_flow, "compact": compact}
    return run(instance, parallel, search, builders[model], solver)


def compact(program: Program, task: Task[Parallel]) -> Decoder:
    """Assign jobs to machines, and give each job a start that follows the jobs before it on its machine."""
    instance, jobs, machines = task.instance, task.instance.num_jobs, task.instance.machines
    pairs = 0 if instance.due is None else jobs * jobs
    size = jobs * jobs * (machines + 1) // 2 + 2 * pairs * (machines + 2)
    program.reserve("compact", jobs * machines + pairs, (jobs + pairs // 2) * machines + pairs, size)
    task.search.details["model"] = "compact"
    # Machines are numbered by their first jobs, so job j is on one of the first j + 1.
    number: dict[int, int] = {}
    first_machine = [number.setdefault(first.machine, len(number)) for first in task.schedule]
    assigned = [
        [program.binary(machine == first_machine[job]) for machine in range(min(job + 1, machines))]
        for job in range(jobs)
    ]
    for row in assigned:
        program.exactly(((variable, 1) for variable in row), 1)
    sequence = _in_ratio_order if instance.due is None else _in_any_order
    starts, order = sequence(program, task, assigned, first_machine)
    for count, least in parallel.prefix_loads(instance):
        times = instance.processing[:count]
        longest = max(times)  # divides the row, to keep it in units of time
        program.at_least(((starts[job], time / longest) for job, time in enumerate(times)), least // longest)
    return order


def _in_ratio_order(
    program: Program, task: Task[Parallel], assigned: Assignment, first_machine: list[int]
) -> tuple[list[Variable], Decoder]:
    """Without due dates, a job waits for those of its machine that have a lower number."""
    instance, starts = task.instance, []
    first_start = _starts_on(instance, first_machine)
    for job, (earliest, latest) in enumerate(parallel.windows(instance, task.upper)):
        first = max(earliest, first_start[job])
        starts.append(program.variable(earliest, max(latest, first), first))
        for machine, is_here in enumerate(assigned[job]):
            load = [(assigned[other][machine], -instance.processing[other]) for other in range(machine, job)]
            big = max(0, sum(instance.processing[machine:job]) - earliest)
            program.at_least([(starts[job], 1), *load, (is_here, -big)], -big)
    program.minimise(zip(starts, instance.weight, strict=True))

    def order(value: Values) -> list[int]:
        chosen = [max(range(len(row)), key=lambda machine: value(row[machine])) for row in assigned]
        return sorted(range(len(starts)), key=_starts_on(instance, chosen).__getitem__)

    return starts, order


def _in_any_order(
    program: Program, task: Task[Parallel], assigned: Assignment, first_machine: list[int]
) -> tuple[list[Variable], Decoder]:
    """With due dates, of two jobs on one machine either may wait for the other."""
    times, jobs, first = (
        task.instance.processing,
        range(len(assigned)),
        [each.start for each in task.schedule],
    )
    windows = [
        Window(min(earliest, start), max(latest, start))
        for (earliest, latest), start in zip(parallel.windows(task.instance, task.upper), first, strict=True)
    ]
    starts = [program.variable(*windows[job], first[job]) for job in jobs]
    before = {
        (i, j): program.binary(first_machine[i] == first_machine[j] and first[i] < first[j])
        for i, j in permutations(jobs, 2)
    }
    for (i, j), i_first in before.items():
        big = max(0, windows[i].latest + times[i] - windows[j].earliest)
        program.at_least([(starts[j], 1), (starts[i], -1), (i_first, -big)], times[i] - big)
        for i_here, j_here in zip(assigned[i], assigned[j], strict=False) if i < j else ():
            program.at_least([(i_first, 1), (before[j, i], 1), (i_here, -1), (j_here, -1)], -1)
    late = []
    for job, slack in enumerate(parallel.slacks_of(task.instance)):
        # Implied, but it gives the LP a bound that no big-M weakens.
        program.at_least([(starts[job], 1), *((before[i, job], -times[i]) for i in jobs if i != job)], 0)
        late.append(program.variable(0, max(0, windows[job].latest - slack), max(0, first[job] - slack)))
        program.at_least([(late[job], 1), (starts[job], -1)], -slack)
    program.minimise(zip(late, task.instance.weight, strict=True))
    return starts, lambda value: sorted(jobs, key=lambda job: value(starts[job]))


def _fitting(program: Program, task: Task[Parallel]) -> Decoder:
    with suppress(Unsupported):
        return arc_flow(program, task)
    return compact(program, task)


def _starts_on(instance: Parallel, chosen: list[int]) -> list[int]:
    free, starts = [0] * instance.machines, []
    for time, machine in zip(instance.processing, chosen, strict=True):
        starts.append(free[machine])
        free[machine] += time
    return starts
