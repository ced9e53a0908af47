"""The default solver's iterated greedy (Ruiz & Stützle 2007), alone."""

from dataclasses import dataclass
from math import factorial

import numpy as np

from bnb.flow_shop.arrays import sample_like, summed_order
from bnb.flow_shop.heuristics.driver import SLICE, greedy_slices
from bnb.flow_shop.heuristics.iterated_greedy import GreedyParameters, adopt, greedy_bytes, new_greedy
from bnb.flow_shop.incumbent import Incumbent
from bnb.flow_shop.problem import FlowShop
from bnb.result import Result
from bnb.search import Search
from bnb.search.parameters import number
from bnb.search.samples import Sample
from bnb.search.scheduler import Part, Scheduler


@dataclass(frozen=True)
class Parameters(GreedyParameters):
    iterations: int = number(0, 0, 10**18, "on each thread; 0 for no limit")


DEFAULTS = Parameters()


def solve(instance: FlowShop, *, search: Search, parameters: Parameters = DEFAULTS) -> Result:
    """Iterated greedy from NEH or the start, for so many `iterations`, or with 0 until the time is up."""
    incumbent, start = Incumbent(instance, search), search.order
    times = incumbent.times
    incumbent.start_from(summed_order(times))
    orders = factorial(min(len(times), 20))  # the last factorial that a kernel can count to
    search.require_memory(greedy_bytes(times))

    def work(thread: int) -> None:
        greedy = new_greedy(times, parameters, search.limits.seed, thread)
        greedy = greedy._replace(iterations=min(parameters.iterations or orders, orders))
        if start:
            adopt(times, greedy, np.array(start))
        Scheduler([Part("iterated greedy", greedy_slices(greedy, incumbent, lambda: SLICE))]).run(search)

    if search.running():
        search.in_threads(work, min(search.limits.threads, search.memory // greedy_bytes(times)))
    return search.result()


def samples(instance: FlowShop) -> list[Sample]:
    return [Sample(sample_like(instance), {"iterations": 1})]
