"""The exact search as a heuristic, after Beck, Feng & Watson (2011).

It follows one good schedule, and asks for a shorter one. That finds what takes many changes at once, which a
tabu walk seldom does. What it proves is not used.
"""

from collections.abc import Callable

import numpy as np

from bnb.job_shop.arrays import Shop
from bnb.job_shop.exact.driver import ExactSearch
from bnb.job_shop.parameters import Parameters


class Polish:
    """Keeps the best `sequence` of a shop or a window, and its `makespan` by the function `measure`."""

    def __init__(
        self,
        shop: Shop,
        sequence: np.ndarray,
        measure: Callable[[np.ndarray], int],
        memory: int,
        random: np.random.Generator,
        parameters: Parameters,
    ) -> None:
        self.makespan, self.sequence, self._measure = measure(sequence), sequence, measure
        self.search = ExactSearch(shop, self.makespan - 1, memory, random, parameters)
        self.search.follow(sequence)
        self.improved_at = 0  # in the search's work
        self._overhead = parameters.exact_overhead * len(sequence)

    @property
    def work(self) -> int:
        return self.search.work + self._overhead

    def advance(self, work: int) -> bool:
        """Search for about `work`. False once it has run out of schedules."""
        search = self.search
        if (sequence := search.advance(work)) is not None:
            self.makespan, self.sequence, self.improved_at = self._measure(sequence), sequence, search.work
            search.restrict(self.makespan - 1)
            search.follow(sequence)
        return search.active
