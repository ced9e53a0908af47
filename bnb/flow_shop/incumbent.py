"""The search's best schedule and bound, in the largest unit that divides all times."""

import numpy as np

from bnb.search import Search


def unit_of(times: np.ndarray) -> int:
    return int(np.gcd.reduce(times, axis=None)) or 1


class Incumbent:
    def __init__(self, search: Search, unit: int) -> None:
        self.search, self._unit = search, unit

    @property
    def makespan(self) -> int:
        return self.search.objective // self._unit

    @property
    def bound(self) -> int:
        return self.search.bound // self._unit

    def offer(self, makespan: int, order: np.ndarray) -> None:
        if makespan < self.makespan:
            self.search.offer(int(makespan) * self._unit, order.tolist())

    def raise_bound(self, bound: int) -> None:
        self.search.raise_bound(int(bound) * self._unit)
