"""The work at one node: find good duals, and use them to bound it, to narrow it and to find schedules."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bnb.limits import MAX_COST
from bnb.parallel import beam
from bnb.parallel.bounds import Windows, propagate
from bnb.parallel.coarse import coarse_duals
from bnb.parallel.generation import generate_columns, new_ascent
from bnb.parallel.heuristics import improve
from bnb.parallel.jobs import Reduced
from bnb.parallel.master import Master, master_bytes, new_master, restart, start_moments
from bnb.parallel.relaxation import Relaxation, price
from bnb.parallel.smoothing import Flow, cool
from bnb.parallel.table import SLICE, narrow

# The first temperature, in gaps per job. A branch may raise the bound by far more than the gap, and an
# ascent that starts too cold crawls.
ROOT_HEAT, NODE_HEAT = 1.0, 10.0
# Cooling ends when it could add no more than this share of the gap to the bound.
GAP_SHARE = 0.05
# An ascent that misses the cover of the jobs by this much, as a root mean square, has stalled.
STALLED = 0.2
# Column generation pauses for the beam after this much work, and then whenever its work has doubled.
FIRST_PAUSE = 5_000_000
# The beam's work for each unit spent on the duals: more finds schedules sooner, and bounds later.
BEAM_SHARE = 0.2
NARROWEST_BEAM = 8
# The children of one level of the beam, which must fit in a slice.
MOST_CHILDREN = 2**20


@dataclass(order=True)
class Node:
    """Ordered by bound, and among equal bounds the newest first: the search dives while the bound holds."""

    bound: int
    age: int  # 0 at the root, and falling
    windows: Windows = field(compare=False)
    duals: np.ndarray = field(compare=False)


class NodeSolver:
    """The table or envelope, the LP and the beam may each take a quarter of the memory."""

    def __init__(self, reduced: Reduced, relaxation: Relaxation, heuristic: bool) -> None:
        self.reduced, self.search, self.jobs = reduced, reduced.search, reduced.jobs
        self.relaxation, self.heuristic = relaxation, heuristic
        self.bound_elsewhere = MAX_COST  # the least bound of the other open nodes
        self.work = 0  # on the duals of all nodes
        room = self.search.memory // 4
        self.has_lp = master_bytes(len(self.jobs.time)) <= room
        self.widest = min(room // beam.bytes_per_state(self.jobs), MOST_CHILDREN // self.jobs.machines)

    def alive(self, node: Node) -> bool:
        return node.bound < self.reduced.incumbent and self.search.running()

    def raise_bound(self, node: Node, bound: int) -> None:
        node.bound = max(node.bound, bound)
        self.reduced.raise_bound(min(node.bound, self.bound_elsewhere))

    def close(self, node: Node) -> None:
        self.raise_bound(node, self.reduced.incumbent)

    def smooth(self, node: Node) -> tuple[Flow | None, bool]:
        """Ascend at falling temperatures. Returns the last sound flow, and whether a later ascent stalled."""
        heat = (NODE_HEAT if node.age else ROOT_HEAT) * self._gap_per_job(node)
        sound, work = None, 0
        table, cutoff = self.relaxation.table, self.relaxation.cutoff(self.reduced.incumbent)
        for flow, spent in cool(self.search, self.jobs, table, node.windows, node.duals, heat, cutoff):
            node.duals, work, self.work = flow.duals, work + spent, self.work + spent
            bound = self.use_duals(node, work)
            if sound and np.mean(flow.uncovered**2) > STALLED**2:
                return sound, True
            sound = flow
            estimate = self.jobs.weight @ (flow.mean * (1 - flow.uncovered)) + flow.duals @ flow.uncovered
            if not self.alive(node) or estimate - bound < GAP_SHARE * (self.reduced.incumbent - 1 - bound):
                break
        return sound, False

    def smooth_coarsely(self, node: Node) -> None:
        """Without a table: ascend on rounded times, for as long as that raises the true bound."""
        best, best_bound = node.duals, -np.inf
        heat = ROOT_HEAT * self._gap_per_job(node)
        for duals, work in coarse_duals(self.search, self.jobs, node.windows, heat):
            node.duals = duals
            bound = self.use_duals(node, work)
            if bound <= best_bound or not self.alive(node):
                break
            best, best_bound = duals, bound
        node.duals = best

    def generate(self, node: Node) -> Flow:
        """Solve the master LP by column generation, and return its solution."""
        ascent = new_ascent(node.duals, self._gap_per_job(node))
        restart(self._master, self.jobs, node.windows)
        solved, work, pause = False, 0, FIRST_PAUSE
        while not solved and self.alive(node):
            cutoff = self.relaxation.cutoff(self.reduced.incumbent)
            solved, spent = generate_columns(
                ascent, self._master, self.relaxation, self.jobs, node.windows, cutoff, min(SLICE, pause)
            )
            node.duals, work, self.work = ascent.centre[:-1].copy(), work + spent, self.work + spent
            self.raise_bound(node, self.relaxation.proven(ascent.bound[0]))
            if solved or work >= pause:
                self.use_duals(node, work)
                pause *= 2
        flow = Flow(node.duals, *np.zeros((3, len(node.duals))))
        start_moments(self._master, self.jobs, flow.mean, flow.spread)
        return flow

    def use_duals(self, node: Node, work: int) -> float:
        """Price the node's duals, run a beam in proportion to their `work`, and narrow the windows."""
        relaxation = self.relaxation
        bound, _ = price(relaxation, self.jobs, node.windows, node.duals)
        self.raise_bound(node, relaxation.proven(bound))
        if self.heuristic and work and self.alive(node):
            states = int(BEAM_SHARE * work) // (beam.STATE_WORK * self.jobs.machines)
            self.run_beam(node, NARROWEST_BEAM + states // len(node.duals))
        if relaxation.tabled and self.alive(node):
            # Each of the other machines costs at least the cheapest path.
            cheapest = relaxation.table.values[relaxation.table.origin[0]]
            allowance = relaxation.cutoff(self.reduced.incumbent) - bound + cheapest
            narrow(relaxation.table, self.jobs, node.windows, relaxation.duals, allowance)
            if not propagate(self.jobs, node.windows):
                self.close(node)
        return bound

    def run_beam(self, node: Node, width: int) -> None:
        """The relaxation must have been priced on the node's windows."""
        states, finished = beam.new_beam(self.jobs, max(1, min(width, self.widest))), False
        cutoff = self.relaxation.cutoff(self.reduced.incumbent)
        while not finished:
            if self.search.stopped():
                return
            finished = beam.advance(states, self.relaxation, self.jobs, node.windows, cutoff, SLICE)
        if states.size[0]:
            self.offer(beam.best_starts(states))
        self.raise_bound(node, self.relaxation.proven(states.least_dropped[0]))

    def offer(self, starts: np.ndarray) -> None:
        machine_of = self.reduced.offer_starts(starts)
        if self.heuristic:
            improve(self.reduced, machine_of)

    @cached_property
    def _master(self) -> Master:
        return new_master(self.jobs, self.search.limits.seed)

    def _gap_per_job(self, node: Node) -> float:
        return max(1, self.reduced.incumbent - node.bound) / len(node.duals)
