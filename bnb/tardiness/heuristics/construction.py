"""NDPRTT, the dispatching rule of Chu and Portmann, and its extension to weights."""

import numpy as np

from bnb.kernels import inlined, kernel
from bnb.kernels.heap import pop, push
from bnb.tardiness.arrays import Jobs, numbered, weighted


def ndprtt(jobs: Jobs) -> np.ndarray:
    """The order. The jobs that can start first share their start, so max(end, due date) ranks their PRTT."""
    order = np.empty_like(jobs.due)
    ratio = np.argsort(np.argsort(jobs.processing / jobs.weight)) if weighted(jobs) else jobs.processing
    _dispatch(jobs, ratio, order, np.empty_like(order), np.empty_like(order))
    return order


def order_from_tardiness(jobs: Jobs, tardiness: np.ndarray) -> np.ndarray:
    """Dispatch with each due date put off by the tardiness in a relaxation, which has allowed for weights."""
    due = jobs.due + tardiness.round().astype(np.int64)
    eased, origin = numbered(jobs.processing, jobs.release, due, np.ones_like(due))
    return origin[ndprtt(eased)]


@kernel
def _dispatch(jobs: Jobs, ratio: np.ndarray, order: np.ndarray, early: np.ndarray, late: np.ndarray) -> None:
    """A released job waits in `early` by due date while it can end before that, then in `late` by `ratio`."""
    length, due = jobs.processing, jobs.due
    time = released = num_early = num_late = 0
    for position in range(len(order)):
        if released == position:
            time = max(time, jobs.release[jobs.by_release[released]])
        while released < len(order) and jobs.release[jobs.by_release[released]] <= time:
            push(early, num_early, jobs.by_release[released], due)
            num_early, released = num_early + 1, released + 1
        while num_early and due[early[0]] <= time + length[early[0]]:
            push(late, num_late, pop(early, num_early, due), ratio)
            num_early, num_late = num_early - 1, num_late + 1
        if num_late and (not num_early or _goes_first(jobs, late[0], early[0], time)):
            order[position] = pop(late, num_late, ratio)
            num_late -= 1
        else:
            order[position] = pop(early, num_early, due)
            num_early -= 1
        time += length[order[position]]


@inlined
def _goes_first(jobs: Jobs, late: int, early: int, time: int) -> bool:
    """The lesser (max(end, due date) - time) / weight does, and of equals the shorter."""
    length, slack = jobs.processing[late], jobs.due[early] - time
    if jobs.weight[late] != jobs.weight[early]:
        return length / jobs.weight[late] <= slack / jobs.weight[early]
    return (length, length) <= (slack, jobs.processing[early])
