"""The work at a node where paths take or skip the jobs in ratio order."""

from functools import cached_property

import numpy as np

from bnb.parallel.arrays import Reduced, proven
from bnb.parallel.exact.branching import children, widest_spread
from bnb.parallel.exact.dominance import propagate
from bnb.parallel.exact.lbfgs import Flow, Lbfgs, fluid_by_ratio
from bnb.parallel.exact.nodes import Node, NodeSolver
from bnb.parallel.exact.ratio.column_generation import generate_columns, new_box
from bnb.parallel.exact.ratio.master import Master, master_bytes, new_master, restart, start_moments
from bnb.parallel.exact.ratio.relaxation import Relaxation, price
from bnb.parallel.exact.ratio.smoothing import ascend, coarse_duals
from bnb.parallel.exact.ratio.table import narrow
from bnb.parallel.heuristics.driver import Heuristics


class RatioSolver(NodeSolver):
    def __init__(self, reduced: Reduced, relaxation: Relaxation, heuristics: Heuristics | None) -> None:
        super().__init__(reduced, heuristics)
        self.relaxation, self.margin, self.fluid = relaxation, relaxation.margin, fluid_by_ratio(self.jobs)
        self.has_lp = master_bytes(len(self.jobs.time), self.parameters) <= reduced.room

    def ascend(self, node: Node, cutoff: float, lbfgs: Lbfgs, budget: int) -> tuple[bool, int]:
        return ascend(self.relaxation.table, self.jobs, node.windows, cutoff, lbfgs, budget)

    def price(self, node: Node) -> float:
        return price(self.relaxation, node.windows, node.duals)[0]

    def run_beam(self, node: Node, heuristics: Heuristics, work: float) -> int:
        return heuristics.run_beam(self.relaxation, node.windows, heuristics.width_for(work))

    def narrow(self, node: Node, gap: float) -> None:
        if self.relaxation.tabled:
            table = self.relaxation.table
            narrow(table, self.jobs, node.windows, self.relaxation.duals, gap + table.values[table.origin[0]])
            if not propagate(self.jobs, node.windows):
                self.close(node)

    def branch(self, node: Node, flow: Flow) -> list[Node]:
        self.reduced.offer_starts(flow.mean)
        return children(self.jobs, node, widest_spread(node.windows, flow))

    def solve(self, node: Node) -> Flow | None:
        """Column generation finishes what the ascent can't, once the tree has grown."""
        flow, stalled = self.smooth(node)
        use_lp = self.has_lp and len(self.jobs.time) <= self.parameters.most_lp_jobs_in_tree
        if stalled and use_lp and self.search.nodes > self.parameters.nodes_without_lp and self.alive(node):
            return self.generate(node)
        return flow

    def smooth_coarsely(self, node: Node) -> None:
        """Without a table: ascend on rounded times, for as long as that raises the true bound."""
        best, best_bound = node.duals, -np.inf
        heat = self.parameters.root_temperature * self.gap_per_job(node)
        for duals, work in coarse_duals(self.reduced, node.windows, heat):
            node.duals = duals
            bound = self.use_duals(node, work)
            if bound <= best_bound or not self.alive(node):
                break
            best, best_bound = duals, bound
        node.duals = best

    def generate(self, node: Node) -> Flow:
        """Solve the master LP by column generation, and return its solution."""
        box = new_box(node.duals, self.gap_per_job(node), self.parameters)
        restart(self._master, self.jobs, node.windows)
        solved, work, pause = False, 0, self.parameters.first_pause
        while not solved and self.alive(node):
            cutoff = self.cutoff
            budget = min(self.parameters.slice_work, pause)
            solved, spent = generate_columns(box, self._master, self.relaxation, node.windows, cutoff, budget)
            node.duals, work, self.work = box.centre[:-1].copy(), work + spent, self.work + spent
            self.raise_bound(node, proven(box.bound[0], self.margin))
            if solved or work >= pause:
                self.use_duals(node, work)
                pause *= 2
        flow = Flow(node.duals, *np.zeros((4, len(node.duals))))
        start_moments(self._master, self.jobs, flow.mean, flow.spread)
        return flow

    @cached_property
    def _master(self) -> Master:
        return new_master(self.jobs, self.search.limits.seed, self.parameters)
