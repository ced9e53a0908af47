"""Make an instance smaller for as long as it keeps a property."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import deepcopy
from typing import Any

from bnb import InputError, Instance

Data = dict[str, Any]

_PER_JOB = ("processing", "release", "due", "weight", "jobs")


def shrink(instance: Instance, keeps: Callable[[Instance], bool]) -> Instance:
    """An instance that `keeps` the property, which no single step of `smaller` does."""
    tried = {instance}
    while True:
        for candidate in smaller(instance):
            if candidate not in tried:
                tried.add(candidate)
                if keeps(candidate):
                    instance = candidate
                    break
        else:
            return instance


def smaller(instance: Instance) -> Iterator[Instance]:
    """Simpler variants, the boldest first."""
    data = _as_lists(instance.whole().to_dict())
    for step in (_without_a_job, _without_a_machine, _without_an_operation, _all_smaller, _one_smaller):
        for candidate in step(data):
            with suppress(InputError):  # no jobs or no machines are left
                yield Instance.from_dict(candidate)


def _without_a_job(data: Data) -> Iterator[Data]:
    fields = [key for key in _PER_JOB if key in data]
    for job in range(len(data[fields[0]])):
        yield data | {key: _without(data[key], job) for key in fields}


def _without_a_machine(data: Data) -> Iterator[Data]:
    if data["problem"] == "parallel":
        yield data | {"machines": data["machines"] - 1}
    elif data["problem"] == "flow-shop":
        for machine in range(len(data["processing"][0])):
            yield data | {"processing": [_without(row, machine) for row in data["processing"]]}
    elif data["problem"] == "job-shop":
        for gone in range(1 + max(machine for job in data["jobs"] for machine, _ in job)):
            jobs = [
                [[machine - (machine > gone), time] for machine, time in job if machine != gone]
                for job in data["jobs"]
            ]
            yield data | {"jobs": [job for job in jobs if job]}


def _without_an_operation(data: Data) -> Iterator[Data]:
    for job, steps in enumerate(data.get("jobs", [])):
        for step in range(len(steps)):
            yield data | {
                "jobs": [
                    _without(steps, step) if other == job else each for other, each in enumerate(data["jobs"])
                ]
            }


def _all_smaller(data: Data) -> Iterator[Data]:
    if earliest := min(data.get("release", [0])):
        yield data | {key: [date - earliest for date in data[key]] for key in ("release", "due")}
    for divisor in (10**6, 1000, 10, 2):
        changed = deepcopy(data)
        for holder, index in _numbers(changed):
            holder[index] = _towards_zero(holder[index], divisor)
        yield changed


def _one_smaller(data: Data) -> Iterator[Data]:
    changed = deepcopy(data)
    for holder, index in _numbers(changed):
        value = holder[index]
        # To zero, then ever smaller steps: bisects its way to a threshold.
        for halvings in range(abs(value).bit_length()):
            holder[index] = value - _towards_zero(value, 2**halvings)
            yield changed
        holder[index] = value


def _numbers(data: Data) -> Iterator[tuple[list[int], int]]:
    """Where each time and weight stands: its list, and its index there."""
    if data["problem"] == "job-shop":
        return ((step, 1) for job in data["jobs"] for step in job)
    lists = (
        data["processing"]
        if data["problem"] == "flow-shop"
        else [data[key] for key in _PER_JOB if key in data]
    )
    return ((values, index) for values in lists for index in range(len(values)))


def _towards_zero(value: int, divisor: int) -> int:
    return value // divisor if value >= 0 else -(-value // divisor)


def _without(values: list[Any], index: int) -> list[Any]:
    return values[:index] + values[index + 1 :]


def _as_lists(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_lists(each) for key, each in value.items()}
    return [_as_lists(each) for each in value] if isinstance(value, tuple) else value
