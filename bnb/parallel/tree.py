"""Branch-and-price. A node is a set of windows; a branch splits the window of one job's start."""

import heapq
from dataclasses import dataclass, field

import numpy as np

from bnb.parallel import beam, depth_first
from bnb.parallel.bounds import Windows, eastman_bound, eastman_duals, propagate
from bnb.parallel.generation import generate_columns, new_ascent
from bnb.parallel.heuristics import improve
from bnb.parallel.jobs import Reduced
from bnb.parallel.master import new_master, restart, start_moments
from bnb.parallel.relaxation import Relaxation, price
from bnb.parallel.table import narrow

# Work, in cells of the table, between two looks at the clock.
SLICE = 30_000_000
# Column generation pauses for the beam after this much work, and then whenever its work has doubled.
FIRST_PAUSE = 500_000
# The beam's work for each unit of column generation: more finds schedules sooner, and bounds later.
BEAM_SHARE = 0.5
# The children of one level of the beam, which must fit in a slice.
MOST_CHILDREN = 2**20
# The first radius of the box around the duals, as a share of the gap per job.
RADIUS = 1.0
NODE_RADIUS = 1.0
BRANCH = 0


@dataclass(order=True)
class Node:
    """Ordered by bound, and among equal bounds the newest first: the search dives while the bound holds."""

    bound: int
    age: int
    windows: Windows = field(compare=False)
    duals: np.ndarray = field(compare=False)


class Tree:
    def __init__(self, reduced: Reduced, windows: Windows, relaxation: Relaxation, heuristic: bool) -> None:
        self.reduced, self.search, self.jobs = reduced, reduced.search, reduced.jobs
        self.relaxation, self.heuristic = relaxation, heuristic
        self.master = new_master(self.jobs, self.search.limits.seed)
        self.open = [Node(eastman_bound(self.jobs), 0, windows, eastman_duals(self.jobs))]
        self.created = 0
        # A quarter of the memory is the beam's, and another the open nodes'.
        room = self.search.memory // 4
        self.widest = max(1, min(room // beam.bytes_per_state(self.jobs), MOST_CHILDREN // self.jobs.machines))
        self.most_open = room // (40 * len(self.jobs.time) + 1000)

    def branch_and_price(self) -> str:
        """Search with the table, and return a message if the memory ran out."""
        while self.search.running():
            if len(self.open) > self.most_open:
                return "stopped at the memory limit"
            node = heapq.heappop(self.open)
            self._solve(node)
            if self._alive(node):
                self._branch(node)
            self._report(node)
        return ""

    def price_and_enumerate(self) -> None:
        """Search with the envelope: find the root's duals, then go depth first, with ever wider beams."""
        root = self.open.pop()
        self._solve(root)
        stack, width, pause = depth_first.new_stack(self.jobs), 64, 0
        most_nodes = SLICE // (200 * self.jobs.machines + 4 * len(self.jobs.time))
        while self._alive(root):
            if self.heuristic and self.search.nodes >= pause and width <= self.widest:
                self._run_beam(root, width)
                width, pause = 4 * width, self.search.nodes + width * len(self.jobs.time)
                continue
            found, nodes = depth_first.explore(
                stack, self.relaxation, self.jobs, root.windows, self.reduced.incumbent, most_nodes
            )
            self.search.nodes += nodes
            if found:
                self._offer(stack.starts)
            if stack.level[0] < 0:
                self._raise(root, self.reduced.incumbent)

    def _solve(self, node: Node) -> None:
        """Raise the node's bound by column generation. The relaxation is left priced at its best duals."""
        self.search.nodes += 1
        gap = self.reduced.incumbent - node.bound
        ascent = new_ascent(node.duals, (NODE_RADIUS if node.age else RADIUS) * gap / len(node.duals))
        restart(self.master, self.jobs, node.windows)
        pause = FIRST_PAUSE * (100 if node.age else 1)
        solved, work = False, 0
        while not solved and self._alive(node):
            cutoff = self.relaxation.cutoff(self.reduced.incumbent)
            solved, spent = generate_columns(
                ascent, self.master, self.relaxation, self.jobs, node.windows, cutoff, min(SLICE, pause)
            )
            work += spent
            node.duals = ascent.centre[:-1].copy()
            self._raise(node, self.relaxation.proven(ascent.bound[0]))
            if (solved or work >= pause) and self._alive(node):
                self._exploit(node, work)
                work, pause = 0, 2 * pause

    def _exploit(self, node: Node, work: int) -> None:
        """Use the node's duals to look for a schedule, and to narrow its windows."""
        bound, _ = price(self.relaxation, self.jobs, node.windows, node.duals)
        self._raise(node, self.relaxation.proven(bound))
        if self.heuristic and self._alive(node):
            width = int(BEAM_SHARE * work) // (beam.STATE_WORK * len(node.duals) * self.jobs.machines)
            self._run_beam(node, min(width + 8, self.widest))
        if self.relaxation.tabled and self._alive(node):
            # The other machines cost at least the cheapest path each.
            table = self.relaxation.table
            allowance = self.relaxation.cutoff(self.reduced.incumbent) - bound + table.values[table.origin[0]]
            narrow(table, self.jobs, node.windows, self.relaxation.duals, allowance)
            if not propagate(self.jobs, node.windows):
                self._raise(node, self.reduced.incumbent)

    def _run_beam(self, node: Node, width: int) -> None:
        states, finished = beam.new_beam(self.jobs, width), False
        cutoff = self.relaxation.cutoff(self.reduced.incumbent)
        while not finished:
            if self.search.stopped():
                return
            finished, _ = beam.advance(states, self.relaxation, self.jobs, node.windows, cutoff, SLICE)
        if states.count[0]:
            self._offer(beam.best_starts(states))
        self._raise(node, self.relaxation.proven(states.least_dropped[0]))

    def _branch(self, node: Node) -> None:
        """Split the window of the job whose starts in the LP differ most, at their mean."""
        earliest, latest = node.windows.earliest, node.windows.latest
        if np.array_equal(earliest, latest):
            self._offer(earliest)
            self._raise(node, self.reduced.incumbent)
            return
        mean, spread = np.zeros((2, len(earliest)))
        start_moments(self.master, self.jobs, mean, spread)
        self._offer(mean)
        score = [spread, spread * self.jobs.weight, spread * self.jobs.time, (spread > 0.01) * np.arange(len(mean), 0, -1), (spread > 0.01) * np.arange(len(mean)), spread * self.jobs.time * self.jobs.weight][BRANCH]
        job = np.argmax(np.where(earliest < latest, np.nan_to_num(score), -1))
        split = int(np.clip(np.nan_to_num(mean[job]), earliest[job], latest[job] - 1))
        early, late = node.windows.copy(), node.windows.copy()
        early.latest[job], late.earliest[job] = split, split + 1
        for windows in (late, early):
            if propagate(self.jobs, windows):
                self.created += 1
                heapq.heappush(self.open, Node(node.bound, -self.created, windows, node.duals))
        node.bound = self.reduced.incumbent  # its children stand for it

    def _offer(self, starts: np.ndarray) -> None:
        machine_of = self.reduced.offer_starts(starts)
        if self.heuristic:
            improve(self.reduced, machine_of)

    def _alive(self, node: Node) -> bool:
        return node.bound < self.reduced.incumbent and self.search.running()

    def _raise(self, node: Node, bound: int) -> None:
        node.bound = max(node.bound, bound)
        self._report(node)

    def _report(self, current: Node) -> None:
        self.reduced.raise_bound(min(current.bound, self.open[0].bound) if self.open else current.bound)
