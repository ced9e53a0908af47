"""An order is a list of jobs: the one form in which every solver hands over a schedule.

Each job in turn starts as early as it can. On parallel machines it takes the machine that is free first.
In a job shop a job is listed once per operation, and each mention places its next one.
"""

import heapq
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from bnb.decimals import Number, shifted
from bnb.errors import ScheduleError
from bnb.instances import FlowShop, Instance, JobShop, Parallel, Tardiness
from bnb.result import Operation, Result


def from_order(instance: Instance, order: Iterable[int]) -> Result:
    """The feasible result in which the jobs of `order` start, in turn, as early as they can.

    A job shop's order lists each job once per operation.
    """
    jobs = [int(job) for job in order]
    mentions = map(len, instance.jobs) if isinstance(instance, JobShop) else [1] * instance.num_jobs
    if Counter(jobs) != dict(enumerate(mentions)):
        each = "once per operation" if isinstance(instance, JobShop) else "once"
        raise ScheduleError(f"an order must list each job from 0 to {instance.num_jobs - 1} {each}")
    whole = instance.whole()
    schedule, objective = _dispatch(whole, jobs)
    return in_units_of(instance, Result("feasible", objective, schedule=schedule))


def to_order(instance: Instance, schedule: Sequence[Operation]) -> list[int]:
    """An order whose schedule starts no operation later than the valid `schedule` does."""
    if isinstance(instance, FlowShop):
        times = {(step.job, step.machine): (step.start, step.end) for step in schedule}
        machines = range(instance.num_machines)
        return sorted(range(instance.num_jobs), key=lambda job: [times[job, machine] for machine in machines])
    return [step.job for step in sorted(schedule, key=lambda step: (step.start, step.end))]


def in_units_of(instance: Instance, result: Result) -> Result:
    """Scale a result for `instance.whole()` back to `instance`."""
    if not any(instance.scale):
        return result

    def time(value: int) -> Number:
        return shifted(value, -instance.scale.time)

    def cost(value: int | None) -> Number | None:
        return None if value is None else shifted(value, -instance.scale.objective)

    return replace(
        result,
        objective=cost(result.objective),
        bound=cost(result.bound),
        schedule=result.schedule
        and [step._replace(start=time(step.start), end=time(step.end)) for step in result.schedule],
        trace=[(seconds, cost(upper), cost(lower)) for seconds, upper, lower in result.trace],
    )


def _dispatch(instance: Instance, order: list[int]) -> tuple[list[Operation], int]:
    if isinstance(instance, Tardiness):
        return _dispatch_one_machine(instance, order)
    if isinstance(instance, Parallel):
        return _dispatch_parallel(instance, order)
    if isinstance(instance, FlowShop):
        routes = [list(enumerate(row)) for row in instance.processing]
        return _dispatch_shop(routes, [job for job in order for _ in routes[job]])
    assert isinstance(instance, JobShop)
    return _dispatch_shop(instance.jobs, order)


def _dispatch_one_machine(instance: Tardiness, order: list[int]) -> tuple[list[Operation], int]:
    schedule, end, tardiness = [], 0, 0
    for job in order:
        start = max(end, instance.release[job])
        end = start + instance.processing[job]
        tardiness += max(0, end - instance.due[job])
        schedule.append(Operation(job, 0, 0, start, end))
    return schedule, tardiness


def _dispatch_parallel(instance: Parallel, order: list[int]) -> tuple[list[Operation], int]:
    free = [(0, machine) for machine in range(min(instance.machines, len(order)))]
    schedule, waiting = [], 0
    for job in order:
        start, machine = free[0]
        end = start + instance.processing[job]
        heapq.heapreplace(free, (end, machine))
        waiting += instance.weight[job] * start
        schedule.append(Operation(job, 0, machine, start, end))
    return schedule, waiting


def _dispatch_shop(
    routes: Sequence[Sequence[tuple[int, int]]], order: list[int]
) -> tuple[list[Operation], int]:
    placed, ready = [0] * len(routes), [0] * len(routes)
    free: dict[int, int] = {}
    schedule = []
    for job in order:
        machine, duration = routes[job][placed[job]]
        start = max(ready[job], free.get(machine, 0))
        ready[job] = free[machine] = start + duration
        schedule.append(Operation(job, placed[job], machine, start, start + duration))
        placed[job] += 1
    return schedule, max(ready)
