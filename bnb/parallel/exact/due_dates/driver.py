"""The exact search with slack: price time, then branch-and-price on the network, or else go depth first."""

from dataclasses import replace
from functools import partial

import numpy as np

from bnb.parallel.arrays import Reduced, proven
from bnb.parallel.exact.dominance import root_windows
from bnb.parallel.exact.driver import branch_and_price
from bnb.parallel.exact.due_dates.network import (
    ARC_BYTES,
    BUILDING_BYTES,
    CELL_BYTES,
    VERTEX_BYTES,
    new_network,
)
from bnb.parallel.exact.due_dates.nodes import NetworkSolver
from bnb.parallel.exact.due_dates.time_prices import (
    ascend,
    fluid_periods,
    new_time_prices,
    price_time,
    rounding_margin,
    time_prices_on,
)
from bnb.parallel.exact.due_dates.tree import explore, new_tree
from bnb.parallel.exact.lbfgs import cool
from bnb.parallel.exact.nodes import Node
from bnb.parallel.heuristics.driver import Heuristics


class DueDateSearch:
    def __init__(self, reduced: Reduced, heuristics: Heuristics | None) -> None:
        self.reduced, self.search, self.jobs = reduced, reduced.search, reduced.jobs
        self.heuristics, self.parameters = heuristics, reduced.parameters
        # The depth-first search holds a double for each job and period.
        self.most_job_periods = min(self.parameters.most_job_periods, reduced.room // 8)
        periods = min(self.parameters.most_periods, self.most_job_periods // len(self.jobs.time))
        self.prices, self.margin, self.bound = new_time_prices(self.jobs, max(2, periods)), 0.0, -np.inf
        self.most_arcs = min(self.parameters.most_arcs, reduced.room // BUILDING_BYTES)

    def run(self) -> str:
        """Returns a message if there is one."""
        search, parameters, count = self.search, self.parameters, len(self.jobs.time)
        search.details["pricing"] = "time"
        self.bound_root()
        if self.heuristics and search.running():
            self.heuristics.anneal(np.argsort(self.prices.mean + self.jobs.time / 2, kind="stable"), work=0)
        cells = count * (self.prices.most_end + 1)
        if count <= parameters.most_jobs and cells <= self.most_arcs:
            if cells > parameters.cells_per_jobs_4 * count**4:
                self.depth_first(parameters.nodes_per_cell * cells)
            if search.running() and (root := self.network_root()):
                search.details["pricing"] = "network"
                solver = NetworkSolver(self.reduced, root, self.prices.mean, self.heuristics)
                return branch_and_price(solver, root)
        if count > parameters.depth_first_jobs:
            self.refine_prices()
        self.depth_first(np.inf)
        return ""

    def bound_root(self) -> None:
        """Each better incumbent may cap the weights further."""
        self.price_time()
        while self.search.running() and self.reduced.cap_weights():
            self.price_time()

    def price_time(self) -> None:
        self._ascend_from(np.zeros(len(self.prices.worth) - 1))

    def refine_prices(self) -> None:
        """Halve the periods until they are short beside a job. Each grid starts from the last's prices."""
        jobs, parameters = self.jobs, self.parameters
        shortest = max(1, jobs.time.mean() / parameters.periods_per_job)
        while self.search.running() and 2**self.prices.shift > shortest:
            coarse, finer = self.prices, time_prices_on(jobs, self.prices.shift - 1)
            if len(finer.worth) * len(jobs.time) > self.most_job_periods:
                return
            self.prices = finer
            self._ascend_from(np.repeat(-np.diff(coarse.worth) / 2, 2)[: len(finer.worth) - 1])

    def _ascend_from(self, period_prices: np.ndarray) -> None:
        """Ascend at falling temperatures. The jobs' starts in each ascent give a schedule."""
        reduced, prices, jobs = self.reduced, self.prices, self.jobs
        self._use_prices(period_prices)
        heat = self.parameters.price_temperature * max(1, reduced.incumbent - self.bound) / len(jobs.time)
        parameters = replace(self.parameters, most_ascents=self.parameters.price_ascents)
        on_prices = partial(ascend, prices, jobs, np.inf)
        for flow, _ in cool(reduced, on_prices, fluid_periods(prices, jobs), period_prices, heat, parameters):
            reduced.offer_starts(prices.mean + jobs.time / 2)
            self._use_prices(flow.duals)
            if not self.search.running():
                return
        reduced.offer_starts(prices.mean + jobs.time / 2)  # of an ascent that the clock cut off

    def network_root(self) -> Node | None:
        """The root, unless its network is too large."""
        windows, gap = root_windows(self.jobs), self.reduced.cutoff(self.margin) - self.bound
        network = new_network(self.jobs, windows, self.prices, gap, self.most_arcs, self.search)
        if not network:
            return None
        cells = len(self.jobs.time) * (self.prices.most_end + 1)
        size = ARC_BYTES * len(network.tail) + VERTEX_BYTES * len(network.job) + CELL_BYTES * cells
        if size > self.reduced.room:
            return None
        return Node(proven(self.bound, self.margin), 0, windows, self.prices.duals[:-1], network)

    def depth_first(self, most_nodes: float) -> None:
        """Search about so many nodes, with ever longer annealing in between."""
        reduced, search, parameters, count = self.reduced, self.search, self.parameters, len(self.jobs.time)
        tree, work, next_annealing = new_tree(self.jobs, self.prices), 0, float(parameters.slice_work)
        node_work = parameters.precedence_work * (count + self.jobs.machines)
        per_slice = max(1, int(min(most_nodes, parameters.slice_work // node_work)))
        while search.running() and search.nodes < most_nodes:
            if self.heuristics and work >= next_annealing:
                self.heuristics.anneal(reduced.best_order(), work * count / parameters.depth_first_jobs)
                next_annealing = parameters.root_beam_growth * work
                continue
            cutoff = reduced.cutoff(self.margin)
            found, nodes = explore(tree, self.jobs, self.prices, reduced.incumbent, cutoff, per_slice)
            search.nodes, work = search.nodes + nodes, work + nodes * node_work
            if found:
                reduced.offer_starts(tree.starts)
            if tree.level[0] < 0:
                reduced.raise_bound(reduced.incumbent)

    def _use_prices(self, period_prices: np.ndarray) -> None:
        self.bound = price_time(self.prices, self.jobs, period_prices, 0.0)
        self.margin = rounding_margin(self.prices, self.jobs)
        self.reduced.raise_bound(proven(self.bound, self.margin))
