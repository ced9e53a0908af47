"""The work at one node: find good duals, and use them to bound it, to narrow it and to find schedules."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bnb.parallel.arrays import Reduced
from bnb.parallel.exact.column_generation import generate_columns, new_box
from bnb.parallel.exact.dominance import Windows, propagate
from bnb.parallel.exact.master import Master, master_bytes, new_master, restart, start_moments
from bnb.parallel.exact.relaxation import Relaxation, price
from bnb.parallel.exact.smoothing import Flow, coarse_duals, cool
from bnb.parallel.exact.table import narrow
from bnb.parallel.heuristics.driver import Heuristics
from bnb.problem.limits import MAX_COST


@dataclass(order=True)
class Node:
    """Ordered by bound, and among equal bounds the newest first: the search dives while the bound holds."""

    bound: int
    age: int  # 0 at the root, and falling
    windows: Windows = field(compare=False)
    duals: np.ndarray = field(compare=False)


class NodeSolver:
    def __init__(self, reduced: Reduced, relaxation: Relaxation, heuristics: Heuristics | None) -> None:
        self.reduced, self.search, self.jobs = reduced, reduced.search, reduced.jobs
        self.relaxation, self.heuristics, self.parameters = relaxation, heuristics, reduced.parameters
        self.bound_elsewhere = MAX_COST  # the least bound of the other open nodes
        self.work = 0  # on the duals of all nodes
        self.has_lp = master_bytes(len(self.jobs.time), self.parameters) <= reduced.room

    def alive(self, node: Node) -> bool:
        return node.bound < self.reduced.incumbent and self.search.running()

    def raise_bound(self, node: Node, bound: int) -> None:
        node.bound = max(node.bound, bound)
        self.reduced.raise_bound(min(node.bound, self.bound_elsewhere))

    def close(self, node: Node) -> None:
        self.raise_bound(node, self.reduced.incumbent)

    def smooth(self, node: Node) -> tuple[Flow | None, bool]:
        """Ascend at falling temperatures. Returns the last sound flow, and whether a later ascent stalled."""
        parameters, sound, work = self.parameters, None, 0
        heat = parameters.node_temperature if node.age else parameters.root_temperature
        heat *= self._gap_per_job(node)
        table, cutoff = self.relaxation.table, self.relaxation.cutoff(self.reduced.incumbent)
        for flow, spent in cool(self.reduced, table, self.jobs, node.windows, node.duals, heat, cutoff):
            node.duals, work, self.work = flow.duals, work + spent, self.work + spent
            bound = self.use_duals(node, work)
            if sound and np.mean(flow.uncovered**2) > parameters.stalled_cover**2:
                return sound, True
            sound = flow
            estimate = self.jobs.weight @ (flow.mean * (1 - flow.uncovered)) + flow.duals @ flow.uncovered
            gap = self.reduced.incumbent - 1 - bound
            if not self.alive(node) or estimate - bound < parameters.cooling_gap_share * gap:
                break
        return sound, False

    def smooth_coarsely(self, node: Node) -> None:
        """Without a table: ascend on rounded times, for as long as that raises the true bound."""
        best, best_bound = node.duals, -np.inf
        heat = self.parameters.root_temperature * self._gap_per_job(node)
        for duals, work in coarse_duals(self.reduced, node.windows, heat):
            node.duals = duals
            bound = self.use_duals(node, work)
            if bound <= best_bound or not self.alive(node):
                break
            best, best_bound = duals, bound
        node.duals = best

    def generate(self, node: Node) -> Flow:
        """Solve the master LP by column generation, and return its solution."""
        box = new_box(node.duals, self._gap_per_job(node), self.parameters)
        restart(self._master, self.jobs, node.windows)
        solved, work, pause = False, 0, self.parameters.first_pause
        while not solved and self.alive(node):
            cutoff = self.relaxation.cutoff(self.reduced.incumbent)
            budget = min(self.parameters.slice_work, pause)
            solved, spent = generate_columns(box, self._master, self.relaxation, node.windows, cutoff, budget)
            node.duals, work, self.work = box.centre[:-1].copy(), work + spent, self.work + spent
            self.raise_bound(node, self.relaxation.proven(box.bound[0]))
            if solved or work >= pause:
                self.use_duals(node, work)
                pause *= 2
        flow = Flow(node.duals, *np.zeros((3, len(node.duals))))
        start_moments(self._master, self.jobs, flow.mean, flow.spread)
        return flow

    def use_duals(self, node: Node, work: float) -> float:
        """Price the node's duals, run a beam in proportion to their `work`, and narrow the windows."""
        relaxation, heuristics = self.relaxation, self.heuristics
        bound, _ = price(relaxation, node.windows, node.duals)
        self.raise_bound(node, relaxation.proven(bound))
        if heuristics and work and self.alive(node):
            self.raise_bound(node, heuristics.run_beam(relaxation, node.windows, heuristics.width_for(work)))
        if relaxation.tabled and self.alive(node):
            self.narrow(node, relaxation.cutoff(self.reduced.incumbent) - bound)
        return bound

    def narrow(self, node: Node, gap: float) -> None:
        """Each of the other machines costs at least the cheapest path, so none exceeds it by over `gap`."""
        table = self.relaxation.table
        narrow(table, self.jobs, node.windows, self.relaxation.duals, gap + table.values[table.origin[0]])
        if not propagate(self.jobs, node.windows):
            self.close(node)

    def offer(self, starts: np.ndarray) -> None:
        machine_of = self.reduced.offer_starts(starts)
        if self.heuristics:
            self.heuristics.improve(machine_of)

    @cached_property
    def _master(self) -> Master:
        return new_master(self.jobs, self.search.limits.seed, self.parameters)

    def _gap_per_job(self, node: Node) -> float:
        return max(1, self.reduced.incumbent - node.bound) / len(node.duals)
