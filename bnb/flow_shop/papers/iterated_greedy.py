"""The default solver's iterated greedy (Ruiz & Stützle 2007), alone."""

from math import factorial

import numpy as np

from bnb.errors import InputError
from bnb.flow_shop.arrays import summed_order, times_of, tiny_like
from bnb.flow_shop.heuristics.driver import run_greedy
from bnb.flow_shop.heuristics.iterated_greedy import adopt, greedy_bytes, new_greedy
from bnb.flow_shop.incumbent import Incumbent
from bnb.flow_shop.parameters import DEFAULTS, Parameters
from bnb.flow_shop.problem import FlowShop
from bnb.flow_shop.warm_up import warm_up_greedy
from bnb.result import Result
from bnb.search import Search


def solve(
    instance: FlowShop, *, search: Search, iterations: int = 0, parameters: Parameters = DEFAULTS
) -> Result:
    """Iterated greedy from NEH or the start, for so many `iterations`, or with 0 until the time is up."""
    if iterations < 0:
        raise InputError(f"iterations must be 0 or more, not {iterations}")
    incumbent, start = Incumbent(instance, search), search.order
    times = incumbent.times
    incumbent.start_from(summed_order(times))
    orders = factorial(min(len(times), 20))  # the last factorial that a kernel can count to
    search.require_memory(greedy_bytes(times))

    def work(thread: int) -> None:
        if thread >= search.memory // greedy_bytes(times) or not search.running():
            return
        greedy = new_greedy(times, parameters, search.limits.seed, thread)
        greedy = greedy._replace(iterations=min(iterations or orders, orders))
        if start:
            adopt(times, greedy, np.array(start))
        while search.running() and run_greedy(greedy, incumbent, parameters.heuristic_slice):
            pass

    search.in_threads(work)
    return search.result()


def warm_up(instance: FlowShop) -> None:
    warm_up_greedy(tiny_like(times_of(instance)))
