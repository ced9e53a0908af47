"""The independent checker. It works from the problems' definitions and shares no code with a solver."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from decimal import localcontext
from itertools import pairwise
from typing import Any

from bnb.errors import InputError, ScheduleError
from bnb.problem import Instance, Route
from bnb.problem.decimals import EXACT, Number, exact, number
from bnb.result import Operation


def check(instance: Instance, schedule: Iterable[Any] | None) -> Number:
    """The objective of `schedule`, or a `ScheduleError` that names the first violation.

    The schedule holds an `Operation`, or a dict with the same fields, for each operation.
    """
    if not isinstance(instance, Instance):
        raise TypeError(f"{instance!r:.40} is not an instance")
    steps = [step._replace(start=exact(step.start), end=exact(step.end)) for step in operations(schedule)]
    with localcontext(EXACT):
        routes = instance.routes()
        jobs = _each_operation_once(instance, routes, steps)
        _check_routes(instance, routes, jobs)
        _check_machines(instance, steps)
        if instance.permutation:
            _check_one_order(instance, jobs)
        return number(instance.objective(steps[-1].end for steps in jobs))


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


def _each_operation_once(
    instance: Instance, routes: Sequence[Route], steps: list[Operation]
) -> list[list[Operation]]:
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


def _check_routes(instance: Instance, routes: Sequence[Route], jobs: list[list[Operation]]) -> None:
    for job, (route, steps) in enumerate(zip(routes, jobs, strict=True)):
        ready = exact(instance.release_date(job))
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


def _check_one_order(instance: Instance, jobs: list[list[Operation]]) -> None:
    # If any common order exists, a job's times are nowhere later than its successor's, so sorting finds it.
    ordered = sorted(jobs, key=lambda steps: [(step.start, step.end) for step in steps])
    for earlier, later in pairwise(ordered):
        for first, second in zip(earlier, later, strict=True):
            if second.start < first.end:
                raise ScheduleError(
                    f"job {instance.job_name(second.job)} overtakes job {instance.job_name(first.job)} on "
                    f"machine {instance.machine_name(first.machine)}; all machines have one job order"
                )


def _describe(instance: Instance, job: int, operation: int) -> str:
    text = f"job {instance.job_name(job)}"
    return f"operation {operation} of {text}" if instance.num_operations > instance.num_jobs else text
