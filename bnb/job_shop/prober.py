"""A lower bound where no proof is in reach: refute horizons just above the bound, one after another."""

import numpy as np

from bnb.job_shop.learner import Learner
from bnb.job_shop.shop import Shop

# The first probe goes this fraction of the way from the bound to the incumbent.
FIRST_STRIDE = 8
# After a probe with less work than this, the stride always grows.
CHEAP_WORK = 5_000_000


class Prober:
    """Each probe is a new learner, as no clause holds for a later horizon. The stride follows their cost."""

    def __init__(self, shop: Shop, memory: int, random: np.random.Generator) -> None:
        self.shop, self.memory, self.random = shop, memory, random
        self.bound = 0  # no schedule ends sooner
        self.work = self.decisions = 0
        self.active = True
        self._learner: Learner | None = None
        self._stride = 0
        self._retreat_at = 0  # in the probe's own work

    def advance(self, bound: int, makespan: int, work: int) -> np.ndarray | None:
        """Probe between `bound` and `makespan` for about `work`, and return a schedule if one turns up."""
        if self._learner is None or not bound <= self._learner.horizon < makespan:
            self._learner = self._next_probe(bound, makespan)
        learner = self._learner
        before, decisions = learner.work, learner.decisions
        found = learner.explore(work)
        self.work += learner.work - before
        self.decisions += learner.decisions - decisions
        self.active = learner.active or learner.refuted
        if learner.refuted:
            self.bound = max(self.bound, learner.horizon + 1)
            # Aim for probes that cost about half as much as all before them.
            if learner.work < max(CHEAP_WORK, self.work // 8):
                self._stride += 1 + self._stride // 2
            elif learner.work > self.work // 2:
                self._stride = max(1, self._stride * 2 // 3)
        elif learner.work > self._retreat_at and learner.horizon > bound:
            self._stride = max(1, (learner.horizon - bound + 1) // 2)
            self._retreat_at += self._retreat_at // 2
            learner.restrict(bound + self._stride - 1)
        return found

    def _next_probe(self, bound: int, makespan: int) -> Learner:
        gap = makespan - bound
        self._stride = max(1, min(self._stride or gap // FIRST_STRIDE, gap // 2))
        self._retreat_at = 4 * CHEAP_WORK + self.work
        self._learner = None  # frees its arrays before the next are made
        self.work += CHEAP_WORK // 10  # making them is work too
        return Learner(self.shop, bound + self._stride - 1, self.memory, self.random, guided=False)
