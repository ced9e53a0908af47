"""Upper bounds: iterated greedy and ever wider beam searches take turns."""

import threading

import numpy as np

from bnb.flow_shop.exact.driver import ExactSearch
from bnb.flow_shop.exact.nodes import Shop, node_work
from bnb.flow_shop.exact.work_stealing import Setup
from bnb.flow_shop.heuristics import iterated_greedy as greedy
from bnb.flow_shop.heuristics.beam import Beam, advance, finished, new_beam, widest_beam
from bnb.flow_shop.heuristics.guide import varied
from bnb.flow_shop.incumbent import Incumbent
from bnb.flow_shop.parameters import Parameters
from bnb.problem.limits import MAX_COST


class Beams:
    """Hands out the beam searches in turn. Threads may share it.

    Each width runs twice. The exact search's target guides a beam far better than the incumbent does as a
    cutoff, but finds nothing if it lies below the optimum. Each has weights of its own, or all would tend to
    make the same mistake.
    """

    def __init__(self, setup: Setup, exact: ExactSearch) -> None:
        self.shop, self._exact, self._parameters = setup.shop, exact, setup.parameters
        self._width, self._widest = 1, widest_beam(setup.shop, setup.beam_bytes)
        self._random = np.random.default_rng(exact.incumbent.search.limits.seed)
        self._at_target = True
        self._lock = threading.Lock()

    def next(self) -> Beam | None:
        """None if no width fits."""
        with self._lock:
            width, cutoff = min(self._width, self._widest), self._exact.incumbent.makespan
            if self._at_target:
                cutoff = min(cutoff, self._exact.targets.present)
            else:
                self._width = self._parameters.widening * width
            self._at_target = not self._at_target
            parameters = varied(self._parameters, self._random)
        return new_beam(self.shop, width, cutoff, parameters) if width else None


class Heuristics:
    """One thread's."""

    def __init__(
        self, incumbent: Incumbent, beams: Beams | None, parameters: Parameters, stream: int
    ) -> None:
        self._incumbent, self._beams, self._parameters = incumbent, beams, parameters
        self._greedy = greedy.new_greedy(incumbent.times, parameters, incumbent.search.limits.seed, stream)
        self._beam: Beam | None = None
        self._greedy_work = self._beam_work = 0
        self._beam_share = min(parameters.beam_share, (len(incumbent.times) / parameters.even_jobs) ** 3)

    def advance(self, work: int) -> int:
        """Go on for about so much work, and return how much."""
        if self._beams and self._beam_work < self._beam_share * self._greedy_work:
            done = 0 if self._beam else self._parameters.making_work
            self._beam = self._beam or self._beams.next()
            if self._beam:
                done += run_beam(self._beams.shop, self._beam, self._incumbent, work)
                self._beam_work += done
                self._beam = None if finished(self._beam) else self._beam
                return done
        done = run_greedy(self._greedy, self._incumbent, work)
        self._greedy_work += done
        return done


def run_greedy(state: greedy.Greedy, incumbent: Incumbent, work: int) -> int:
    """Go on for about so much work, and return how much; 0 once the last iteration is over."""
    times = incumbent.times
    if incumbent.makespan < greedy.best_makespan(state) < MAX_COST:  # NEH is left to finish
        greedy.adopt(times, state, np.array(incumbent.search.order))
    each = greedy.insertion_work(times)
    insertions = 1 + work // each
    going = greedy.iterate(times, state, insertions)
    incumbent.offer(greedy.best_makespan(state), state.best)
    return going * insertions * each


def run_beam(shop: Shop, beam: Beam, incumbent: Incumbent, work: int) -> int:
    """Go on for about so much work, and return how much."""
    each, progress = 3 * node_work(shop) // 2 + len(shop.times), beam.progress[0]
    cutoff = progress["cutoff"] = min(progress["cutoff"], incumbent.makespan)
    turns = advance(shop, beam, 1 + work // each)
    if progress["cutoff"] < cutoff:
        incumbent.offer(progress["cutoff"], beam.order)
    return turns * each
