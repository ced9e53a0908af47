"""The exact search with slack: price time, then branch-and-price on the network, or else go depth first."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from bnb.parallel.arrays import SLICE, in_slices, proven
from bnb.parallel.exact.dominance import end_range, root_windows
from bnb.parallel.exact.driver import MOST_JOBS, branch_and_price
from bnb.parallel.exact.due_dates import time_prices
from bnb.parallel.exact.due_dates.network import build_network
from bnb.parallel.exact.due_dates.nodes import NetworkSolver
from bnb.parallel.exact.due_dates.tree import explore, new_tree
from bnb.parallel.exact.lbfgs import Preconditioner, cooling
from bnb.parallel.exact.nodes import Node, NodeParameters
from bnb.parallel.heuristics.driver import Heuristics
from bnb.search.parameters import Group, number, switch
from bnb.search.scheduler import Slices

TEMPERATURE, ASCENTS = 0.3, 7  # the first smoothing of the prices, in gaps per job; later ascents gain little
MOST_JOB_PERIODS = 4_000_000  # jobs x periods: one pass over them must fit in a slice or two
DEPTH_FIRST_JOBS = 30  # about the most that depth first proves
NODE_WORK = 4  # of one job or machine in a node of that search
PERIODS_PER_JOB = 4  # with more jobs and no network, periods are halved until a mean job spans so many


@dataclass(frozen=True)
class DueDateParameters(Group):
    time_price_bound: bool = switch("with due dates, the first bound and schedules")
    refined_prices: bool = switch("price shorter periods of time where no network fits")
    periods: int = number(64, 2, 4096, "at most so many prices of time at first")
    network_arcs: int = number(20_000_000, 0, 20_000_000, "a larger network gives way to depth first")


class DueDateSearch:
    def __init__(self, heuristics: Heuristics, nodes: NodeParameters, parameters: DueDateParameters) -> None:
        self.heuristics, self.node_parameters = heuristics, nodes
        self.reduced, self.search, self.jobs = heuristics.reduced, heuristics.reduced.search, heuristics.jobs
        self.parameters, self.is_depth_first = parameters, False
        self.search.details["pricing"] = "time"
        # The depth-first search holds a double for each job and period.
        self._most_periods = max(2, min(MOST_JOB_PERIODS, self.reduced.memory // 8) // len(self.jobs.time))
        shift = (end_range(self.jobs)[1] // min(parameters.periods, self._most_periods)).bit_length()
        self.prices, self.margin, self.bound = time_prices.new_time_prices(self.jobs, shift), 0.0, -np.inf

    def bound_by_time_prices(self) -> Slices:
        """The schedules that come with the prices may cap the weights, which calls for new prices."""
        yield from self._ascend_from(np.zeros(self.prices.periods))
        while self.reduced.cap_weights():
            yield from self._ascend_from(np.zeros(self.prices.periods))

    def slices(self) -> Slices:
        """Branch-and-price on the starts that the prices leave, or depth first if those are too many."""
        jobs, prices, network = self.jobs, self.prices, None
        if len(jobs.time) <= MOST_JOBS:
            fixing, most_arcs = self.node_parameters.reduced_cost_fixing, self.parameters.network_arcs
            gap = self.reduced.cutoff(self.margin) - self.bound if fixing else np.inf
            network = yield from build_network(jobs, prices, gap, most_arcs, self.reduced.memory)
        if network:
            self.search.details["pricing"] = "network"
            root = Node(proven(self.bound, self.margin), 0, root_windows(jobs), prices.duals[:-1])
            solver = NetworkSolver(self.heuristics, self.node_parameters, network, prices)
            del network  # the solver narrows it, which frees its memory
            yield from branch_and_price(solver, root)
            return
        if self.parameters.refined_prices and len(jobs.time) > DEPTH_FIRST_JOBS:
            yield from self._refine_prices()
        yield from self._depth_first()

    def _refine_prices(self) -> Slices:
        """Halve the periods until they are short beside a job. Each ascent starts from the last prices."""
        shortest = max(1, self.jobs.time.mean() / PERIODS_PER_JOB)
        while 2**self.prices.shift > shortest and 2 * self.prices.periods <= self._most_periods:
            halves = np.repeat(-np.diff(self.prices.potential) / 2, 2)
            self.prices = time_prices.new_time_prices(self.jobs, self.prices.shift - 1)
            yield from self._ascend_from(halves[: self.prices.periods])

    def _ascend_from(self, period_prices: np.ndarray) -> Slices:
        """Ascend at falling temperatures. The jobs' mean starts on the way give schedules."""
        reduced, prices, jobs = self.reduced, self.prices, self.jobs
        yield from self._use_prices(period_prices)
        temperature = TEMPERATURE * max(1, reduced.incumbent - self.bound) / len(jobs.time)
        zeros = np.zeros(prices.periods)
        identity = Preconditioner(np.arange(prices.periods), zeros, zeros, jobs.machines)
        ascents = cooling(period_prices, temperature, identity)
        for lbfgs in islice(ascents, ASCENTS if self.parameters.time_price_bound else 0):
            for work in in_slices(time_prices.ascend, prices, jobs, lbfgs):
                reduced.offer_starts(prices.mean + jobs.time / 2)
                yield work
            yield from self._use_prices(lbfgs.best.duals)

    def _use_prices(self, period_prices: np.ndarray) -> Slices:
        self.bound = time_prices.price_time(self.prices, self.jobs, period_prices, 0.0)
        self.margin = time_prices.rounding_margin(self.prices, self.jobs)
        self.reduced.raise_bound(proven(self.bound, self.margin))
        yield len(self.jobs.time) * self.prices.periods

    def _depth_first(self) -> Slices:
        reduced, jobs, self.is_depth_first = self.reduced, self.jobs, True
        tree, node_work = new_tree(jobs, self.prices), NODE_WORK * (len(jobs.time) + jobs.machines)
        while not self.search.proven:
            cutoff, most_nodes = reduced.cutoff(self.margin), max(1, SLICE // node_work)
            found, nodes = explore(tree, jobs, self.prices, reduced.incumbent, cutoff, most_nodes)
            self.search.nodes += nodes
            if found:
                reduced.offer_starts(tree.starts)
            if tree.level[0] < 0:
                reduced.raise_bound(reduced.incumbent)
            yield nodes * node_work
