"""Restate an instance in numbers small enough for an engine's arithmetic.

Time is shifted to start at zero and common factors are divided out, which loses nothing. Numbers that are
still too large are rounded to a coarser unit, always so that no order gets dearer. A bound on the reduced
instance is then still a bound on the original, though seldom one that proves a schedule optimal.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import gcd
from typing import NamedTuple

from baselines.dispatch import ratio_order
from bnb.flow_shop.problem import FlowShop
from bnb.job_shop.problem import JobShop
from bnb.parallel.problem import Parallel
from bnb.problem import Instance
from bnb.tardiness.problem import Tardiness


class Precision(NamedTuple):
    """The largest numbers with which an engine is trusted to tell one unit from the next."""

    time: int
    cost: int


@dataclass(frozen=True)
class Reduction:
    """The original's optimum is at least `offset + unit * optimum of instance`; equal unless `rounded`."""

    instance: Instance
    unit: int
    rounded: bool
    offset: int = 0
    jobs: Sequence[int] | None = None  # the original number of each job, where that differs
    first: Sequence[int] = ()  # jobs left out, because they may as well go first
    last: Sequence[int] = ()

    def original_order(self, order: Iterable[int]) -> list[int]:
        return [*self.first, *(job if self.jobs is None else self.jobs[job] for job in order), *self.last]

    def reduced_order(self, order: Iterable[int]) -> list[int]:
        if self.jobs is None:
            return list(order)
        number = {job: index for index, job in enumerate(self.jobs)}
        return [number[job] for job in order if job in number]


def reduce(instance: Instance, upper: int, precision: Precision) -> Reduction:
    """`upper` is the cost of some schedule."""
    if isinstance(instance, Tardiness):
        return _tardiness(instance, upper, precision)
    if isinstance(instance, Parallel):
        return _parallel(instance, upper, precision)
    least = _divide_up(upper, precision.time)
    if isinstance(instance, FlowShop):
        unit, rounded = _unit([time for row in instance.processing for time in row], least)
        return Reduction(
            FlowShop([[time // unit for time in row] for row in instance.processing]), unit, rounded
        )
    assert isinstance(instance, JobShop)
    unit, rounded = _unit([time for route in instance.jobs for _, time in route], least)
    routes = [[(machine, time // unit) for machine, time in route] for route in instance.jobs]
    return Reduction(JobShop(routes), unit, rounded)


def _tardiness(instance: Tardiness, upper: int, precision: Precision) -> Reduction:
    """Due dates move into the span in which a job can end. What a job is late in any case is the offset."""
    origin, processing = min(instance.release), instance.processing
    release = [date - origin for date in instance.release]
    horizon = max(release) + sum(processing)
    offset, due = 0, []
    for time, ready, date in zip(processing, release, instance.due, strict=True):
        offset += max(0, ready + time - (date - origin))
        due.append(min(max(date - origin, ready + time), horizon))
    least = max(_divide_up(horizon, precision.time), _divide_up(upper - offset, precision.cost))
    unit, rounded = _unit([*processing, *release, *due], least)
    reduced = Tardiness(
        [time // unit for time in processing],
        [date // unit for date in release],
        [_divide_up(date, unit) for date in due],
    )
    return Reduction(reduced, unit, rounded, offset)


def _parallel(instance: Parallel, upper: int, precision: Precision) -> Reduction:
    """Jobs are renumbered in ratio order. Those of no time or no weight cost nothing, and are left out."""
    processing, weight, machines = instance.processing, instance.weight, instance.machines
    costly = [job for job in range(instance.num_jobs) if processing[job] and weight[job]] or [0]
    times, weights = [processing[job] for job in costly], [weight[job] for job in costly]
    horizon = sum(times) // machines + max(times)
    time_unit, rounded = _unit(times, _divide_up(horizon, precision.time))
    weight_unit = gcd(*weights) or 1
    while max(upper, max(weights) * horizon) > precision.cost * time_unit * weight_unit:
        rounded = True
        if max(times) // time_unit > max(weights) // weight_unit:
            time_unit *= 2
        else:
            weight_unit *= 2

    coarse = Parallel(
        machines, [time // time_unit for time in processing], [each // weight_unit for each in weight]
    )
    order = ratio_order(coarse)
    jobs = [job for job in order if coarse.processing[job] and coarse.weight[job]] or order[:1]
    left_out = set(order) - set(jobs)
    first = {job for job in left_out if coarse.weight[job] or not processing[job]}
    return Reduction(
        Parallel(
            min(machines, len(jobs)),
            [coarse.processing[job] for job in jobs],
            [coarse.weight[job] for job in jobs],
        ),
        time_unit * weight_unit,
        rounded,
        jobs=jobs,
        first=sorted(first),
        last=sorted(left_out - first),
    )


def _unit(values: Sequence[int], least: int) -> tuple[int, bool]:
    """A unit of at least `least`, and whether it takes rounding."""
    factor = gcd(*values) or 1
    return (factor, False) if factor >= least else (factor * _divide_up(least, factor), True)


def _divide_up(value: int, divisor: int) -> int:
    return -(-value // divisor)
