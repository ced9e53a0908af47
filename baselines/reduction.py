"""Restate an instance in numbers small enough for an engine's arithmetic.

Time is shifted to start at zero and common factors are divided out, which loses nothing. Numbers that are
still too large are rounded to a coarser unit, always so that no order gets dearer. A bound on the reduced
instance is then still a bound on the original, though seldom one that proves a schedule optimal.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import gcd
from typing import NamedTuple

from bnb.problem import Instance
from bnb.problem.orders import from_order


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


class Units(NamedTuple):
    """What the times and the weights are divided by."""

    time: int
    weight: int
    rounded: bool


def choose_units(
    times: Sequence[int], weights: Sequence[int], horizon: int, upper: int, precision: Precision
) -> Units:
    """For a sum of weight x time, of which `upper` is one value. The one with more digits is rounded."""
    time, rounded = unit_of(times, divide_up(horizon, precision.time))
    weight = gcd(*weights) or 1
    while max(upper, max(weights) * horizon) > precision.cost * time * weight:
        rounded = True
        if max(times) // time > max(weights) // weight or max(weights) < 2 * weight:
            time *= 2
        else:
            weight *= 2
    return Units(time, weight, rounded)


def unit_of(values: Sequence[int], least: int) -> tuple[int, bool]:
    """A unit of at least `least`, and whether it takes rounding."""
    factor = gcd(*values) or 1
    return (factor, False) if factor >= least else (factor * divide_up(least, factor), True)


def divide_up(value: int, divisor: int) -> int:
    return -(-value // divisor)


def cost_of(instance: Instance, order: Iterable[int]) -> int:
    return int(from_order(instance, order).objective or 0)
