"""The insertion heuristic of Nawaz, Enscore & Ham (1983), with Taillard's (1990) acceleration."""

from bnb.flow_shop.arrays import makespan, times_of, tiny_like
from bnb.flow_shop.heuristics.iterated_greedy import insertion_work, iterate, new_greedy
from bnb.flow_shop.parameters import DEFAULTS
from bnb.flow_shop.problem import FlowShop
from bnb.flow_shop.warm_up import warm_up_greedy
from bnb.result import Result
from bnb.search import Search

SLICE = 10_000_000


def solve(instance: FlowShop, *, search: Search) -> Result:
    """Take the jobs by falling total time, and insert each where the makespan is least."""
    times = times_of(instance)
    greedy, left = new_greedy(times, DEFAULTS), len(times)
    while left:
        insertions = min(left, 1 + SLICE // insertion_work(times))
        iterate(times, greedy, insertions)
        left -= insertions
        if search.stopped():
            break
    search.offer(makespan(times, greedy.trial), greedy.trial)
    return search.heuristic_result(f"stopped with {left} jobs appended, not inserted" if left else "")


def warm_up(instance: FlowShop) -> None:
    warm_up_greedy(tiny_like(times_of(instance)))
