"""Upper bounds: iterated greedy and ever wider beam searches take turns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from bnb.flow_shop.exact.driver import ExactSearch
from bnb.flow_shop.exact.nodes import VectorShop, node_work
from bnb.flow_shop.heuristics import iterated_greedy as greedy
from bnb.flow_shop.heuristics.beam import Beam, advance, best_order, new_beam, widest_beam
from bnb.flow_shop.heuristics.guide import Weights, varied
from bnb.flow_shop.incumbent import Incumbent
from bnb.problem.limits import MAX_COST
from bnb.search.parameters import Group, switch
from bnb.search.scheduler import Part, Slices

SLICE = 2_000_000  # of a heuristic that runs alone; shorter ones give a finer trace
NEW_BEAM_WORK = 400_000  # to make a beam's arrays; on an easy shop that is most of its cost
EVEN_JOBS = 25  # iterated greedy is the better heuristic on fewer, and the beam on more
MOST_BEAM_SHARE = 10  # work on the beam for each unit on iterated greedy


@dataclass(frozen=True)
class HeuristicParameters(Group):
    iterated_greedy: bool = switch("NEH and iterated greedy")
    beam: bool = switch("beam search from both sides")
    beam_targets: bool = switch("every other beam takes the tree's target as its cutoff")
    beam_variation: bool = switch("each beam varies the weights of its guide")
    iterating: greedy.GreedyParameters = field(default_factory=greedy.GreedyParameters)
    weights: Weights = field(default_factory=Weights)


class Beams:
    """A series of beam searches, from which each thread takes the next.

    Each width runs twice. The exact search's target guides a beam far better than the incumbent does as a
    cutoff, but finds nothing if it lies below the optimum. Each beam has weights of its own, or all would
    tend to make the same mistake.
    """

    def __init__(self, exact: ExactSearch, parameters: HeuristicParameters) -> None:
        self.exact, self._parameters = exact, parameters
        self._numbers, self._random = count(), np.random.default_rng(exact.incumbent.search.limits.seed)

    def slices(self) -> Slices:
        shop, incumbent, parameters = self.exact.setup.shop, self.exact.incumbent, self._parameters
        widest, weights = widest_beam(shop, self.exact.setup.beam_bytes), parameters.weights
        for number in self._numbers if widest else ():
            at_target = parameters.beam_targets and number % 2 == 0
            cutoff = self.exact.targets.present if at_target else incumbent.makespan
            own = varied(weights, self._random) if parameters.beam_variation else weights
            beam = new_beam(shop, min(2 ** min(number // 2, 32), widest), cutoff, own)
            yield from beam_slices(shop, beam, incumbent, self.exact.slice_work)
            del beam  # so that it is freed before the next one is made
            yield NEW_BEAM_WORK


def heuristic_parts(
    incumbent: Incumbent, beams: Beams | None, parameters: HeuristicParameters, thread: int
) -> list[Part]:
    parts = []
    if beams and parameters.beam:
        share = min((len(incumbent.times) / EVEN_JOBS) ** 3, MOST_BEAM_SHARE)
        parts.append(Part("beam", beams.slices(), share))
    if parameters.iterated_greedy:
        state = greedy.new_greedy(incumbent.times, parameters.iterating, incumbent.search.limits.seed, thread)
        slices = greedy_slices(state, incumbent, beams.exact.slice_work if beams else lambda: SLICE)
        parts.append(Part("iterated greedy", slices))
    return parts


def greedy_slices(state: greedy.Greedy, incumbent: Incumbent, slice_work: Callable[[], int]) -> Slices:
    times, going = incumbent.times, True
    each = greedy.insertion_work(times)
    while going:
        if incumbent.makespan < greedy.best_makespan(state) < MAX_COST:  # NEH is left to finish
            greedy.adopt(times, state, np.array(incumbent.search.order))
        insertions = 1 + slice_work() // each
        going = greedy.iterate(times, state, insertions)
        incumbent.offer(greedy.best_makespan(state), state.best)
        yield insertions * each


def beam_slices(shop: VectorShop, beam: Beam, incumbent: Incumbent, slice_work: Callable[[], int]) -> Slices:
    each, progress = 3 * node_work(shop) // 2 + len(shop.times), beam.progress[0]
    while progress["size"]:
        cutoff = progress["cutoff"] = min(progress["cutoff"], incumbent.makespan)
        turns = advance(shop, beam, 1 + slice_work() // each)
        if progress["cutoff"] < cutoff:
            incumbent.offer(progress["cutoff"], best_order(beam))
        yield turns * each
