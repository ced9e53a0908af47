"""The search on one block of jobs: its parts take turns, with growing budgets."""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from bnb.tardiness import network as networks
from bnb.tardiness import windows
from bnb.tardiness.bounds import root_bound
from bnb.tardiness.coarse import Estimate, Rounded, no_estimate, unit_for
from bnb.tardiness.heuristics import HOT, WARM, anneal, short_run
from bnb.tardiness.jobs import Jobs, horizon, timed
from bnb.tardiness.network import Network
from bnb.tardiness.prices import Ascent, ascend, branch_ascent, first_ascent
from bnb.tardiness.tree import Sweep, widest

# Work is counted in steps of a nanosecond or two.
SLICE = 8_000_000
MAX_TREE_JOBS = 3000  # beyond, one node may take longer than a time limit can wait
FIRST_WIDTH, GROWTH = 4, 4
TIMES_PER_WIDTH = 200  # a network pays once a sweep without it needs more than a node per so many time units
ROOT_WIDTHS = (16, 64, 256, 1024)  # most blocks fall to these sweeps, and never split a window
BRANCH_WIDTH = 64  # a wider sweep closes more branches, and makes each dearer
BRANCH_SHARE = 4.0  # the work on branches, beside that of the last sweep of the whole network
ANNEAL_SHARE = 0.1  # likewise
# Per job: passes of the ascent in a round at the root, and in a branch. Fewer leave a rough bound.
ROOT_PASSES, BRANCH_PASSES = 1, 2
COARSE_PASSES = 4  # per job, on a coarse clock
# Ticks per job. A coarser clock loses more than its bound gains; a finer one costs more than it sharpens.
COARSEST_TICKS, FINEST_TICKS = 10, 1000
PRUNINGS = 4  # in a round; each costs about ten passes, and shortens all that follow

# Yields after each slice of work, and returns a bound.
Bounding = Generator[None, None, int]


class Settings(NamedTuple):
    heuristic: bool
    memory: int
    random: np.ndarray


def _widths(width: int, last: int) -> Iterator[int]:
    while width < last:
        yield width
        width *= GROWTH
    yield last


class Block:
    """The best order so far, its cost, and a bound. Each generator yields after a slice of work."""

    def __init__(self, jobs: Jobs, order: np.ndarray, bound: int, settings: Settings) -> None:
        self.jobs, self.order, self.cost = jobs, order, timed(jobs, order)[0]
        self.bound = max(bound, root_bound(jobs))
        self.nodes = 0
        self._settings = settings
        self._memory = settings.memory  # what a sweep may take
        self._work = 0

    def solve(self) -> Iterator[None]:
        """Ends when the order is proven, or when nothing is left to try."""
        steps = self._rounds()
        while self.bound < self.cost and next(steps, False) is None:
            yield

    def _rounds(self) -> Iterator[None]:
        if len(self.order) <= MAX_TREE_JOBS:
            if networks.fits(self.jobs, self._memory):
                last_width = max(FIRST_WIDTH, horizon(self.jobs) // TIMES_PER_WIDTH)
                for width in _widths(FIRST_WIDTH, last_width):
                    yield from self._sweep_whole(no_estimate(self.jobs), width)
                yield from self._with_network()
            else:
                yield from self._without_network()
        while self._settings.heuristic:
            yield from self._anneal(self.order, max(self._work, SLICE), HOT)

    def _without_network(self) -> Iterator[None]:
        """Sweep ever wider, with estimates on an ever finer clock."""
        size, estimate = len(self.order), no_estimate(self.jobs)
        most_cells = min(networks.most_cells(self._memory), FINEST_TICKS * size**2)
        for width in _widths(FIRST_WIDTH, widest(self.jobs, self._memory)):
            work = yield from self._sweep_whole(estimate, width)
            yield from self._anneal_beside(work)
            cells = min(most_cells, work // (COARSE_PASSES * size))
            unit = unit_for(self.jobs, cells)
            if unit and unit < estimate.unit and cells >= COARSEST_TICKS * size**2:
                estimate = yield from self._estimate(unit)

    def _estimate(self, unit: int) -> Generator[None, None, Estimate]:
        """Prices come faster from a network that is pruned, and any prices give a bound."""
        rounded, cutoff = Rounded(self.jobs, unit), self.cost // unit + 1
        network = networks.new_network(rounded.jobs, cutoff)
        yield
        ascent = first_ascent(rounded.jobs, rounded.order_like(self.order))
        for _ in range(COARSE_PASSES * PRUNINGS):
            for bound in self._passes(network, ascent, 1 + len(self.order) // PRUNINGS, cutoff):
                self._raise_bound(unit * bound)
                yield
            windows.tighten(rounded.jobs, network, cutoff)
        del network
        return rounded.estimate(ascent.best_price)

    def _with_network(self) -> Iterator[None]:
        """Price and sweep the whole network; then split windows, between ever wider sweeps."""
        network = networks.new_network(self.jobs, self.cost)
        self._memory //= 2
        yield
        ascent = first_ascent(self.jobs, self.order)
        metric = ascent.metric.copy()
        for width in ROOT_WIDTHS:
            self._raise_bound((yield from self._ascend(network, ascent, ROOT_PASSES, whole=True)))
            work = yield from self._sweep_whole(network, width)
            yield from self._repair(network)

        branches = windows.Branches(self._memory // 8)
        branches.split(network, self.bound)
        for width in _widths(ROOT_WIDTHS[-1] * GROWTH, widest(self.jobs, self._memory)):
            pause = self._work + BRANCH_SHARE * work
            while self._work < pause:
                yield from self._explore(branches, network, metric)
            windows.tighten(self.jobs, network, self.cost)
            work = yield from self._sweep_whole(network, width)
            yield from self._anneal_beside(work)
        while True:
            yield from self._explore(branches, network, metric)

    def _explore(self, branches: windows.Branches, network: Network, metric: np.ndarray) -> Iterator[None]:
        """Close the next branch, or split it."""
        branch = branches.pop()
        part = windows.restricted(network, branch.windows)
        ascent = branch_ascent(self.jobs, branch.prices, metric)
        self.nodes += 1
        yield
        bound = max(branch.bound, (yield from self._ascend(part, ascent, BRANCH_PASSES, whole=False)))
        if bound < self.cost:
            yield from self._repair(part)
            bound = max(bound, (yield from self._sweep(part, BRANCH_WIDTH)))
        if bound < self.cost:
            branches.split(part, bound)
        self._raise_bound(branches.least_bound())
        yield

    def _ascend(self, network: Network, ascent: Ascent, passes_per_job: int, *, whole: bool) -> Bounding:
        """Raise the prices and prune by them. Only a bound on the `whole` network is one on the block."""
        passes = 1 + passes_per_job * len(self.order) // PRUNINGS
        for _ in range(PRUNINGS):
            for bound in self._passes(network, ascent, passes, self.cost):
                if bound >= self.cost:
                    return bound
                if whole:
                    self._raise_bound(bound)
                yield
            windows.tighten(self.jobs, network, self.cost)
        return bound

    def _passes(self, network: Network, ascent: Ascent, passes: int, cutoff: int) -> Iterator[int]:
        """Yields the bound after each slice."""
        pass_work = 2 * int(network.first[-1]) + ascent.metric.size // 4
        while passes:
            at_once = min(passes, 1 + SLICE // pass_work)
            passes, self._work = passes - at_once, self._work + at_once * pass_work
            yield ascend(network, ascent, at_once, cutoff)

    def _sweep(self, guide: Network | Estimate, width: int) -> Bounding:
        width = min(width, widest(self.jobs, self._memory))
        sweep, before = Sweep(self.jobs, guide, self.cost, width, self._memory), self.nodes
        while not sweep.advance(SLICE):
            self.nodes = before + sweep.nodes
            yield
        self.nodes, self._work = before + sweep.nodes, self._work + sweep.work
        if (order := sweep.order()) is not None:
            self._offer(timed(self.jobs, order)[0], order)
        return sweep.bound()

    def _sweep_whole(self, guide: Network | Estimate, width: int) -> Generator[None, None, int]:
        """Returns the work that it took."""
        yield
        before = self._work
        self._raise_bound((yield from self._sweep(guide, width)))
        yield
        return self._work - before

    def _offer(self, cost: int, order: np.ndarray) -> None:
        """The cost must never rise: the network holds only what could beat an earlier one."""
        if cost < self.cost:
            self.cost, self.order = cost, order.copy()

    def _raise_bound(self, bound: int) -> None:
        self.bound = max(self.bound, min(self.cost, bound))

    def _repair(self, network: Network) -> Iterator[None]:
        if self._settings.heuristic:
            yield from self._anneal(windows.suggested_order(self.jobs, network), short_run(self.jobs), WARM)

    def _anneal_beside(self, sweep_work: int) -> Iterator[None]:
        if self._settings.heuristic and ANNEAL_SHARE * sweep_work > short_run(self.jobs):
            yield from self._anneal(self.order, int(ANNEAL_SHARE * sweep_work), HOT)

    def _anneal(self, start: np.ndarray, work: int, heat: float) -> Iterator[None]:
        self._work += work
        for cost, order in anneal(self.jobs, start, work, heat, self._settings.random):
            self._offer(cost, order)
            yield
