"""Upper bounds: dispatching opens, and a search improves the best schedule, whole or window by window."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from bnb.job_shop.arrays import Shop, makespan_of
from bnb.job_shop.heuristics import backtracking
from bnb.job_shop.heuristics.construction import dispatched, has_short_queues
from bnb.job_shop.heuristics.relinking import Relinking
from bnb.job_shop.heuristics.stages import staged
from bnb.job_shop.heuristics.sweeps import Sweeps
from bnb.job_shop.heuristics.tabu import ENDLESS
from bnb.job_shop.parameters import Parameters
from bnb.problem.limits import MAX_COST


class Heuristics:
    """Takes a schedule by `start`, and gives better ones from `advance`."""

    def __init__(self, shop: Shop, memory: int, random: np.random.Generator, parameters: Parameters) -> None:
        self.shop, self.random, self.parameters = shop, random, parameters
        shares = _shares(shop, parameters)
        memory //= len(shares)
        self._shares = {kind(shop, memory, random, parameters): share for kind, share in shares.items()}
        self._reached = dict.fromkeys(self._shares, MAX_COST)  # the least makespan that each search has seen
        self.best = MAX_COST  # and that any has,
        self._sequence: np.ndarray | None = None  # with its sequence
        self.last_step = ENDLESS  # of the tabu search
        self._openings: Iterator[tuple[int, np.ndarray | None]] | None = None
        self._opening_work = 0

    @property
    def work(self) -> int:
        return self._opening_work + sum(search.work for search in self._shares)

    @property
    def steps(self) -> int:
        return sum(search.steps for search in self._shares)

    def start(self, sequence: np.ndarray) -> None:
        """Drop the walks under way for ones from `sequence`, if it is the best so far."""
        if (makespan := makespan_of(self.shop, sequence)) < self.best:
            self._sequence, self.best = sequence, makespan

    def advance(self, bound: int, work: int) -> np.ndarray | None:
        """Search for about `work`, but not past `bound`. Returns a sequence if `best` has fallen."""
        shop, before = self.shop, self.best
        if self._openings is None:
            self._openings = chain(
                dispatched(shop, self.random, self.parameters),
                staged(shop, self.random, self.parameters),
                backtracking.descents(shop, bound, self.parameters),
            )
        end = self._opening_work + work
        for cost, sequence in self._openings:
            self._opening_work += cost
            if sequence is not None:
                self.start(sequence)
            if self._opening_work >= end or self.best <= bound:
                break
        else:
            if self.best == before:
                self._search(bound, work)
        return self._sequence if self.best < before else None

    def _search(self, bound: int, work: int) -> None:
        """Give a turn to the search that is furthest behind its share."""
        search = min(self._shares, key=lambda each: each.work / self._shares[each])
        if self.best < self._reached[search]:
            assert self._sequence is not None
            search.start(self._sequence)
        search.last_step = search.steps + self.last_step - self.steps
        makespan, sequence = search.advance(bound, work)
        if makespan < self.best:
            self._sequence, self.best = sequence.copy(), makespan
        self._reached[search] = self.best


def _shares(shop: Shop, parameters: Parameters) -> dict[type[Relinking | Sweeps], float]:
    """Many jobs a machine make the blocks of a critical path longer than a window, which sees no move."""
    if len(shop.job) <= parameters.large_operations:
        return {Relinking: 1}
    if has_short_queues(shop, parameters):
        return {Sweeps: 1}
    return {Relinking: 1, Sweeps: parameters.window_share}


def warm_up(shop: Shop, parameters: Parameters) -> None:
    """Call every kernel of the heuristics once, on a tiny shop."""
    random = np.random.default_rng(0)
    backtracking.descend(shop, backtracking.new_descent(shop, shop.total, 1), 1)
    _, sequence = next(dispatched(shop, random, parameters))
    makespan_of(shop, sequence)
    sweeps = Sweeps(shop, 0, random, parameters)
    sweeps.start(sequence)
    sweeps.advance(0, 1)
