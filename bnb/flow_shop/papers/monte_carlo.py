"""Giglio and Wagner's Monte Carlo method: the best of many random orders."""

import numpy as np

from bnb.errors import InputError
from bnb.flow_shop.arrays import sample_like, times_of
from bnb.flow_shop.problem import FlowShop
from bnb.kernels import kernel
from bnb.kernels.random import new_random, random_below
from bnb.kernels.vectors import assign
from bnb.problem.limits import MAX_COST
from bnb.result import Result
from bnb.search import Search
from bnb.search.samples import Sample

SLICE = 5_000_000  # operations


def solve(instance: FlowShop, *, search: Search, samples: int = 1000) -> Result:
    """The best of `samples` random orders."""
    if samples < 1:
        raise InputError(f"samples must be 1 or more, not {samples}")
    times, random = times_of(instance), new_random(search.limits.seed)
    order, best = np.tile(np.arange(len(times)), (2, 1))
    ends, drawn = np.zeros(times.shape[1], dtype=np.int64), 0
    while drawn < samples:
        count = min(samples - drawn, 1 + SLICE // times.size)
        search.offer(_sample(times, count, random, order, ends, best), best)
        drawn += count
        if search.stopped():
            break
    search.details["samples"] = drawn
    return search.heuristic_result()


@kernel
def _sample(
    times: np.ndarray, count: int, random: np.ndarray, order: np.ndarray, ends: np.ndarray, best: np.ndarray
) -> int:
    """Shuffle `order` `count` times, keep the `best`, and return its makespan."""
    jobs, machines = times.shape
    least = MAX_COST
    for _ in range(count):
        ends[:] = 0
        for i in range(jobs):
            other = i + random_below(random, jobs - i)
            order[i], order[other] = order[other], order[i]
            end = 0
            for k in range(machines):
                end = ends[k] = max(end, ends[k]) + times[order[i], k]
        if ends[-1] < least:
            least = ends[-1]
            assign(best, order)
    return least


def samples(instance: FlowShop) -> list[Sample]:
    return [Sample(sample_like(instance))]
