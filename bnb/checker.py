"""The independent checker. It works from the problems' definitions and shares no code with a solver."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from decimal import localcontext
from itertools import pairwise
from typing import Any

from bnb.decimals import EXACT, Number, exact, number
from bnb.errors import InputError, ScheduleError
from bnb.instances import FlowShop, Instance, JobShop, Parallel, Tardiness
from bnb.result import Operation

# Per job, its steps as (machine, duration); the machine is None where any will do.
Routes = list[list[tuple[int | None, Number]]]


def check(instance: Instance, schedule: Iterable[Any] | None) -> Number:
    """The objective of `schedule`, or a `ScheduleError` that names the first violation.

    The schedule holds an `Operation`, or a dict with the same fields, for each operation.
    """
    steps = [step._replace(start=exact(step.start), end=exact(step.end)) for step in operations(schedule)]
    with localcontext(EXACT):
        routes = _routes(instance)
        jobs = _each_operation_once(instance, routes, steps)
        _check_routes(instance, routes, jobs)
        _check_machines(instance, steps)
        if isinstance(instance, FlowShop):
            _check_one_order(instance, jobs)
        return number(_objective(instance, jobs))


def operations(schedule: Iterable[Any] | None) -> list[Operation]:
    """The entries of a schedule as `Operation`s of plain numbers."""
    if not isinstance(schedule, Iterable) or isinstance(schedule, str | bytes | Mapping):
        raise ScheduleError(f"a schedule is a list of operations, not {schedule!r:.40}")
    return [_operation(position, entry) for position, entry in enumerate(schedule)]


def _operation(position: int, entry: Any) -> Operation:
    if isinstance(entry, Mapping):
        if missing := [key for key in Operation._fields if key not in entry]:
            raise ScheduleError(f"schedule[{position}] has no {missing[0]!r}")
        entry = [entry[key] for key in Operation._fields]
    if not isinstance(entry, tuple | list) or len(entry) != len(Operation._fields):
        raise ScheduleError(f"schedule[{position}] must have the fields {', '.join(Operation._fields)}")
    try:
        step = Operation(*[value if type(value) is int else number(value) for value in entry])
    except InputError as error:
        raise ScheduleError(f"schedule[{position}]: {error}") from None
    if not type(step.job) is type(step.operation) is type(step.machine) is int:
        raise ScheduleError(f"schedule[{position}]: job, operation and machine must be whole numbers")
    if max(map(abs, step)) >= 10**30:
        raise ScheduleError(f"schedule[{position}]: a number has more than 30 digits")
    return step


def _routes(instance: Instance) -> Routes:
    if isinstance(instance, JobShop):
        return [list(job) for job in instance.jobs]
    if isinstance(instance, FlowShop):
        return [list(enumerate(row)) for row in instance.processing]
    if isinstance(instance, Tardiness | Parallel):
        return [[(None, duration)] for duration in instance.processing]
    raise TypeError(f"{instance!r:.40} is not an instance")


def _each_operation_once(instance: Instance, routes: Routes, steps: list[Operation]) -> list[list[Operation]]:
    found: dict[tuple[int, int], Operation] = {}
    for step in steps:
        if not (0 <= step.job < len(routes) and 0 <= step.operation < len(routes[step.job])):
            raise ScheduleError(f"the instance has no job {step.job} with an operation {step.operation}")
        if (step.job, step.operation) in found:
            raise ScheduleError(f"{_describe(instance, step.job, step.operation)} is scheduled twice")
        found[step.job, step.operation] = step
    try:
        return [[found[job, k] for k in range(len(route))] for job, route in enumerate(routes)]
    except KeyError as error:
        raise ScheduleError(f"{_describe(instance, *error.args[0])} is missing") from None


def _check_routes(instance: Instance, routes: Routes, jobs: list[list[Operation]]) -> None:
    for job, (route, steps) in enumerate(zip(routes, jobs, strict=True)):
        ready = exact(instance.release[job]) if isinstance(instance, Tardiness) else 0
        for (machine, duration), step in zip(route, steps, strict=True):
            if not 0 <= step.machine < instance.num_machines:
                fault = f"is on machine {step.machine}, which doesn't exist"
            elif machine is not None and step.machine != machine:
                fault = f"is on machine {instance.machine_name(step.machine)}"
                fault += f", but needs machine {instance.machine_name(machine)}"
            elif step.end - step.start != exact(duration):
                fault = f"runs from {step.start} to {step.end}, but its duration is {duration}"
            elif step.start < ready:
                event = "the job's previous operation ends" if step.operation else "its release"
                fault = f"starts at {step.start}, before {event} at {ready}"
            else:
                ready = step.end
                continue
            raise ScheduleError(f"{_describe(instance, job, step.operation)} {fault}")


def _check_machines(instance: Instance, steps: list[Operation]) -> None:
    machines = defaultdict(list)
    for step in steps:
        machines[step.machine].append(step)
    for machine, load in machines.items():
        # An operation of no duration sorts before one that starts with it, and inside any other overlaps.
        for first, second in pairwise(sorted(load, key=lambda step: (step.start, step.end))):
            if second.start < first.end:
                one, other = (
                    f"{_describe(instance, step.job, step.operation)} ({step.start} to {step.end})"
                    for step in (first, second)
                )
                raise ScheduleError(f"{one} and {other} overlap on machine {instance.machine_name(machine)}")


def _check_one_order(instance: FlowShop, jobs: list[list[Operation]]) -> None:
    # If any common order exists, a job's times are nowhere later than its successor's, so sorting finds it.
    ordered = sorted(jobs, key=lambda steps: [(step.start, step.end) for step in steps])
    for earlier, later in pairwise(ordered):
        for first, second in zip(earlier, later, strict=True):
            if second.start < first.end:
                raise ScheduleError(
                    f"job {instance.job_name(second.job)} overtakes job {instance.job_name(first.job)} on "
                    f"machine {instance.machine_name(first.machine)}; a flow shop has one job order"
                )


def _objective(instance: Instance, jobs: list[list[Operation]]) -> Number:
    if isinstance(instance, Tardiness):
        return sum(max(0, step.end - exact(due)) for (step,), due in zip(jobs, instance.due, strict=True))
    if isinstance(instance, Parallel):
        return sum(step.start * exact(weight) for (step,), weight in zip(jobs, instance.weight, strict=True))
    return max(steps[-1].end for steps in jobs)


def _describe(instance: Instance, job: int, operation: int) -> str:
    text = f"job {instance.job_name(job)}"
    return f"operation {operation} of {text}" if isinstance(instance, FlowShop | JobShop) else text
