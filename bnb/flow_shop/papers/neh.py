"""The insertion heuristic of Nawaz, Enscore & Ham (1983), with Taillard's (1990) acceleration."""

from bnb.flow_shop.arrays import makespan, sample_like, times_of
from bnb.flow_shop.heuristics.iterated_greedy import GreedyParameters, insertion_work, iterate, new_greedy
from bnb.flow_shop.problem import FlowShop
from bnb.result import Result
from bnb.search import Search
from bnb.search.samples import Sample

SLICE = 10_000_000


def solve(instance: FlowShop, *, search: Search) -> Result:
    """Take the jobs by falling total time, and insert each where the makespan is least."""
    times = times_of(instance)
    greedy, left = new_greedy(times, GreedyParameters()), len(times)
    while left:
        insertions = min(left, 1 + SLICE // insertion_work(times))
        iterate(times, greedy, insertions)
        left -= insertions
        if search.stopped():
            break
    search.offer(makespan(times, greedy.working), greedy.working)
    return search.heuristic_result(f"stopped with {left} jobs appended, not inserted" if left else "")


def samples(instance: FlowShop) -> list[Sample]:
    return [Sample(sample_like(instance))]
