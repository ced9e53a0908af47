"""Johnson's (1954) rule for two machines, and Giglio and Wagner's use of it on summed machines."""

from bnb.flow_shop.arrays import makespan, summed_order, times_of
from bnb.flow_shop.problem import FlowShop
from bnb.result import Result
from bnb.search import Search


def solve(instance: FlowShop, *, search: Search) -> Result:
    """Johnson's rule: exact on two machines, and on more a heuristic that sums them into two."""
    times = times_of(instance)
    order = summed_order(times)
    search.offer(makespan(times, order), order)
    if instance.num_machines > 2:
        return search.heuristic_result()
    search.raise_bound(search.objective)
    return search.result()
