"""NDPRTT, the dispatching rule of Chu and Portmann."""

import numpy as np

from bnb.kernels import kernel
from bnb.kernels.heap import pop, push
from bnb.tardiness.arrays import Jobs


def ndprtt(jobs: Jobs) -> np.ndarray:
    """The order. The jobs that can start first share their start, so max(end, due date) ranks their PRTT."""
    order = np.empty_like(jobs.due)
    _dispatch(jobs, order, np.empty_like(order), np.empty_like(order))
    return order


@kernel
def _dispatch(jobs: Jobs, order: np.ndarray, early: np.ndarray, late: np.ndarray) -> None:
    """A released job waits in `early` by due date while it can end before that, then in `late` by length."""
    length, due = jobs.processing, jobs.due
    time = released = num_early = num_late = 0
    for position in range(len(order)):
        if released == position:
            time = max(time, jobs.release[jobs.by_release[released]])
        while released < len(order) and jobs.release[jobs.by_release[released]] <= time:
            push(early, num_early, jobs.by_release[released], due)
            num_early, released = num_early + 1, released + 1
        while num_early and due[early[0]] <= time + length[early[0]]:
            push(late, num_late, pop(early, num_early, due), length)
            num_early, num_late = num_early - 1, num_late + 1
        if num_late and (
            not num_early or (time + length[late[0]], length[late[0]]) <= (due[early[0]], length[early[0]])
        ):
            order[position] = pop(late, num_late, length)
            num_late -= 1
        else:
            order[position] = pop(early, num_early, due)
            num_early -= 1
        time += length[order[position]]
