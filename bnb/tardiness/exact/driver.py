"""The search on one block of jobs: its parts take turns, with growing budgets."""

from collections.abc import Generator, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from bnb.tardiness.arrays import Jobs, horizon, subset, timed, weighted
from bnb.tardiness.exact.bounds import root_bound
from bnb.tardiness.exact.branching import Branches, restricted, suggested_order, tighten
from bnb.tardiness.exact.coarse import CoarseBound, Rounded, no_coarse_bound, unit_for
from bnb.tardiness.exact.network import UNLINKED, Network
from bnb.tardiness.exact.relaxation import MAX_CELLS, fits, linked, most_cells, new_network, pass_work
from bnb.tardiness.exact.rents import estimate
from bnb.tardiness.exact.subgradient import (
    Subgradient,
    first_metric,
    new_subgradient,
    optimize_prices,
    root_subgradient,
)
from bnb.tardiness.exact.tree import BeamSearch, Relaxation, widest
from bnb.tardiness.heuristics.annealing import anneal, short_run
from bnb.tardiness.heuristics.construction import eased_order
from bnb.tardiness.parameters import Parameters

Bounding = Generator[None, None, int]  # yields after each slice of work, and returns a bound


class Settings(NamedTuple):
    heuristic: bool
    memory: int
    random: np.ndarray
    parameters: Parameters


class ExactSearch:
    """A block's best order so far, its cost, and a bound. Each generator yields after a slice of work."""

    def __init__(self, jobs: Jobs, order: np.ndarray, bound: int, settings: Settings) -> None:
        self.jobs, self.order, self.cost = jobs, order, timed(jobs, order)[0]
        self.bound = max(bound, root_bound(jobs))
        self.nodes = self._work = 0
        self._settings, self._prices = settings, np.empty(0)
        self._heuristic, self._memory, self._random, self._parameters = settings

    def slices(self, *, first_look: bool = False) -> Iterator[None]:
        """Ends when the order is proven, or when nothing is left to try; a `first_look` ends soon."""
        steps = self._first_look() if first_look else self._rounds()
        while self.bound < self.cost and next(steps, False) is None:
            yield

    def _rounds(self) -> Iterator[None]:
        parameters = self._parameters
        if weighted(self.jobs) or len(self.order) > parameters.large_block:
            yield from self._first_look()
        if len(self.order) <= parameters.max_tree_jobs:
            cells = most_cells(self.jobs, self._memory, parameters)
            yield from self._with_network() if fits(self.jobs, cells) else self._without_network(cells)
        while self._heuristic:
            yield from self._anneal(self.order, max(self._work, parameters.slice_work), parameters.hot)

    def _first_look(self) -> Iterator[None]:
        """A bound, an order and prices, at a cost that grows slowly with the size."""
        bound, self._prices, lateness = yield from estimate(self.jobs, self._parameters)
        self._raise_bound(bound)
        yield
        yield from self._polish(eased_order(self.jobs, lateness))
        if len(self.order) > self._parameters.large_block:
            for reach in self._parameters.stretch_reaches:
                yield from self._solve_stretches(reach)

    def _solve_stretches(self, reach: int) -> Iterator[None]:
        """Rents miss a clash of a few jobs. Leaving out all but those near the late ones finds it."""
        jobs, order, parameters = self.jobs, self.order, self._parameters
        costs = jobs.weight[order] * np.maximum(timed(jobs, order)[1] - jobs.due[order], 0)
        near = np.convolve(costs > 0, np.ones(2 * reach + 1))[reach:-reach] > 0
        edges = np.flatnonzero(np.diff(near, prepend=False, append=False)).reshape(-1, 2)
        stretches = [slice(*edge) for edge in edges if edge[1] - edge[0] <= parameters.large_block]
        if sum(costs[stretch].sum() for stretch in stretches) <= self.bound:
            return
        total = 0
        for stretch in stretches:
            part, origin, offset, unit = subset(jobs, order[stretch])
            search = ExactSearch(part, np.argsort(origin), 0, self._settings)
            yield from islice(search.slices(), parameters.stretch_slices)
            total += offset + unit * search.bound
            self._raise_bound(total)
            yield

    def _widths(self, width: int, last: int) -> Iterator[int]:
        while width < last:
            yield width
            width *= self._parameters.width_growth
        yield last

    def _without_network(self, max_cells: int) -> Iterator[None]:
        """Ever wider beams, with bounds on an ever finer clock."""
        parameters, size, coarse = self._parameters, len(self.order), no_coarse_bound(self.jobs)
        for width in self._widths(parameters.first_width, widest(self.jobs, self._memory)):
            work = yield from self._search_whole(coarse, width)
            yield from self._anneal_beside(work)
            affordable = work // (parameters.coarse_passes * size)
            cells = min(max_cells, MAX_CELLS, parameters.finest_ticks * size**2, affordable)
            unit = unit_for(self.jobs, cells)
            if unit and unit < coarse.unit and cells >= parameters.coarsest_ticks * size**2:
                coarse = yield from self._coarse_bound(unit)

    def _coarse_bound(self, unit: int) -> Generator[None, None, CoarseBound]:
        """Prices come faster from a network that is pruned, and any prices give a bound."""
        parameters, rounded = self._parameters, Rounded(self.jobs, unit)
        cutoff = self.cost // rounded.cost_unit + 1
        network = new_network(rounded.jobs, cutoff)
        yield
        state = root_subgradient(rounded.jobs, rounded.order_like(self.order), parameters)
        for _ in range(parameters.coarse_passes * parameters.prunings):
            for bound in self._passes(network, state, 1 + len(self.order) // parameters.prunings, cutoff):
                self._raise_bound(rounded.cost_unit * bound)
                yield
            tighten(rounded.jobs, network, cutoff)
            yield
        del network
        return rounded.bound(state.best_price)

    def _with_network(self) -> Iterator[None]:
        """Try narrow beams, then price and search the network; then split windows, between wider beams."""
        jobs, parameters = self.jobs, self._parameters
        if not weighted(jobs):  # Chu's bound knows no weights
            last_width = max(parameters.first_width, horizon(jobs) // parameters.times_per_width)
            for width in self._widths(parameters.first_width, last_width):
                yield from self._search_whole(no_coarse_bound(jobs), width)

        network = new_network(jobs, self.cost, fading=parameters.fading)
        self._memory //= 2  # what a beam may take
        yield
        if weighted(jobs):
            metric = first_metric(jobs, self.order, parameters)
            yield
            state = new_subgradient(jobs, self._prices, metric, parameters.rent_step, parameters)
            optimize_prices(network, state, 1, self.cost)
        else:
            state = root_subgradient(jobs, self.order, parameters)
            metric = state.metric.copy()
        for width in parameters.root_widths:
            network = yield from self._linked(network)
            self._raise_bound((yield from self._price(network, state, parameters.root_passes, whole=True)))
            work = yield from self._search_whole(network, width)
            yield from self._repair(network)

        network = yield from self._linked(network)
        branches, next_width = Branches(self._memory, parameters), width * parameters.width_growth
        yield
        branches.split(network, self.bound)
        for width in self._widths(next_width, widest(jobs, self._memory)):
            pause = self._work + parameters.branch_share * work
            while self._work < pause:
                yield from self._branch(branches, network, metric)
            tighten(jobs, network, self.cost)
            network = yield from self._linked(network)
            work = yield from self._search_whole(network, width)
            yield from self._anneal_beside(work)
        while True:
            yield from self._branch(branches, network, metric)

    def _linked(self, network: Network) -> Generator[None, None, Network]:
        if network.kind != UNLINKED:
            return network
        yield
        tighten(self.jobs, network, self.cost)
        yield
        return (yield from linked(self.jobs, network, self.cost, self._memory, self._parameters))

    def _branch(self, branches: Branches, network: Network, metric: np.ndarray) -> Iterator[None]:
        """Close the next branch, or split it."""
        parameters, branch = self._parameters, branches.pop()
        part = restricted(network, branch.windows)
        state = new_subgradient(self.jobs, branch.prices, metric, parameters.branch_step, parameters)
        self.nodes += 1
        yield
        bound = max(branch.bound, (yield from self._price(part, state, parameters.branch_passes)))
        if bound < self.cost:
            yield from self._repair(part)
            bound = max(bound, (yield from self._search(part, parameters.branch_width)))
        if bound < self.cost:
            yield
            branches.split(part, bound)
        self._raise_bound(branches.least_bound())
        yield

    def _price(self, network: Network, state: Subgradient, per_job: int, *, whole: bool = False) -> Bounding:
        """Optimize the prices and prune by them. Only a bound on the `whole` network is one on the block."""
        passes = 1 + per_job * len(self.order) // self._parameters.prunings
        for _ in range(self._parameters.prunings):
            for bound in self._passes(network, state, passes, self.cost):
                if bound >= self.cost:
                    return bound
                if whole:
                    self._raise_bound(bound)
                yield
            tighten(self.jobs, network, self.cost)
            yield
        return bound

    def _passes(self, network: Network, state: Subgradient, passes: int, cutoff: int) -> Iterator[int]:
        """Yields the bound after each slice."""
        work = pass_work(network) + state.metric.size // self._parameters.metric_per_work
        while passes:
            at_once = min(passes, 1 + self._parameters.slice_work // work)
            passes, self._work = passes - at_once, self._work + at_once * work
            yield optimize_prices(network, state, at_once, cutoff)

    def _search(self, bounds: Relaxation, width: int) -> Bounding:
        width, memory, before = min(width, widest(self.jobs, self._memory)), self._memory, self.nodes
        beam = BeamSearch(self.jobs, bounds, self._parameters, cutoff=self.cost, width=width, memory=memory)
        while not beam.advance(self._parameters.slice_work):
            self.nodes = before + beam.nodes
            yield
        self.nodes, self._work = before + beam.nodes, self._work + beam.work
        if (order := beam.order()) is not None:
            self._offer(timed(self.jobs, order)[0], order)
        return beam.bound()

    def _search_whole(self, bounds: Relaxation, width: int) -> Generator[None, None, int]:
        """Returns the work that it took."""
        yield
        before = self._work
        self._raise_bound((yield from self._search(bounds, width)))
        yield
        return self._work - before

    def _offer(self, cost: int, order: np.ndarray) -> None:
        """The cost must never rise: the network holds only what could beat an earlier one."""
        if cost < self.cost:
            self.cost, self.order = cost, order.copy()

    def _raise_bound(self, bound: int) -> None:
        self.bound = max(self.bound, min(self.cost, bound))

    def _repair(self, network: Network) -> Iterator[None]:
        if self._heuristic:
            yield from self._polish(suggested_order(self.jobs, network))

    def _polish(self, order: np.ndarray) -> Iterator[None]:
        if self._heuristic:
            yield from self._anneal(order, short_run(self.jobs, self._parameters), self._parameters.warm)

    def _anneal_beside(self, beam_work: int) -> Iterator[None]:
        work = self._parameters.anneal_share * beam_work
        if self._heuristic and work > short_run(self.jobs, self._parameters):
            yield from self._anneal(self.order, int(work), self._parameters.hot)

    def _anneal(self, start: np.ndarray, work: int, heat: float) -> Iterator[None]:
        self._work += work
        for cost, order in anneal(self.jobs, start, work, heat, self._random, self._parameters):
            self._offer(cost, order)
            yield
