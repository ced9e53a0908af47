"""Precedences, and the windows for starts and loads that follow from them.

Every rule holds for one and the same schedule: the optimal one whose jobs, listed by start and then by
number, come first lexicographically. So the rules can't together cut every optimum.
"""

from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel
from bnb.parallel.arrays import Jobs


class Windows(NamedTuple):
    """Closed ranges. A machine's load at level j is the time of its jobs below j."""

    earliest: np.ndarray  # (jobs,) starts
    latest: np.ndarray
    least: np.ndarray  # (jobs + 1,) loads
    most: np.ndarray

    def copy(self) -> "Windows":
        return Windows(*(row.copy() for row in self))


def root_windows(jobs: Jobs) -> Windows:
    """No machine of an optimal schedule falls idle before the last start: that job would move to it."""
    before = np.concatenate([[0], np.cumsum(jobs.time)])
    total, longest_first = int(before[-1]), np.argsort(-jobs.time, kind="stable")
    longest = jobs.time[longest_first]
    least_end = -((int(longest[: jobs.machines - 1].sum()) - total) // jobs.machines)
    most_end = (total - longest[0]) // jobs.machines + longest[0]
    least, most = np.maximum(0, least_end - (total - before)), np.minimum(before, most_end)
    windows = Windows(np.empty_like(jobs.time), np.empty_like(jobs.time), least, most)
    _bound_starts(jobs, longest_first, windows)
    return windows


@inlined
def precedes(jobs: Jobs, first: int, second: int) -> bool:
    """Elmaghraby & Park (1974): a job that is no longer and no lighter starts no later.

    If it did, exchanging the two, either alone or with all that follows them, would cost nothing.
    """
    time, weight = jobs.time, jobs.weight
    return first < second and time[first] <= time[second] and weight[first] >= weight[second]


@kernel
def _bound_starts(jobs: Jobs, longest_first: np.ndarray, windows: Windows) -> None:
    """When a job starts, all but machines - 1 of its predecessors have ended, and no successor has begun."""
    for job in range(len(jobs.time)):
        running = ended = available = 0
        for other in longest_first:
            if other != job and not precedes(jobs, job, other):
                available += jobs.time[other]
            if precedes(jobs, other, job):
                if running < jobs.machines - 1:
                    running += 1
                else:
                    ended += jobs.time[other]
        windows.earliest[job] = -(-ended // jobs.machines)
        windows.latest[job] = available // jobs.machines


@kernel
def propagate(jobs: Jobs, windows: Windows) -> bool:
    """Pass the windows along the precedences, and say whether every job still has a start."""
    for second in range(len(jobs.time)):
        for first in range(second):
            if precedes(jobs, first, second):
                windows.earliest[second] = max(windows.earliest[second], windows.earliest[first])
                windows.latest[first] = min(windows.latest[first], windows.latest[second])
    spare = 0
    for job in range(len(jobs.time)):
        spare = min(spare, windows.latest[job] - windows.earliest[job])
    return spare == 0
