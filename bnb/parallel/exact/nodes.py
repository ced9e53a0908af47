"""The work at one node: find good duals, and use them to bound it, to narrow it and to find schedules."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from bnb.parallel.arrays import Reduced, proven
from bnb.parallel.exact.dominance import Windows
from bnb.parallel.exact.lbfgs import Flow, Fluid, Lbfgs, cool
from bnb.parallel.heuristics.driver import Heuristics
from bnb.problem.limits import MAX_COST


@dataclass(order=True)
class Node:
    """Ordered by bound, and among equal bounds the newest first: the search dives while the bound holds."""

    bound: int
    age: int  # 0 at the root, and falling
    windows: Windows = field(compare=False)
    duals: np.ndarray = field(compare=False)
    network: Any = field(compare=False, default=None)  # with slack: the paths that are left


class NodeSolver(ABC):
    """All that doesn't depend on how a machine's paths are priced. A subclass says that."""

    margin: float  # by how much a computed bound may exceed the true one
    fluid: Fluid

    def __init__(self, reduced: Reduced, heuristics: Heuristics | None) -> None:
        self.reduced, self.search, self.jobs = reduced, reduced.search, reduced.jobs
        self.heuristics, self.parameters = heuristics, reduced.parameters
        self.bound_elsewhere = MAX_COST  # the least bound of the other open nodes
        self.work = 0  # on the duals of all nodes

    @abstractmethod
    def ascend(self, node: Node, cutoff: float, lbfgs: Lbfgs, budget: int) -> tuple[bool, int]:
        """Ascend for about `budget`. Returns whether the ascent has ended, and the work."""

    @abstractmethod
    def price(self, node: Node) -> float:
        """The bound of the node's duals. The next two methods use what this leaves behind."""

    @abstractmethod
    def run_beam(self, node: Node, heuristics: Heuristics, work: float) -> int:
        """Run a beam in proportion to the `work` on the duals, and return the bound that it proves."""

    @abstractmethod
    def narrow(self, node: Node, gap: float) -> None:
        """Each of the other machines costs at least the cheapest path, so none exceeds it by over `gap`."""

    @abstractmethod
    def branch(self, node: Node, flow: Flow) -> list[Node]:
        """Children that share out the node's schedules."""

    def solve(self, node: Node) -> Flow | None:
        """Bound the node, and return a flow to branch on if it stays open."""
        return self.smooth(node)[0]

    def revisit(self, root: Node) -> None:
        """A wide beam at the root may find or prove at once what the tree would take many nodes for."""
        self.bound_elsewhere = self.reduced.incumbent
        self.use_duals(root, self.parameters.root_beam_share * self.work)

    @property
    def cutoff(self) -> float:
        return self.reduced.cutoff(self.margin)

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
        heat *= self.gap_per_job(node)
        ascend = partial(self.ascend, node, self.cutoff)
        for flow, spent in cool(self.reduced, ascend, self.fluid, node.duals, heat, parameters):
            node.duals, work, self.work = flow.duals, work + spent, self.work + spent
            estimate = self.jobs.weight @ (flow.late * (1 - flow.uncovered)) + flow.duals @ flow.uncovered
            bound = self.use_duals(node, work)
            if sound and np.mean(flow.uncovered**2) > parameters.stalled_cover**2:
                return sound, True
            sound = flow
            gap = self.reduced.incumbent - 1 - bound
            if not self.alive(node) or estimate - bound < parameters.cooling_gap_share * gap:
                break
        return sound, False

    def use_duals(self, node: Node, work: float) -> float:
        """Price the node's duals, run a beam in proportion to their `work`, and narrow the node."""
        bound = self.price(node)
        self.raise_bound(node, proven(bound, self.margin))
        if self.heuristics and work and self.alive(node):
            self.raise_bound(node, self.run_beam(node, self.heuristics, work))
        if self.alive(node):
            self.narrow(node, self.cutoff - bound)
        return bound

    def offer(self, starts: np.ndarray) -> None:
        schedule = self.reduced.offer_starts(starts)
        if self.heuristics:
            self.heuristics.improve(schedule)

    def gap_per_job(self, node: Node) -> float:
        return max(1, self.reduced.incumbent - node.bound) / len(node.duals)
