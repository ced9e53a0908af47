"""What is known before any search: a lower bound, and good duals."""

import numpy as np

from bnb.parallel.arrays import Jobs, divide_up


def eastman_bound(jobs: Jobs) -> int:
    """Eastman, Even & Isaacs (1964): the cost if every job could be spread evenly over the machines."""
    one_machine = int(jobs.weight @ (np.cumsum(jobs.time) - jobs.time))
    own = int(jobs.weight @ jobs.time)
    return max(0, divide_up(2 * one_machine - own * (jobs.machines - 1), 2 * jobs.machines))


def eastman_duals(jobs: Jobs) -> np.ndarray:
    """What each job adds to that spread schedule. Their Lagrangian bound is no less than `eastman_bound`."""
    time, weight = jobs.time.astype(float), jobs.weight.astype(float)
    later_weight = weight.sum() - np.cumsum(weight)
    return (weight * np.cumsum(time) + time * later_weight) / jobs.machines - time * weight / 2
