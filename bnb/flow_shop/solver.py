"""The default solver for the permutation flow shop.

A node has some jobs fixed at the front and some at the back. Its children at both sides are bounded by one
machine at a time, in vectors, and each side's survivors tighten the other's bounds (`bounds`). It branches on
the side with fewer survivors, depth first (`tree`). Where a job's times are alike, the two-machine bound
(`pairs`) and a memory of dominated nodes (`memory`) switch on. The cutoff rises from the lower bound
(`ascent`), while iterated greedy and beam search lower the upper one (`heuristics`).
"""

from functools import cache

import numpy as np

from bnb.flow_shop.ascent import Ascent
from bnb.flow_shop.beam import advance, new_beam
from bnb.flow_shop.greedy import iterate, new_greedy
from bnb.flow_shop.heuristics import Beams, Heuristics
from bnb.flow_shop.incumbent import Incumbent, unit_of
from bnb.flow_shop.johnson import summed_order
from bnb.flow_shop.memory import new_memory, new_table
from bnb.flow_shop.nodes import EITHER, lane_type, new_shop
from bnb.flow_shop.pairs import Pairs, strongest_pairs
from bnb.flow_shop.team import Plan
from bnb.flow_shop.times import machine_bounds, makespan, times_of
from bnb.flow_shop.tree import explore, new_tree, trees_that_fit
from bnb.instances import FlowShop
from bnb.result import Result
from bnb.search import Search

# Slices grow with the work done: short ones change turns soon, long ones spend less time in Python.
SHORTEST_SLICE = 300_000
LONGEST_SLICE = 8_000_000
# Work on heuristics for each unit on the tree, while the incumbent is far above the target, and when near.
FAR_SHARE = 1.0
NEAR_SHARE = 0.1
NEAR_STEPS = 2.5
# Bytes for beams and remembered nodes where the user sets no limit; more gains little.
USUAL_MEMORY = 280 * 2**20


def solve(instance: FlowShop, *, search: Search, heuristic: bool = True) -> Result:
    """Branch-and-bound from both ends, with vectorised bounds, beam search and iterated greedy."""
    times = times_of(instance)
    unit = unit_of(times)
    times //= unit
    incumbent = Incumbent(search, unit)
    first = summed_order(times) if heuristic else np.arange(len(times))
    incumbent.offer(makespan(times, first), first)
    pairs, bound = strongest_pairs(times)
    incumbent.raise_bound(max(bound, machine_bounds(times).max(), times.sum(axis=1).max()))
    if not search.running():
        return search.result()
    # Each thread may have a part of each of three racing trees.
    if threads := min(search.limits.threads, trees_that_fit(times, search.memory // 2) // 3):
        _search(times, pairs, incumbent, threads, heuristic)
        return search.result()
    if heuristic:
        alone = Heuristics(times, incumbent, None, 0)
        while search.running():
            alone.run(LONGEST_SLICE)
    return search.result("" if search.proven else "the tree doesn't fit in memory")


def _search(times: np.ndarray, pairs: Pairs, incumbent: Incumbent, threads: int, heuristic: bool) -> None:
    search, shop = incumbent.search, new_shop(times)
    # Half for the three racing trees' memories, and half for a beam on each thread.
    spare = search.memory // 2 if search.limits.memory_limit else USUAL_MEMORY
    ascent = Ascent(Plan(shop, pairs, walkers=threads, memory=spare // 6), incumbent)
    beams = Beams(shop, ascent, incumbent, spare // 2 // threads)

    def work(thread: int) -> None:
        if thread < threads:
            _alternate(search, ascent, Heuristics(times, incumbent, beams, thread) if heuristic else None)

    search.in_threads(work)
    search.details["targets"] = ascent.targets


def _alternate(search: Search, ascent: Ascent, heuristics: Heuristics | None) -> None:
    owed = 1.0  # work that the heuristics have yet to get
    while search.running():
        work = min(max(SHORTEST_SLICE, ascent.work // 16), LONGEST_SLICE)
        if heuristics and owed > 0:
            owed -= heuristics.run(work)
        else:
            owed += ascent.run(work) * (FAR_SHARE if ascent.steps_left > NEAR_STEPS else NEAR_SHARE)


def warm_up(instance: FlowShop) -> None:
    times = times_of(instance)
    _compile(lane_type(times // unit_of(times)))


@cache
def _compile(lane: np.dtype) -> None:
    times = np.full((2, 2), np.iinfo(lane).max // 16, dtype=np.int64)
    shop = new_shop(times)
    explore(shop, new_tree(shop, EITHER, 0), strongest_pairs(times)[0], new_memory(new_table(shop, 1)), 0)
    advance(shop, new_beam(shop, 1, 0), 0)
    iterate(times, new_greedy(times), 0)
