"""The default solver's beam search (Libralesso, Focke, Secardin & Jost 2022), alone."""

from bnb.errors import InputError
from bnb.flow_shop.arrays import summed_order, times_of, tiny_like
from bnb.flow_shop.exact.nodes import blocks_bytes, new_shop
from bnb.flow_shop.heuristics.beam import finished, new_beam, widest_beam
from bnb.flow_shop.heuristics.driver import run_beam
from bnb.flow_shop.incumbent import Incumbent
from bnb.flow_shop.parameters import DEFAULTS, Parameters
from bnb.flow_shop.problem import FlowShop
from bnb.flow_shop.warm_up import warm_up_beam
from bnb.result import Result
from bnb.search import Search


def solve(instance: FlowShop, *, search: Search, width: int = 0, parameters: Parameters = DEFAULTS) -> Result:
    """Ever wider beams from both ends, up to `width`, or with 0 until the time is up."""
    if width < 0:
        raise InputError(f"width must be 0 or more, not {width}")
    incumbent = Incumbent(instance, search)
    incumbent.start_from(summed_order(incumbent.times))
    search.require_memory(2 * blocks_bytes(incumbent.times))
    shop = new_shop(incumbent.times)
    # A beam is made while the last one still stands.
    fits = widest_beam(shop, (search.memory - shop.blocks.nbytes) // 2)
    widest, reached = min(width or fits, fits), 0
    while search.running() and reached < widest:
        reached = min(max(1, parameters.widening * reached), widest)
        beam = new_beam(shop, reached, incumbent.makespan, parameters)
        while search.running() and not finished(beam):
            run_beam(shop, beam, incumbent, parameters.heuristic_slice)
        if not beam.progress["crowded"][0]:
            break
    search.details["width"] = reached
    return search.result("no wider beam fits in memory" if reached == fits != width else "")


def warm_up(instance: FlowShop) -> None:
    warm_up_beam(tiny_like(times_of(instance)))
