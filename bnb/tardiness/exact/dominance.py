"""Rules that discard a prefix of an order because a better order exists.

All of them, and the arcs of the network, share one meaning of *better*. Of two orders the cheaper is
better. At equal cost, compare the positions from the last to the first: the earlier end is better, and then
the higher job number. That is a total order, so no rule discards the best order of all.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, subroutine
from bnb.search.parameters import Group, switch
from bnb.tardiness.arrays import Jobs, end_of
from bnb.tardiness.exact.bounds import contains

NEVER = 2**62

# A prefix: its cost, its end, and its last job.
Prefix = tuple[int, int, int]


@dataclass(frozen=True)
class DominanceParameters(Group):
    idle_dominance: bool = switch("no job waits while another could run and end")
    twin_dominance: bool = switch("of two jobs of one length, the earlier due date goes first")
    emmons_dominance: bool = switch("a shorter, heavier and more urgent job goes first")
    dominance: bool = switch("of two prefixes with the same jobs, drop the later and dearer")
    deadlines: bool = switch("drop a prefix after which some job must miss its window")


class CandidateRules(NamedTuple):
    """The switches of `candidates`."""

    idle: bool
    twins: bool
    emmons: bool


ALL_CANDIDATE_RULES = CandidateRules(True, True, True)


@inlined
def beats(one: Prefix, other: Prefix) -> bool:
    """Whether `one` is better than `other`, which has the same jobs, however the others follow."""
    (cost, end, job), (other_cost, other_end, other_job) = one, other
    if cost == other_cost and end == other_end:
        return job > other_job
    return cost <= other_cost and end <= other_end


@subroutine
def candidates(jobs: Jobs, rules: CandidateRules, done: np.ndarray, time: int, out: np.ndarray) -> int:
    """Write the jobs that may follow `done` at `time`, and return how many. A job may not if:

    - another, of some length, fits before its start. Moving that one there delays nothing.
    - another of the same length, no lighter and of a lower number is released by its start. Swapping them
      moves no other job, and gives the earlier end to the earlier due date.
    - the released jobs can end before another comes, and one of them is no longer, no lighter and has a lower
      (max(end if next, due date), number). By the first rule only released jobs run between the two, so
      swapping them delays none, and the other gains at least what this one loses (Emmons 1969).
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
        if jobs.processing[job] and rules.idle:
            first_end = min(first_end, end_of(jobs, job, time))

    count, length, twin_release, twin_weight = 0, -1, NEVER, 0
    rivals = 0  # from here on, `out` holds the jobs that the third rule compares with
    most_urgent = (NEVER, 0)
    for job in out[:left]:
        if jobs.processing[job] != length or not rules.twins:
            length, twin_release = jobs.processing[job], NEVER
        start, weight = max(time, jobs.release[job]), jobs.weight[job]
        allowed = start < first_end and (start < twin_release or weight > twin_weight)
        if (start, -weight) < (twin_release, -twin_weight):
            twin_release, twin_weight = start, weight
        # The first rule doesn't hold a job of no length ahead of those to come.
        compared = start == time and busy_until <= next_release and (length or next_release == NEVER)
        if allowed and compared and rules.emmons:
            urgency = _urgency(jobs, job, time)
            allowed = urgency < most_urgent or not _yields(jobs, job, time, out[rivals:count])
            most_urgent = urgency if urgency < most_urgent else most_urgent
        if allowed:
            out[count] = job
            count += 1
            rivals = rivals if compared else count
    return count


@inlined
def _urgency(jobs: Jobs, job: int, time: int) -> tuple[int, int]:
    return max(time + jobs.processing[job], jobs.due[job]), job


@inlined
def _yields(jobs: Jobs, job: int, time: int, shorter: np.ndarray) -> bool:
    """Whether one of the `shorter` jobs is no lighter and more urgent."""
    urgency = _urgency(jobs, job, time)
    for i in range(len(shorter) - 1, -1, -1):
        if jobs.weight[shorter[i]] >= jobs.weight[job] and _urgency(jobs, shorter[i], time) < urgency:
            return True
    return False
