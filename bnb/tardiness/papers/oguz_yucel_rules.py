"""The theorems and branching conditions of Oğuz and Yücel, as printed and as repaired.

The paper's names: t is `time`, A the jobs that are released by then, B the others, j the desirable job, and D
the jobs of B that are more desirable than j when they are released.
"""

from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, subroutine
from bnb.tardiness.arrays import Jobs, tardiness
from bnb.tardiness.exact.bounds import chu_bound, contains, toggle
from bnb.tardiness.exact.dominance import NEVER


class NodeSummary(NamedTuple):
    """What the conditions ask about a node."""

    time: int
    desirable: int
    shortest_released: int  # over A
    load: int  # the length of A
    next_release: int  # over B, like the next two; NEVER if it is empty
    shortest_coming: int
    first_due_coming: int
    last_rival: int  # the last release date in D; -1 if it is empty


@inlined
def more_desirable(jobs: Jobs, one: int, other: int, time: int, printed: bool) -> bool:
    """Theorem 1. Its cases amount to comparing max(end, due date).

    As printed, a tie goes to the shorter job. Repaired, it goes to the lower number, as `dominance` requires.
    """
    mine = max(time + jobs.processing[one], jobs.due[one])
    theirs = max(time + jobs.processing[other], jobs.due[other])
    if mine != theirs:
        return mine < theirs
    if printed and jobs.processing[one] != jobs.processing[other]:
        return jobs.processing[one] < jobs.processing[other]
    return one < other


@subroutine
def desirable_job(jobs: Jobs, done: np.ndarray, free: int, printed: bool) -> tuple[int, int]:
    """When the next job can start, and the desirable job then; -1 if none is left."""
    time, best = free, -1
    for job in jobs.by_release:
        if contains(done, job):
            continue
        if best < 0:
            time, best = max(free, jobs.release[job]), job
        elif jobs.release[job] > time:
            break
        elif more_desirable(jobs, job, best, time, printed):
            best = job
    return time, best


@subroutine
def summarize(jobs: Jobs, done: np.ndarray, free: int, printed: bool) -> NodeSummary:
    time, desirable = desirable_job(jobs, done, free, printed)
    shortest_released = next_release = shortest_coming = first_due_coming = NEVER
    load, last_rival = 0, -1
    for job in range(len(jobs.due)):
        if contains(done, job):
            continue
        length, release = jobs.processing[job], jobs.release[job]
        if release <= time:
            shortest_released, load = min(shortest_released, length), load + length
            continue
        next_release, shortest_coming = min(next_release, release), min(shortest_coming, length)
        first_due_coming = min(first_due_coming, jobs.due[job])
        if more_desirable(jobs, job, desirable, release, printed):
            last_rival = max(last_rival, release)
    return NodeSummary(
        time, desirable, shortest_released, load, next_release, shortest_coming, first_due_coming, last_rival
    )


@inlined
def condition_for(jobs: Jobs, now: NodeSummary, job: int, printed: bool) -> int:
    """The branching condition, 1 to 4, that judges a job other than the desirable one."""
    if jobs.release[job] <= now.time:
        return 1 if jobs.processing[job] < jobs.processing[now.desirable] else 3
    return 2 if more_desirable(jobs, job, now.desirable, jobs.release[job], printed) else 4


@inlined
def meets_as_printed(jobs: Jobs, now: NodeSummary, job: int, condition: int) -> bool:
    """Corollaries 1 to 4. A job that fails the first may still meet the third."""
    length, release, own_length = jobs.processing[job], jobs.release[job], jobs.processing[now.desirable]
    own_end = now.time + own_length
    if condition == 1 and own_end + length > jobs.due[job]:
        return True
    if condition == 2:
        return release < min(own_end, now.time + now.shortest_released)
    if condition == 4:
        return release < min(now.time + now.shortest_released, now.last_rival) and (
            (length < own_length and release + length < own_end)
            or (length > own_length and own_end < now.last_rival)
        )
    return (
        length != own_length
        and now.time + now.load > now.next_release
        and (own_length > now.shortest_coming or jobs.due[now.desirable] > now.first_due_coming)
        and (own_end < now.last_rival or length < own_length)
    )


@subroutine
def theorem_2_bound(jobs: Jobs, done: np.ndarray, free: int, printed: bool, scratch: np.ndarray) -> int:
    """Add desirable jobs to `done` while Theorem 2 lets them go first, and take Chu's bound on the rest."""
    fixed_cost = 0
    while True:
        time, job = desirable_job(jobs, done, free, printed)
        if job < 0 or not _goes_first(jobs, done, time, job, printed):
            return fixed_cost + chu_bound(jobs, done, free, scratch)
        free = time + jobs.processing[job]
        fixed_cost += tardiness(jobs, job, free)
        toggle(done, job)


@inlined
def _goes_first(jobs: Jobs, done: np.ndarray, time: int, job: int, printed: bool) -> bool:
    """With interruptions, the desirable job can take the first part of its time and a longer job's.

    The printed theorem also lets it pass each shorter job that would be on time right after it. That is
    unsafe, since they can't all come right after it.
    """
    end = time + jobs.processing[job]
    for other in range(len(jobs.due)):
        if contains(done, other) or other == job or jobs.release[other] >= end:
            continue
        length, due = jobs.processing[other], jobs.due[other]
        dominated = jobs.processing[job] <= length and jobs.due[job] <= max(due, time + length)
        if not (dominated or (printed and end + length <= due and jobs.due[job] <= due)):
            return False
    return True
