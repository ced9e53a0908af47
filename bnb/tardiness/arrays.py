"""The jobs as the kernels see them: in arrays, numbered by due date, and timed in any order."""

from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel
from bnb.tardiness.problem import Tardiness

# Three ways to rearrange the positions `first` to `last` of an order.
ADVANCE = 0  # the last job goes first
SWAP = 1  # the first and the last change places
POSTPONE = 2  # the first job goes last
MOVES = 3


class Jobs(NamedTuple):
    """Every array has shape (jobs,). Jobs are numbered by due date, then by processing time."""

    processing: np.ndarray
    release: np.ndarray
    due: np.ndarray
    by_length: np.ndarray  # the jobs by processing time, then by number
    by_release: np.ndarray  # the jobs by release date, then by number


def numbered(processing: np.ndarray, release: np.ndarray, due: np.ndarray) -> tuple[Jobs, np.ndarray]:
    """The jobs, and for each its index in the arguments."""
    origin = np.lexsort((processing, due))
    processing, release, due = processing[origin], release[origin], due[origin]
    by_length, by_release = (np.argsort(key, kind="stable") for key in (processing, release))
    return Jobs(processing, release, due, by_length, by_release), origin


def as_given(instance: Tardiness) -> tuple[Jobs, np.ndarray]:
    """The instance's jobs with their own times, and for each its index in the instance."""
    return numbered(*np.array([instance.processing, instance.release, instance.due], dtype=np.int64))


class Reduced(NamedTuple):
    """Jobs in the smallest numbers. An order that costs c here costs `offset + unit * c` in the original."""

    jobs: Jobs
    origin: np.ndarray
    offset: int
    unit: int


def reduced(processing: np.ndarray, release: np.ndarray, due: np.ndarray) -> Reduced:
    """Start time at zero, move each due date into the span in which its job can end, and divide."""
    first = release.min()
    reachable = np.clip(due, release + processing, release.max() + processing.sum())
    offset = int(np.maximum(reachable - due, 0).sum())
    times = np.array([processing, release - first, reachable - first])
    unit = max(1, int(np.gcd.reduce(times, axis=None)))
    return Reduced(*numbered(*(times // unit)), offset, unit)


def horizon(jobs: Jobs) -> int:
    """No order ends later: after the last release date, the machine never waits."""
    return int(jobs.release.max() + jobs.processing.sum())


@inlined
def end_of(jobs: Jobs, job: int, free: int) -> int:
    """When `job` ends if it is next on a machine that is free from `free`."""
    return max(free, jobs.release[job]) + jobs.processing[job]


@inlined
def tardiness(jobs: Jobs, job: int, end: int) -> int:
    return max(0, end - jobs.due[job])


@kernel
def evaluate(jobs: Jobs, order: np.ndarray, ends: np.ndarray) -> int:
    """The cost of `order`. Writes the end of each position."""
    end = cost = 0
    for i in range(len(order)):
        end = ends[i] = end_of(jobs, order[i], end)
        cost += tardiness(jobs, order[i], end)
    return cost


def timed(jobs: Jobs, order: np.ndarray) -> tuple[int, np.ndarray]:
    """The cost of `order`, and the end of each position."""
    ends = np.empty_like(order)
    return evaluate(jobs, order, ends), ends


@inlined
def job_after_move(order: np.ndarray, move: int, first: int, last: int, position: int) -> int:
    """The job that the move puts at `position`."""
    if position == first and move != POSTPONE:
        return order[last]
    if position == last and move != ADVANCE:
        return order[first]
    return order[position + move - SWAP]
