"""Rules that discard a prefix of an order because a better order exists.

All of them, and the arcs of the network, mean the same by better. Of two orders the cheaper is better. At
equal cost, compare the positions from the last to the first: the earlier end is better, and then the higher
job number. That is a total order, so no rule discards the best order of all.
"""

import numpy as np

from bnb.kernels import inlined, subroutine
from bnb.tardiness.arrays import ADVANCE, MOVES, POSTPONE, Jobs, end_of, job_after_move, tardiness
from bnb.tardiness.exact.bounds import contains

NEVER = 2**62

# A prefix: its cost, its end, and its last job.
Prefix = tuple[int, int, int]


@inlined
def beats(one: Prefix, other: Prefix, remaining: int) -> bool:
    """Whether `one` is better than `other`, which has the same jobs, however the `remaining` jobs follow.

    Ending later delays each of those by no more than the difference.
    """
    saving, delay = other[0] - one[0], one[1] - other[1]
    if saving == 0:
        return delay < 0 or (delay == 0 and one[2] > other[2])
    if saving < 0 or delay <= 0:
        return saving > 0
    return remaining < saving and remaining <= (saving - 1) // delay


@subroutine
def candidates(jobs: Jobs, done: np.ndarray, time: int, out: np.ndarray) -> int:
    """Write the jobs that may follow `done` at `time`, and return how many. A job may not if:

    - another, of some length, fits before its start. Moving that one there delays nothing.
    - another of the same length and a lower number is released by its start. Swapping them moves no other
      job, and gives the earlier end to the earlier due date.
    - the released jobs can end before another comes, and one of them is no longer and has a lower (max(end if
      next, due date), number). By the first rule only released jobs run between the two, so swapping them
      delays none, and the other gains at least what this one loses (Emmons 1969).
    """
    left = 0
    for job in jobs.by_length:
        out[left] = job
        left += 1 - contains(done, job)
    first_end, next_release, busy_until = NEVER, NEVER, time
    for job in out[:left]:
        if jobs.release[job] <= time:
            busy_until += jobs.processing[job]
        else:
            next_release = min(next_release, jobs.release[job])
        if jobs.processing[job]:
            first_end = min(first_end, end_of(jobs, job, time))

    count, length, twin_release = 0, -1, NEVER
    most_urgent = (NEVER, 0)
    for job in out[:left]:
        if jobs.processing[job] != length:
            length, twin_release = jobs.processing[job], NEVER
        allowed = max(time, jobs.release[job]) < min(first_end, twin_release)
        twin_release = min(twin_release, jobs.release[job])
        # The first rule doesn't hold a job of no length ahead of those to come.
        if (
            allowed
            and jobs.release[job] <= time
            and busy_until <= next_release
            and (length or next_release == NEVER)
        ):
            urgency = (max(time + length, jobs.due[job]), job)
            allowed = urgency < most_urgent
            most_urgent = urgency if allowed else most_urgent
        if allowed:
            out[count] = job
            count += 1
    return count


@subroutine
def improvable(jobs: Jobs, recent: np.ndarray, free: np.ndarray, oldest: int, remaining: int) -> bool:
    """Whether a move that involves the last of `recent[oldest:]` gives a prefix that beats this one.

    The machine is free for `recent[i]` from `free[i]`.
    """
    last = len(recent) - 1
    newest = recent[last]
    own_end = end_of(jobs, newest, free[last])
    own_cost = tardiness(jobs, newest, own_end)
    for first in range(last - 1, oldest - 1, -1):
        own_cost += tardiness(jobs, recent[first], free[first + 1])
        # Waiting for the newest job seldom pays, so those moves aren't tried.
        for move in range(ADVANCE if jobs.release[newest] < free[first + 1] else POSTPONE, MOVES):
            job, end, cost = newest, free[first], 0
            for i in range(first, last + 1):
                job = job_after_move(recent, move, first, last, i)
                end = end_of(jobs, job, end)
                cost += tardiness(jobs, job, end)
            if beats((cost, end, job), (own_cost, own_end, newest), remaining):
                return True
    return False
