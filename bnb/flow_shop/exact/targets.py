"""The cutoffs of the trees, which rise from the lower bound. The last tree should take most of the work."""

from math import log

from bnb.flow_shop.exact.nodes import Shop, node_work
from bnb.flow_shop.incumbent import Incumbent
from bnb.flow_shop.parameters import Parameters


class Targets:
    def __init__(self, shop: Shop, incumbent: Incumbent, parameters: Parameters) -> None:
        self._incumbent, self._parameters = incumbent, parameters
        self._step = max(1.0, parameters.first_step * float(shop.times.mean()))
        growth = parameters.growth_jobs / len(shop.times)
        self._growth = min(max(growth, parameters.least_growth), parameters.most_growth)
        self._noise = (len(shop.times) + parameters.noise_nodes) * node_work(shop)
        self._last_work, self._allowance = self._noise, 0.0
        self.comparable = True  # whether the present tree has the rules of the last
        self.count = 0
        self._choose()

    @property
    def steps_left(self) -> float:
        """How many more lie below the incumbent, at the present spacing."""
        return (self._incumbent.makespan - self.present) / self._step

    def go_on(self, tree_work: int) -> None:
        """A tree has ended. Choose a step that should give the next one the intended growth."""
        work = tree_work + self._noise
        flattest = self._growth ** (1 / self._parameters.step_growth)
        if self.comparable:
            self._step *= log(self._growth) / log(max(work / self._last_work, flattest))
        self._last_work, self.comparable = work, True
        self._choose()

    def is_too_far(self, tree_work: int) -> bool:
        return tree_work > self._allowance and self._rise() > 1

    def retreat(self) -> None:
        self._step = self._rise() / self._parameters.retreat
        self._allowance *= self._parameters.allowance_growth
        self._choose()

    def _rise(self) -> int:
        """What the bound gains if no schedule lies below the present target."""
        return min(self.present, self._incumbent.makespan) - self._incumbent.bound

    def _choose(self) -> None:
        """Equal steps up to the incumbent avoid a costly tree just below it."""
        bound = self._incumbent.bound
        gap = self._incumbent.makespan - bound
        rise = -(-gap // max(1, round(gap / max(1.0, self._step))))
        self.present, self._step = bound + rise, max(1.0, rise)
        self._allowance = max(self._allowance, self._parameters.overrun * self._growth * self._last_work)
        self.count += 1
