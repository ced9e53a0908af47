"""Shops in which most jobs visit one set of machines before the other.

There the order of the jobs matters most: the first must soon reach the late machines, and the last soon leave
them. The tabu search moves one operation at a time, and hardly changes that order. So it starts from the
order that Johnson's rule (1954) gives for the two stages, after Campbell, Dudek & Smith (1970).
"""

from collections.abc import Iterator

import numpy as np

from bnb.job_shop.arrays import Shop, positions
from bnb.job_shop.heuristics.construction import Rule, affordable_draws, dispatch
from bnb.job_shop.parameters import Parameters


class Stages:
    def __init__(self, shop: Shop, parameters: Parameters) -> None:
        self.shop, self.parameters = shop, parameters
        # An operation's place in its job runs from -1 to 1. The mean of a machine's places is its *lean*.
        place = (shop.head - shop.tail) / np.maximum(1, shop.head + shop.duration + shop.tail)
        lean = (np.bincount(shop.machine, place) / np.bincount(shop.machine))[shop.machine]
        self.distinct = bool(np.abs(lean).mean() > parameters.distinct_stages)
        self._work = np.stack([np.bincount(shop.job, shop.duration * on) for on in (lean < 0, lean >= 0)])

    def draw(self, random: np.random.Generator) -> np.ndarray:
        """A sequence that is dispatched in Johnson's order, for work that is a little off the true one."""
        shop = self.shop
        early, late = self._work * random.lognormal(0, self.parameters.stage_noise, self._work.shape)
        order = np.lexsort((np.where(early < late, early, -late), early >= late))
        pace = shop.total // (shop.machines * len(order)) + 1  # at which the machines get through the jobs
        return dispatch(shop, Rule(pace * positions(order)[shop.job] - shop.tail))


def staged(
    shop: Shop, random: np.random.Generator, parameters: Parameters
) -> Iterator[tuple[int, np.ndarray]]:
    """The work and the sequence of a few draws, if the shop has stages."""
    stages, count = Stages(shop, parameters), len(shop.job)
    draws = min(parameters.stage_draws, 1 + affordable_draws(shop, parameters))
    for _ in range(draws if stages.distinct else 0):
        yield parameters.dispatch_work * count, stages.draw(random)
