"""Chu's bound, which needs no table over time."""

import numpy as np

from bnb.kernels import inlined, kernel
from bnb.kernels.heap import pop, push
from bnb.tardiness.arrays import Jobs, tardiness


def empty_set(jobs: Jobs) -> np.ndarray:
    """A set of jobs has a bit for each, in words of 64."""
    return np.zeros((len(jobs.due) + 63) // 64, dtype=np.int64)


@inlined
def contains(members: np.ndarray, job: int) -> int:
    return (members[job >> 6] >> (job & 63)) & 1


@inlined
def toggle(members: np.ndarray, job: int) -> None:
    members[job >> 6] ^= np.int64(1) << (job & 63)


def bound_scratch(jobs: Jobs) -> np.ndarray:
    return np.empty((2, len(jobs.due)), dtype=np.int64)


@kernel
def chu_bound(jobs: Jobs, done: np.ndarray, time: int, scratch: np.ndarray) -> int:
    """A bound on the cost of the jobs outside `done`, on a machine that is free from `time`.

    With interruptions, always running the shortest remainder (SRPT) ends the k-th job no later than any
    schedule does. Tardiness is convex, so no matching of these ends to due dates is cheaper than that in
    sorted order. Every job counts with the weight 1, which none falls short of.
    """
    size, heap, remainder = len(jobs.due), scratch[0], scratch[1]
    arrived = waiting = matched = bound = 0
    while arrived < size or waiting:
        if arrived < size:
            job = jobs.by_release[arrived]
            if contains(done, job):
                arrived += 1
                continue
            if not waiting or jobs.release[job] < time + remainder[heap[0]] or jobs.release[job] <= time:
                if jobs.release[job] > time:
                    if waiting:
                        remainder[heap[0]] -= jobs.release[job] - time
                    time = jobs.release[job]
                remainder[job] = jobs.processing[job]
                push(heap, waiting, job, remainder)
                waiting, arrived = waiting + 1, arrived + 1
                continue
        time += remainder[pop(heap, waiting, remainder)]
        waiting -= 1
        while contains(done, matched):
            matched += 1
        bound += tardiness(jobs, matched, time)
        matched += 1
    return bound


def root_bound(jobs: Jobs) -> int:
    return chu_bound(jobs, empty_set(jobs), 0, bound_scratch(jobs))
