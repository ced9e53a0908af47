"""Johnson's (1954) rule for two machines, and Giglio and Wagner's use of it on summed machines."""

import numpy as np

from bnb.flow_shop.times import makespan, times_of
from bnb.instances import FlowShop
from bnb.limits import MAX_COST
from bnb.result import Result
from bnb.search import Search
from bnb.unproven import without_claims


def solve(instance: FlowShop, *, search: Search) -> Result:
    """Johnson's rule: exact on two machines, and on more a heuristic that sums them into two."""
    times = times_of(instance)
    order = summed_order(times)
    search.offer(makespan(times, order), order)
    if instance.num_machines > 2:
        return without_claims(search.result())
    search.raise_bound(search.objective)
    return search.result()


def johnson_order(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Jobs that are shorter on the first machine by rising time there, then the rest by falling second time.

    Tables are taken row by row.
    """
    return np.argsort(np.where(first < second, first - MAX_COST, MAX_COST - second), kind="stable")


def summed_order(times: np.ndarray) -> np.ndarray:
    """Johnson's order for the sum of all machines but the last, and the sum of all but the first."""
    return johnson_order(times[:, :-1].sum(axis=1), times[:, 1:].sum(axis=1))
