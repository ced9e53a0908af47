"""Local search that shares out the jobs of two machines anew, by a dynamic program.

Up to a constant, two machines cost the sum over their jobs of (the drop in weight / time to the next job)
x (the difference of the loads after the job)^2 / 4. So that difference is the only state. Large
differences are left out, and close ones share a bucket where times are large. A job with slack costs
weight x min(start, slack) less than that, and the difference tells its start too. Each machine runs its jobs
in the order of their numbers.
"""

from typing import NamedTuple

import numpy as np

from bnb.kernels import kernel, subroutine
from bnb.kernels.vectors import argmin
from bnb.parallel.arrays import Jobs, job_cost

END = -1
BUCKETS = 128  # more find better splits of long jobs, and take longer; at most 2^14
MOST_POOLED_JOBS = 2**15  # two machines with so many would outlast a slice, and are left as they are


class Descent(NamedTuple):
    first: np.ndarray  # (machines,) each machine's lowest job, or END
    following: np.ndarray  # (jobs,) the next job on the same machine, or END
    changed: np.ndarray  # (machines,) the step that last changed each
    step: np.ndarray  # (1,) pairs visited
    last_step: np.ndarray  # (1,) at which every pair has been visited since the last change
    pooled: np.ndarray  # (most jobs,) those of the current pair, which is left alone if they fill this
    sides: np.ndarray  # (most jobs,) the machine of the pair, 0 or 1, that each gets
    moves: np.ndarray  # (most jobs, buckets) 2 x the previous bucket, + 1 if the fuller machine took the job
    difference: np.ndarray  # (2, buckets) for two jobs in turn
    score: np.ndarray  # (2, buckets)


def new_descent(jobs: Jobs, machine_of: np.ndarray) -> Descent:
    most = min(len(jobs.time) + 1, MOST_POOLED_JOBS)
    descent = Descent(
        first=np.full(jobs.machines, END),
        following=np.empty(len(jobs.time), np.int64),
        changed=np.zeros(jobs.machines, np.int64),
        step=np.array([0]),
        last_step=np.array([jobs.machines * (jobs.machines // 2)]),
        pooled=np.empty(most, np.int64),
        sides=np.empty(most, np.int64),
        moves=np.empty((most, BUCKETS), np.int16),
        difference=np.empty((2, BUCKETS), np.int64),
        score=np.empty((2, BUCKETS)),
    )
    _link(descent, machine_of)
    return descent


@kernel
def _link(descent: Descent, machine_of: np.ndarray) -> None:
    for job in range(len(machine_of) - 1, -1, -1):
        descent.following[job], descent.first[machine_of[job]] = descent.first[machine_of[job]], job


@kernel
def write_starts(descent: Descent, jobs: Jobs, starts: np.ndarray) -> None:
    for job in descent.first:
        load = 0
        while job != END:
            starts[job] = load
            load, job = load + jobs.time[job], descent.following[job]


@kernel
def descend(descent: Descent, jobs: Jobs, budget: int) -> tuple[bool, int]:
    """Visit pairs of machines in a cycle. Returns whether more is to do, and the jobs and pairs seen."""
    cycle, seen = jobs.machines * (jobs.machines // 2), 0
    while descent.step[0] < descent.last_step[0] and seen < budget:
        step = descent.step[0]
        one = step % jobs.machines
        other = (one + 1 + step % cycle // jobs.machines) % jobs.machines
        descent.step[0], seen = step + 1, seen + 1
        if max(descent.changed[one], descent.changed[other]) > step - cycle:
            count, cost = _pool(descent, jobs, one, other)
            seen += count
            if 2 < count < len(descent.pooled) and _split(descent, jobs, count) < cost:
                descent.first[one] = descent.first[other] = END
                for i in range(count - 1, -1, -1):
                    job, machine = descent.pooled[i], other if descent.sides[i] else one
                    descent.following[job], descent.first[machine] = descent.first[machine], job
                descent.changed[one] = descent.changed[other] = step
                descent.last_step[0] = step + cycle
    return descent.step[0] < descent.last_step[0], seen


@subroutine
def _pool(descent: Descent, jobs: Jobs, one: int, other: int) -> tuple[int, int]:
    """Merge the jobs of two machines, and return their number and their present cost."""
    job, waiting = descent.first[one], descent.first[other]
    count = cost = load = other_load = 0
    while (job != END or waiting != END) and count < len(descent.pooled):
        if job == END or END < waiting < job:
            job, waiting, load, other_load = waiting, job, other_load, load
        descent.pooled[count] = job
        count, cost = count + 1, cost + job_cost(jobs, job, load)
        load, job = load + jobs.time[job], descent.following[job]
    return count, cost


@subroutine
def _split(descent: Descent, jobs: Jobs, count: int) -> int:
    """Choose the sides of the pooled jobs, and return the exact cost."""
    bucket = _fill_moves(descent, jobs, descent.pooled[:count])
    for i in range(count - 1, -1, -1):
        descent.sides[i], bucket = descent.moves[i, bucket] & 1, descent.moves[i, bucket] >> 1
    cost = load = other_load = 0
    for i in range(count):
        job = descent.pooled[i]
        descent.sides[i] ^= other_load < load
        if descent.sides[i]:
            cost, other_load = cost + job_cost(jobs, job, other_load), other_load + jobs.time[job]
        else:
            cost, load = cost + job_cost(jobs, job, load), load + jobs.time[job]
    return cost


@subroutine
def _fill_moves(descent: Descent, jobs: Jobs, pooled: np.ndarray) -> int:
    """Run the dynamic program, and return the best last bucket."""
    difference, score = descent.difference, descent.score
    longest, shift = 0, 1  # the differences after one job are all even or all odd
    for job in pooled:
        longest = max(longest, jobs.time[job])
    while longest >> (shift - 1) >= score.shape[1]:
        shift += 1
    buckets = (longest >> (shift - 1)) + 1
    for bucket in range(buckets):
        difference[0, bucket], score[0, bucket] = 0, np.inf if bucket else 0.0
    loads = 0
    for i in range(len(pooled)):
        weight, slack = float(jobs.weight[pooled[i]]), jobs.slack[pooled[i]]
        side, after, time = i & 1, 1 - (i & 1), jobs.time[pooled[i]]
        drop = jobs.weight[pooled[i]] / time
        if i + 1 < len(pooled):
            drop -= jobs.weight[pooled[i + 1]] / jobs.time[pooled[i + 1]]
        for bucket in range(buckets):
            score[after, bucket] = np.inf
        for bucket in range(buckets):
            if score[side, bucket] < np.inf:
                for fuller in range(2):
                    lead = difference[side, bucket] if fuller else -difference[side, bucket]
                    gap = abs(lead + time)
                    target, value = gap >> shift, score[side, bucket] + drop * gap * gap
                    if slack:
                        value -= 4 * weight * min((loads + lead) >> 1, slack)
                    if target < buckets and value < score[after, target]:
                        difference[after, target], score[after, target] = gap, value
                        descent.moves[i, target] = 2 * bucket + fuller
        loads += time
    return argmin(score[len(pooled) & 1, :buckets])
