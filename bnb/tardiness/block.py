"""The search on one block of jobs: annealing, prices and sweeps in turn, with growing budgets."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bnb.tardiness import network as networks
from bnb.tardiness.bounds import root_bound
from bnb.tardiness.heuristics import anneal
from bnb.tardiness.jobs import Jobs, horizon, timed
from bnb.tardiness.network import Network
from bnb.tardiness.prices import Ascent, ascend, new_ascent, restart
from bnb.tardiness.tree import Sweep, widest

# Work is counted in steps of a nanosecond or two.
SLICE = 8_000_000
MAX_TREE_JOBS = 3000  # beyond, one node may take longer than a time limit can wait
FIRST_WIDTH, GROWTH = 4, 4
TIMES_PER_WIDTH = (
    200  # a network pays once a sweep without it needs more than one node per so many time units
)
PRUNINGS = 4  # in a round of the ascent; each costs about five passes, and shortens all that follow
# The work of the other two beside that of the last sweep.
ASCENT_SHARE, ANNEAL_SHARE = 0.15, 0.15
LEAST_ANNEAL = 1_000_000  # a shorter run doesn't beat a sweep


class Settings(NamedTuple):
    heuristic: bool
    memory: int
    random: np.ndarray


class Block:
    """The best order so far, its cost, and a bound. Each generator yields after a slice of work."""

    def __init__(self, jobs: Jobs, order: np.ndarray, bound: int, settings: Settings) -> None:
        self.jobs, self.order, self.cost = jobs, order, timed(jobs, order)[0]
        self.bound = max(bound, root_bound(jobs))
        self.nodes = 0
        self._settings = settings
        self._memory = settings.memory  # what a sweep may take
        self._width = FIRST_WIDTH
        self._sweep_work = 0

    def solve(self) -> Iterator[None]:
        """Ends when the order is proven, or when nothing is left to try."""
        steps = self._rounds()
        while self.bound < self.cost and next(steps, False) is None:
            yield

    def _rounds(self) -> Iterator[None]:
        size = len(self.order)
        if size <= MAX_TREE_JOBS:
            if networks.fits(self.jobs, self._memory // 2):
                yield from self.without_network(max(FIRST_WIDTH, horizon(self.jobs) // TIMES_PER_WIDTH))
                yield from self.with_network()
            else:
                yield from self.without_network(widest(self.jobs, self._memory))
        work = max(self._sweep_work, SLICE)
        while self._settings.heuristic:
            yield from self._anneal(work)
            work *= 2

    def without_network(self, last_width: int) -> Iterator[None]:
        """Sweep with Chu's bound."""
        for width in self._widths(last_width):
            yield from self._anneal(int(ANNEAL_SHARE * self._sweep_work))
            yield from self._sweep(networks.no_network(), width)

    def with_network(self) -> Iterator[None]:
        """Sweep with the Lagrangian bound."""
        network = networks.new_network(self.jobs, self.cost)
        self._memory -= sum(array.nbytes for array in network)
        yield
        ascent = new_ascent(self.jobs, self.order)
        self._width, self._sweep_work = FIRST_WIDTH * GROWTH, 0
        for width in self._widths(widest(self.jobs, self._memory)):
            yield from self._anneal(int(ANNEAL_SHARE * self._sweep_work))
            yield from self._ascend(network, ascent)
            yield from self._sweep(network, width)

    def _widths(self, last: int) -> Iterator[int]:
        last = min(last, widest(self.jobs, self._memory))
        while self._width < last:
            yield self._width
            self._width *= GROWTH
        yield last

    def _anneal(self, work: int) -> Iterator[None]:
        if self._settings.heuristic and work >= LEAST_ANNEAL:
            for cost, order in anneal(self.jobs, self.order, work, self._settings.random):
                if cost < self.cost:
                    self.cost, self.order = cost, order.copy()
                yield

    def _ascend(self, network: Network, ascent: Ascent) -> Iterator[None]:
        size, before = len(self.order), int(ascent.progress[0]["best"])
        for _ in range(PRUNINGS):
            pass_work = 2 * int(network.first[-1]) + size * size // 4
            passes = 1 + max(size, int(ASCENT_SHARE * self._sweep_work) // pass_work) // PRUNINGS
            at_once = 1 + SLICE // pass_work
            for made in range(0, passes, at_once):
                self.bound = max(self.bound, ascend(network, ascent, min(at_once, passes - made), self.cost))
                yield
            networks.prune(network, self.cost)
        if ascent.progress[0]["best"] - before < networks.SCALE // 100:
            restart(ascent)

    def _sweep(self, network: Network, width: int) -> Iterator[None]:
        sweep, before = Sweep(self.jobs, network, self.cost, width, self._memory), self.nodes
        while not sweep.advance(SLICE):
            self.nodes = before + sweep.nodes
            yield
        self.nodes, self._sweep_work = before + sweep.nodes, sweep.work
        if (order := sweep.order()) is not None:
            self.cost, self.order = timed(self.jobs, order)[0], order
        self.bound = max(self.bound, sweep.bound())
        yield
