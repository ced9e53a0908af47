"""Park's natural order: rising time / weight, and the shorter job first among equals."""

import numpy as np

from bnb.parallel.arrays import Jobs, list_schedule, ratio_order, without_slack
from bnb.parallel.problem import Parallel
from bnb.result import Result
from bnb.search import Search
from bnb.search.samples import Sample


def natural_order(instance: Parallel) -> tuple[np.ndarray, Jobs]:
    """The instance's job numbers in natural order, and its jobs in that order."""
    time, weight = np.array(instance.processing, np.int64), np.array(instance.weight, np.int64)
    order = ratio_order(time, weight, time)
    return order, without_slack(time[order], weight[order], min(instance.machines, len(order)))


def solve(instance: Parallel, *, search: Search) -> Result:
    """Each job, by rising time / weight, takes the machine that is free first."""
    instance.require_plain()
    order, jobs = natural_order(instance)
    search.offer(list_schedule(jobs, np.arange(len(order)))[0], order.tolist())
    return search.heuristic_result()


def samples(instance: Parallel) -> list[Sample]:
    return [Sample(Parallel(2, [2, 3, 4], [3, 4, 5]))]
