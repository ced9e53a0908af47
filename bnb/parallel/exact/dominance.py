"""The dominance rules, and the windows for starts and loads that follow from them.

Without slack, every rule holds for one and the same schedule: the optimal one whose jobs, listed by start and
then by number, come first lexicographically. So the rules can't together cut every optimum.

With slack they hold for the canonical schedules: of the optimal ones those of the least sum of squared loads,
and of these the ones of the least sum of time x (jobs - number) x start. Each rule names a change that costs
nothing, and lowers the first sum, or keeps it and lowers the second.
"""

from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel
from bnb.parallel.arrays import Jobs, divide_up, job_cost


class Windows(NamedTuple):
    """Closed ranges. A machine's load at level j is the total time of its jobs with numbers below j."""

    earliest: np.ndarray  # (jobs,) starts
    latest: np.ndarray
    least: np.ndarray  # (jobs + 1,) loads
    most: np.ndarray

    def copy(self) -> "Windows":
        return Windows(*(row.copy() for row in self))


def end_range(jobs: Jobs) -> tuple[int, int]:
    """When a machine may end. None does so before the last start, since that job would move to it."""
    total, longest = int(jobs.time.sum()), np.sort(jobs.time)[::-1]
    if not jobs.load_dominance:
        return 0, total
    least = divide_up(total - int(longest[: jobs.machines - 1].sum()), jobs.machines)
    return least, (total - int(longest[0])) // jobs.machines + int(longest[0])


def latest_starts(jobs: Jobs) -> np.ndarray:
    """By the same rule, all machines are busy with other jobs until a job starts."""
    return (jobs.time.sum() - jobs.time) // (jobs.machines if jobs.load_dominance else 1)


def root_windows(jobs: Jobs) -> Windows:
    before = np.concatenate([[0], np.cumsum(jobs.time)])
    least_end, most_end = end_range(jobs)
    least, most = np.maximum(0, least_end - (before[-1] - before)), np.minimum(before, most_end)
    return Windows(np.zeros_like(jobs.time), latest_starts(jobs), least, most)


@inlined
def precedes(jobs: Jobs, first: int, second: int) -> bool:
    """Elmaghraby & Park (1974): a job that is no longer and no lighter starts no later.

    If it did, exchanging the two, either alone or with all that follows them, would cost nothing. With
    slack, that holds only for jobs of one length, of which the first is due no later: nothing else moves.
    """
    short = jobs.time[first] <= jobs.time[second] if jobs.by_ratio else jobs.time[first] == jobs.time[second]
    return jobs.job_dominance and first < second and short and jobs.weight[first] >= jobs.weight[second]


@inlined
def may_follow(jobs: Jobs, first: int, second: int, start: int) -> bool:
    """Whether `second` may directly follow `first`, which starts at `start`: the reverse costs more."""
    kept = job_cost(jobs, first, start) + job_cost(jobs, second, start + jobs.time[first])
    reverse = job_cost(jobs, second, start) + job_cost(jobs, first, start + jobs.time[second])
    return kept < reverse + (first < second) if jobs.adjacent_dominance else first != second


@kernel
def propagate(jobs: Jobs, windows: Windows) -> bool:
    """Pass the windows along the precedences, and say whether every job still has a start."""
    for second in range(len(jobs.time)):
        for first in range(second):
            if precedes(jobs, first, second):
                windows.earliest[second] = max(windows.earliest[second], windows.earliest[first])
                windows.latest[first] = min(windows.latest[first], windows.latest[second])
    empty = 0
    for job in range(len(jobs.time)):
        empty += windows.latest[job] < windows.earliest[job]
    return not empty
