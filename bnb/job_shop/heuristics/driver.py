"""Upper bounds: dispatching opens, and a search improves the best schedule, whole or window by window."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from bnb.job_shop.arrays import Shop, makespan_of
from bnb.job_shop.heuristics import backtracking
from bnb.job_shop.heuristics.construction import dispatched
from bnb.job_shop.heuristics.relinking import Relinking
from bnb.job_shop.heuristics.sweeps import Sweeps
from bnb.job_shop.parameters import Parameters
from bnb.problem.limits import MAX_COST


class Heuristics:
    """Takes a schedule by `start`, and gives better ones from `advance`."""

    def __init__(self, shop: Shop, memory: int, random: np.random.Generator, parameters: Parameters) -> None:
        self.shop, self.random, self.parameters = shop, random, parameters
        large = len(shop.job) > parameters.large_operations
        self.search = (Sweeps if large else Relinking)(shop, memory, random, parameters)
        self.best = MAX_COST  # the least makespan that it has seen
        self._openings: Iterator[tuple[int, np.ndarray | None]] | None = None
        self._opening_work = 0
        self._start: np.ndarray | None = None  # from which the search has yet to start

    @property
    def work(self) -> int:
        return self._opening_work + self.search.work

    @property
    def steps(self) -> int:
        return self.search.steps

    def limit_steps(self, steps: int) -> None:
        """Take no tabu step beyond so many in all."""
        self.search.last_step = steps

    def start(self, sequence: np.ndarray) -> None:
        """Drop the walk under way for one from `sequence`."""
        self._start, self.best = sequence, min(self.best, makespan_of(self.shop, sequence))

    def advance(self, bound: int, work: int) -> np.ndarray | None:
        """Search for about `work`, but not past `bound`. Returns a sequence if `best` has fallen."""
        shop, before = self.shop, self.best
        if self._openings is None:
            self._openings = chain(
                dispatched(shop, self.random, self.parameters),
                backtracking.descents(shop, bound, self.parameters),
            )
        end = self._opening_work + work
        for cost, sequence in self._openings:
            self._opening_work += cost
            if sequence is not None and (makespan := makespan_of(shop, sequence)) < self.best:
                self._start, self.best = sequence, makespan
            if self._opening_work >= end or self.best <= bound:
                break
        else:
            if self.best == before:
                return self._search(bound, work)
        return self._start if self.best < before else None

    def _search(self, bound: int, work: int) -> np.ndarray | None:
        if self._start is not None:
            self.search.start(self._start)
            self._start = None
        makespan, sequence = self.search.advance(bound, work)
        if makespan >= self.best:
            return None
        self.best = makespan
        return sequence.copy()


def warm_up(shop: Shop, parameters: Parameters) -> None:
    """Call every kernel of the heuristics once, on a tiny shop."""
    random = np.random.default_rng(0)
    backtracking.descend(shop, backtracking.new_descent(shop, shop.total, 1), 1)
    _, sequence = next(dispatched(shop, random, parameters))
    makespan_of(shop, sequence)
    sweeps = Sweeps(shop, 0, random, parameters)
    sweeps.start(sequence)
    sweeps.advance(0, 1)
