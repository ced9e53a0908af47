"""The heuristics of the default solver, on one block of jobs."""

from dataclasses import dataclass
from itertools import count

import numpy as np

from bnb.search.parameters import Group, number, switch
from bnb.search.scheduler import Slices
from bnb.tardiness.blocks import Block
from bnb.tardiness.heuristics.annealing import REACH_BITS, anneal
from bnb.tardiness.heuristics.construction import ndprtt, order_from_tardiness

MAX_FIRST_RUN_JOBS = 10_000  # with more, annealing all of them would keep the blocks waiting
REPAIR_TEMPERATURE = 0.1  # more heat would lose what the relaxation suggests


@dataclass(frozen=True)
class HeuristicParameters(Group):
    dispatching: bool = switch("start from NDPRTT's order")
    annealing: bool = switch("simulated annealing")
    lagrangian_heuristic: bool = switch("turn the solutions of relaxations into orders")
    start_temperature: float = number(0.5, 0.001, 100, "of annealing, in mean time x mean weight")
    end_temperature: float = number(0.02, 0.001, 100, "of annealing, in mean time x mean weight")
    annealing_length: int = number(100, 1, 10**4, "work of a short run of annealing, per pair of jobs")


class Heuristics:
    """Each offers its orders to the block."""

    def __init__(self, block: Block, parameters: HeuristicParameters, random: np.ndarray) -> None:
        self._block, self._parameters, self._random = block, parameters, random
        self.short_run = parameters.annealing_length * len(block.order) * min(len(block.order), 2**REACH_BITS)

    def dispatch(self) -> None:
        if self._parameters.dispatching:
            self._block.offer(ndprtt(self._block.jobs))

    def first_run(self) -> Slices:
        """A better first order gives smaller blocks and networks."""
        if len(self._block.order) <= MAX_FIRST_RUN_JOBS:
            yield from self._anneal(self._block.order, self.short_run, self._parameters.start_temperature)

    def restarts(self) -> Slices:
        """Anneal the best order again and again, each time for twice as long."""
        for run in count(1) if self._parameters.annealing else ():
            yield from self._anneal(
                self._block.order, self.short_run << run, self._parameters.start_temperature
            )

    def repair(self, tardiness: np.ndarray) -> Slices:
        """Make an order from the tardiness that a relaxation gives each job, and anneal it briefly."""
        if self._parameters.lagrangian_heuristic:
            self._block.offer(order := order_from_tardiness(self._block.jobs, tardiness))
            yield len(order)
            yield from self._anneal(order, self.short_run, REPAIR_TEMPERATURE)

    def _anneal(self, start: np.ndarray, work: int, temperature: float) -> Slices:
        if self._parameters.annealing:
            temperatures = temperature, self._parameters.end_temperature
            for done, order in anneal(self._block.jobs, start, work, temperatures, self._random):
                self._block.offer(order)
                yield done
