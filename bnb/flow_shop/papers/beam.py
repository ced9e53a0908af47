"""The default solver's beam search (Libralesso, Focke, Secardin & Jost 2022), alone."""

from dataclasses import dataclass

from bnb.flow_shop.arrays import sample_like, summed_order
from bnb.flow_shop.exact.nodes import NodeParameters, blocks_bytes, new_shop
from bnb.flow_shop.heuristics.beam import new_beam, widest_beam
from bnb.flow_shop.heuristics.driver import SLICE, beam_slices
from bnb.flow_shop.heuristics.guide import Weights
from bnb.flow_shop.incumbent import Incumbent
from bnb.flow_shop.problem import FlowShop
from bnb.result import Result
from bnb.search import Search
from bnb.search.parameters import number
from bnb.search.samples import Sample
from bnb.search.scheduler import Part, Scheduler


@dataclass(frozen=True)
class Parameters(Weights):
    width: int = number(0, 0, 10**18, "of the last beam; 0 for no limit")


DEFAULTS = Parameters()


def solve(instance: FlowShop, *, search: Search, parameters: Parameters = DEFAULTS) -> Result:
    """Ever wider beams from both ends, up to `width`, or with 0 until the time is up."""
    incumbent = Incumbent(instance, search)
    incumbent.start_from(summed_order(incumbent.times))
    search.require_memory(2 * blocks_bytes(incumbent.times))
    shop = new_shop(incumbent.times, NodeParameters())
    # A beam is made while the last one still stands.
    fits = widest_beam(shop, (search.memory - shop.blocks.nbytes) // 2)
    widest, width = min(parameters.width or fits, fits), 0
    while search.running() and width < widest:
        width = min(max(1, 2 * width), widest)
        beam = new_beam(shop, width, incumbent.makespan, parameters)
        Scheduler([Part("beam", beam_slices(shop, beam, incumbent, lambda: SLICE))]).run(search)
        if not beam.progress["truncated"][0]:
            break
    search.details["width"] = width
    return search.result("no wider beam fits in memory" if width == fits != parameters.width else "")


def samples(instance: FlowShop) -> list[Sample]:
    return [Sample(sample_like(instance), {"width": 1})]
