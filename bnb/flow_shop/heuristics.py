"""Upper bounds: iterated greedy and ever wider beam searches take turns."""

import threading

import numpy as np

from bnb.flow_shop import greedy
from bnb.flow_shop.ascent import Ascent
from bnb.flow_shop.beam import Beam, advance, beam_bytes, finished, new_beam
from bnb.flow_shop.incumbent import Incumbent
from bnb.flow_shop.nodes import Shop, node_work

BEAM_SHARE = 2  # work on beams for each unit on iterated greedy, which is the better only on few jobs
WIDENING = 2  # more repeats less work, and waits longer between schedules
CALL_WORK = 50_000  # what Python adds to a slice


class Beams:
    """Hands out the beam searches in turn. Threads may share it.

    Each width runs twice. The exact search's target guides a beam far better than the incumbent does as a
    cutoff, but finds nothing if it lies below the optimum.
    """

    def __init__(self, shop: Shop, ascent: Ascent, incumbent: Incumbent, memory: int) -> None:
        self.shop = shop
        self._ascent, self._incumbent = ascent, incumbent
        self._width, self._widest = 1, memory // beam_bytes(shop, 1)
        self._tried: set[tuple[int, int]] = set()
        self._at_target = True
        self._lock = threading.Lock()

    def next(self) -> Beam | None:
        """None if no width fits, or if it would repeat a search."""
        with self._lock:
            width, cutoff = min(self._width, self._widest), self._incumbent.makespan
            if self._at_target:
                cutoff = min(cutoff, self._ascent.target)
            else:
                self._width = WIDENING * width
            self._at_target = not self._at_target
            if not width or (width, cutoff) in self._tried:
                return None
            self._tried.add((width, cutoff))
        return new_beam(self.shop, width, cutoff)


class Heuristics:
    """One thread's."""

    def __init__(self, times: np.ndarray, incumbent: Incumbent, beams: Beams | None, stream: int) -> None:
        self._times, self._incumbent, self._beams = times, incumbent, beams
        self._greedy = greedy.new_greedy(times, incumbent.search.limits.seed, stream)
        self._beam: Beam | None = None
        self._greedy_work = self._beam_work = 0

    def run(self, work: int) -> int:
        """Go on for about so much work, and return how much."""
        if self._beams and self._beam_work < BEAM_SHARE * self._greedy_work:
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
        if greedy.has_order(state) and self._incumbent.makespan < greedy.best_makespan(state):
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
        return nodes * each + CALL_WORK
