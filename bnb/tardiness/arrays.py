"""The jobs as the kernels see them: in arrays, numbered by due date, and timed in any order."""

from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel
from bnb.tardiness.problem import Tardiness

SLICE = 8_000_000  # work between two looks at the clock; a unit takes a nanosecond or two


class Jobs(NamedTuple):
    """Every array has shape (jobs,). Jobs are numbered by due date, then by length, then heaviest first."""

    processing: np.ndarray
    release: np.ndarray
    due: np.ndarray
    weight: np.ndarray
    by_length: np.ndarray  # the jobs by processing time, then by number
    by_release: np.ndarray  # the jobs by release date, then by number


def numbered(
    processing: np.ndarray, release: np.ndarray, due: np.ndarray, weight: np.ndarray
) -> tuple[Jobs, np.ndarray]:
    """The jobs, and for each its index in the arguments."""
    origin = np.lexsort((-weight, processing, due))
    processing, release = processing[origin], release[origin]
    by_length, by_release = (np.argsort(key, kind="stable") for key in (processing, release))
    return Jobs(processing, release, due[origin], weight[origin], by_length, by_release), origin


def columns(instance: Tardiness) -> np.ndarray:
    """The arguments of `numbered` and `reduced`."""
    weight = instance.weight or [1] * instance.num_jobs
    return np.array([instance.processing, instance.release, instance.due, weight], dtype=np.int64)


def as_given(instance: Tardiness) -> tuple[Jobs, np.ndarray]:
    """The instance's jobs with their own times, and for each its index in the instance."""
    return numbered(*columns(instance))


class Reduced(NamedTuple):
    """Jobs in the smallest numbers. An order that costs c here costs `offset + unit * c` in the original."""

    jobs: Jobs
    origin: np.ndarray
    offset: int
    unit: int


def reduced(processing: np.ndarray, release: np.ndarray, due: np.ndarray, weight: np.ndarray) -> Reduced:
    """Start time at zero, move each due date into the span in which its job can end, and divide.

    The rules need positive weights, so a job of no weight becomes one that is never late.
    """
    first, last = release.min(), release.max() + processing.sum()
    reachable = np.where(weight, np.clip(due, release + processing, last), last)
    offset = int(np.maximum(reachable - due, 0) @ weight)
    release, due = release - first, reachable - first
    times = np.array([processing, release, due])
    tick, lightest = (max(1, int(np.gcd.reduce(numbers, axis=None))) for numbers in (times, weight))
    jobs, origin = numbered(
        processing // tick, release // tick, due // tick, np.maximum(weight // lightest, 1)
    )
    return Reduced(jobs, origin, offset, tick * lightest)


def weighted(jobs: Jobs) -> bool:
    return bool(jobs.weight.max() > 1)


def typical_cost(jobs: Jobs) -> float:
    """What it costs to delay a late job by another: the unit of temperatures and steps."""
    return float(jobs.processing.sum()) * float(jobs.weight.sum()) / len(jobs.due) ** 2


def earliest_end(jobs: Jobs) -> int:
    """No order ends earlier than the one by release date."""
    return int(timed(jobs, jobs.by_release)[1][-1])


def horizon(jobs: Jobs) -> int:
    """No order ends later: after the last release date, the machine never waits."""
    return int(jobs.release.max() + jobs.processing.sum())


@inlined
def divide_up(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)


@inlined
def end_of(jobs: Jobs, job: int, free: int) -> int:
    """When `job` ends if it is next on a machine that is free from `free`."""
    return max(free, jobs.release[job]) + jobs.processing[job]


@inlined
def tardiness(jobs: Jobs, job: int, end: int) -> int:
    return max(0, end - jobs.due[job])


@inlined
def cost_of(jobs: Jobs, job: int, end: int) -> int:
    return jobs.weight[job] * tardiness(jobs, job, end)


@kernel
def evaluate(jobs: Jobs, order: np.ndarray, ends: np.ndarray) -> int:
    """The cost of `order`. Writes the end of each position."""
    end = cost = 0
    for i in range(len(order)):
        end = ends[i] = end_of(jobs, order[i], end)
        cost += cost_of(jobs, order[i], end)
    return cost


def timed(jobs: Jobs, order: np.ndarray) -> tuple[int, np.ndarray]:
    """The cost of `order`, and the end of each position."""
    ends = np.empty_like(order)
    return evaluate(jobs, order, ends), ends
