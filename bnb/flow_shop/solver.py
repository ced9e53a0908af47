"""The default solver for the permutation flow shop.

A node has some jobs fixed at the front and some at the back. Its children at both sides are bounded by one
machine at a time, in vectors, and each side's survivors tighten the other's bounds (`bounds`). It branches on
the side with fewer survivors, depth first (`tree`). Where a job's times are alike, the two-machine bound
(`two_machines`) and a memory of nodes (`dominance`) switch on; in a hard shop of few jobs, tables over all
sets of them (`set_bound`). The cutoff rises from the lower bound (`exact.driver`), while iterated greedy and
beam search lower the upper one (`heuristics.driver`).
"""

import numpy as np

from bnb.certificate.stream import Writer
from bnb.flow_shop.arrays import summed_order
from bnb.flow_shop.exact.certificate import MAX_CERTIFIED_JOBS, write_certificate
from bnb.flow_shop.exact.driver import TREES, ExactSearch
from bnb.flow_shop.exact.job_bound import on_all_pairs, pair_table_bytes
from bnb.flow_shop.exact.nodes import blocks_bytes, new_shop
from bnb.flow_shop.exact.tree import tree_bytes
from bnb.flow_shop.exact.two_machines import Pairs, strongest_pairs
from bnb.flow_shop.exact.work_stealing import Setup
from bnb.flow_shop.heuristics.driver import Beams, Heuristics
from bnb.flow_shop.heuristics.iterated_greedy import greedy_bytes
from bnb.flow_shop.incumbent import Incumbent
from bnb.flow_shop.parameters import DEFAULTS, Parameters
from bnb.flow_shop.problem import FlowShop
from bnb.flow_shop.warm_up import SAMPLES, warm_up, warm_up_steps
from bnb.result import Result
from bnb.search import Search

__all__ = ["SAMPLES", "solve", "warm_up", "warm_up_steps"]


def solve(
    instance: FlowShop,
    *,
    search: Search,
    heuristic: bool = True,
    parameters: Parameters = DEFAULTS,
    certificate: Writer | None = None,
) -> Result:
    """Branch-and-bound from both ends, with vectorised bounds, beam search and iterated greedy."""
    if search.proven and not certificate:
        return search.result()
    incumbent = Incumbent(instance, search)
    pairs, proof, message = bound_root(incumbent, heuristic, parameters), None, ""
    setup = new_setup(incumbent, pairs, parameters, certificate) if search.running() else None
    if setup:
        proof = _search(setup, incumbent, heuristic).proof
    elif search.running():
        alone = Heuristics(incumbent, beams=None, parameters=parameters, stream=0)
        while heuristic and search.running():
            alone.advance(parameters.longest_slice)
        message = "" if search.proven else "the tree doesn't fit in memory"
    if certificate:
        write_certificate(certificate, search.bound, pairs.machines, proof)
    return search.result(message)


def bound_root(incumbent: Incumbent, heuristic: bool, parameters: Parameters) -> Pairs:
    """Give the incumbent a first schedule and bound. Return the pairs of machines that bound best."""
    times = incumbent.times
    incumbent.start_from(summed_order(times) if heuristic else np.arange(len(times)))
    pairs, bound = strongest_pairs(times, parameters)
    incumbent.raise_bound(bound)
    return pairs


def new_setup(
    incumbent: Incumbent,
    pairs: Pairs,
    parameters: Parameters,
    certificate: Writer | None = None,
    other_trees: int = 0,
) -> Setup | None:
    """Share out the memory. None if it has no room for the trees."""
    search, times, trees = incumbent.search, incumbent.times, TREES + other_trees
    search.require_memory(greedy_bytes(times))
    pair_table, steps = pair_table_bytes(times, parameters), 24 * parameters.block_steps * bool(certificate)
    half = (search.memory - 2 * blocks_bytes(times) - 6 * pair_table) // 2
    # Each thread may have a part of each tree, and copies a table of pairs to put it in order.
    thread_bytes = greedy_bytes(times) + trees * (tree_bytes(times) + 2 * pair_table + steps) + 6 * pair_table
    threads = min(search.limits.threads, half // thread_bytes)
    if threads < 1 or (certificate and len(times) > MAX_CERTIFIED_JOBS):
        return None
    spare = half if search.limits.memory_limit else min(half, parameters.usual_memory)
    beam_bytes = int(parameters.beam_memory * spare)
    set_bytes = 0 if certificate else half - threads * thread_bytes  # a checker would need the same tables
    sizes, shop = (beam_bytes // threads, (spare - beam_bytes) // trees, set_bytes), new_shop(times)
    return Setup(shop, pairs, on_all_pairs(shop, parameters), threads, *sizes, parameters, certificate)


def _search(setup: Setup, incumbent: Incumbent, heuristic: bool) -> ExactSearch:
    exact, parameters = ExactSearch(setup, incumbent), setup.parameters
    beams = Beams(setup, exact)

    def work(thread: int) -> None:
        if thread < setup.threads and incumbent.search.running():
            heuristics = Heuristics(incumbent, beams, parameters, thread) if heuristic else None
            alternation = Alternation(exact, heuristics, parameters)
            while incumbent.search.running():
                alternation.advance()

    incumbent.search.in_threads(work)
    incumbent.search.details["targets"] = exact.targets.count
    return exact


class Alternation:
    """One thread's turns at the trees and at its heuristics."""

    def __init__(self, exact: ExactSearch, heuristics: Heuristics | None, parameters: Parameters) -> None:
        self._exact, self._heuristics, self._parameters = exact, heuristics, parameters
        self._near_share = min(parameters.far_share, parameters.near_share * len(exact.incumbent.times))
        self._owed = 1.0  # work that the heuristics have yet to get

    def advance(self) -> int:
        """Do one slice, and return its work."""
        exact, parameters = self._exact, self._parameters
        work = max(parameters.shortest_slice, int(parameters.slice_share * exact.work))
        work = min(work, parameters.longest_slice)
        if self._heuristics and self._owed > 0:
            done = self._heuristics.advance(work)
            self._owed -= done
        else:
            done = exact.advance(work)
            far = exact.targets.steps_left > parameters.near_steps
            self._owed += done * (parameters.far_share if far else self._near_share)
        return done
