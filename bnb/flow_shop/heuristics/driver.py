"""Upper bounds: iterated greedy and ever wider beam searches take turns."""

import threading

import numpy as np

from bnb.flow_shop.exact.driver import ExactSearch, Incumbent
from bnb.flow_shop.exact.nodes import Shop, node_work
from bnb.flow_shop.heuristics import iterated_greedy as greedy
from bnb.flow_shop.heuristics.beam import Beam, advance, beam_bytes, finished, new_beam
from bnb.flow_shop.parameters import Parameters
from bnb.problem.limits import MAX_COST


class Beams:
    """Hands out the beam searches in turn. Threads may share it.

    Each width runs twice. The exact search's target guides a beam far better than the incumbent does as a
    cutoff, but finds nothing if it lies below the optimum.
    """

    def __init__(self, shop: Shop, exact: ExactSearch, memory: int, parameters: Parameters) -> None:
        self.shop, self._exact, self._parameters = shop, exact, parameters
        self._width, self._widest = 1, memory // beam_bytes(shop, 1)
        self._tried: set[tuple[int, int]] = set()
        self._at_target = True
        self._lock = threading.Lock()

    def next(self) -> Beam | None:
        """None if no width fits, or if it would repeat a search."""
        with self._lock:
            width, cutoff = min(self._width, self._widest), self._exact.incumbent.makespan
            if self._at_target:
                cutoff = min(cutoff, self._exact.target)
            else:
                self._width = self._parameters.widening * width
            self._at_target = not self._at_target
            if not width or (width, cutoff) in self._tried:
                return None
            self._tried.add((width, cutoff))
        return new_beam(self.shop, width, cutoff)


class Heuristics:
    """One thread's."""

    def __init__(
        self,
        times: np.ndarray,
        incumbent: Incumbent,
        beams: Beams | None,
        parameters: Parameters,
        stream: int,
    ) -> None:
        self._times, self._incumbent, self._beams, self._parameters = times, incumbent, beams, parameters
        self._greedy = greedy.new_greedy(times, parameters, incumbent.search.limits.seed, stream)
        self._beam: Beam | None = None
        self._greedy_work = self._beam_work = 0

    def advance(self, work: int) -> int:
        """Go on for about so much work, and return how much."""
        if self._beams and self._beam_work < self._parameters.beam_share * self._greedy_work:
            self._beam = self._beam or self._beams.next()
            if self._beam:
                done = self._run_beam(self._beams.shop, self._beam, work)
                self._beam_work += done
                return done
        done = self._run_greedy(work)
        self._greedy_work += done
        return done

    def _run_greedy(self, work: int) -> int:
        state, search = self._greedy, self._incumbent.search
        if self._incumbent.makespan < greedy.best_makespan(state) < MAX_COST:  # NEH is left to finish
            greedy.adopt(self._times, state, np.array(search.order))
        each = greedy.insertion_work(self._times)
        insertions = 1 + work // each
        greedy.iterate(self._times, state, insertions)
        self._incumbent.offer(greedy.best_makespan(state), state.best)
        return insertions * each

    def _run_beam(self, shop: Shop, beam: Beam, work: int) -> int:
        each = 3 * node_work(shop) + 2 * len(shop.times)
        cutoff = beam.cutoff[0] = min(beam.cutoff[0], self._incumbent.makespan)
        nodes = advance(shop, beam, 1 + work // each)
        if beam.cutoff[0] < cutoff:
            self._incumbent.offer(beam.cutoff[0], beam.order)
        if finished(beam):
            self._beam = None
        return nodes * each + self._parameters.call_work
