"""The work at a node where paths run through the arc-time-indexed network."""

import math
from dataclasses import replace

import numpy as np

from bnb.parallel.arrays import Reduced, proven
from bnb.parallel.exact.branching import children, widest_spread
from bnb.parallel.exact.dominance import propagate
from bnb.parallel.exact.due_dates.network import START_SHARE, ascend, narrowed, new_labels, price_network
from bnb.parallel.exact.lbfgs import Flow, Fluid, Lbfgs
from bnb.parallel.exact.nodes import Node, NodeSolver
from bnb.parallel.heuristics.driver import Heuristics
from bnb.parallel.heuristics.network_beam import new_paths


class NetworkSolver(NodeSolver):
    def __init__(
        self, reduced: Reduced, root: Node, starts: np.ndarray, heuristics: Heuristics | None
    ) -> None:
        """`starts` tell roughly when each job runs."""
        super().__init__(reduced, heuristics)
        self.parameters = replace(
            self.parameters,
            history=self.parameters.network_history,
            keep_history=True,
            diagonal=self.parameters.network_diagonal,
            cooling_gap_share=self.parameters.network_gap_share,
        )
        jobs, end = self.jobs, float(root.windows.most[-1])
        self.largest_duals = jobs.weight * end + jobs.time * float(jobs.weight.sum())
        # A vertex costs or earns at most twice its largest dual, and a path's times add up to `end` at most.
        magnitude = (
            2 * jobs.machines * end * np.max(self.largest_duals / jobs.time) + self.largest_duals.sum()
        )
        # Duals are rounded to multiples of this, and costs down to them: every sum is then exact in doubles.
        self.quantum, self.margin = 2.0 ** (math.frexp(magnitude)[1] - 51), 0.0
        self.labels = new_labels(root.network, cost_unit=math.ceil(self.quantum))
        self.root, self.fluid = root, self._fluid(starts)
        self.bound = 0.0  # as last priced
        self.held = 0  # bytes, in the networks of the open nodes

    def ascend(self, node: Node, cutoff: float, lbfgs: Lbfgs, budget: int) -> tuple[bool, int]:
        return ascend(node.network, self.labels, self.jobs, node.windows, cutoff, lbfgs, budget)

    def price(self, node: Node) -> float:
        duals = np.fmax(-self.largest_duals, np.fmin(node.duals, self.largest_duals))
        duals = np.rint(duals / self.quantum) * self.quantum
        self.bound = price_network(node.network, self.labels, self.jobs, node.windows, duals, 0.0)
        return self.bound

    def run_beam(self, node: Node, heuristics: Heuristics, work: float) -> int:
        paths = new_paths(self.jobs, node.network, self.labels)
        return proven(heuristics.run_network_beam(paths, self.bound, self.cutoff, work), self.margin)

    def narrow(self, node: Node, gap: float) -> None:
        node.network = narrowed(node.network, self.labels, node.windows, gap + self.labels.to_go[0])
        if not propagate(self.jobs, node.windows):
            self.close(node)

    def solve(self, node: Node) -> Flow | None:
        """Below the root, first drop the paths that the branch has cut: every pass gets shorter."""
        if node.age:
            self.held -= node.network.bytes if node.network else 0
            node.network = node.network or self.root.network
            self.use_duals(node, work=0)
        return super().solve(node) if self.alive(node) else None

    def revisit(self, root: Node) -> None:
        if self.heuristics:
            self.heuristics.anneal(self.reduced.best_order(), self.parameters.annealing_share * self.work)
        super().revisit(root)

    def branch(self, node: Node, flow: Flow) -> list[Node]:
        """Split at the start whose delay is the mean."""
        self.offer(flow.mean)
        delay = flow.late + START_SHARE * flow.mean
        starts = np.minimum(delay / START_SHARE, (delay + self.jobs.slack) / (1 + START_SHARE))
        sides = children(self.jobs, node, widest_spread(node.windows, flow._replace(mean=starts)))
        for child in sides:
            if self.held < self.reduced.room:
                self.held += child.network.bytes
            else:
                child.network = None  # its windows will cut one out of the root's
        return sides

    def _fluid(self, starts: np.ndarray) -> Fluid:
        """An early job delays the late ones after it, so it takes on the highest of their ratios."""
        jobs, order = self.jobs, np.argsort(starts, kind="stable")
        ratios = np.where(starts > jobs.slack, jobs.weight / jobs.time, 0.0)
        ratios[order[::-1]] = np.maximum.accumulate(ratios[order[::-1]])
        return Fluid(order, jobs.time.astype(float), ratios * jobs.time, jobs.machines)
