"""The work at a node where paths run through the arc-time-indexed network."""

import math

import numpy as np

from bnb.parallel.arrays import Reduced
from bnb.parallel.exact.branching import children, widest_spread
from bnb.parallel.exact.dominance import propagate
from bnb.parallel.exact.due_dates.network import ascend, narrowed, new_labels, price_network
from bnb.parallel.exact.lbfgs import Flow, Fluid, Lbfgs
from bnb.parallel.exact.nodes import Node, NodeSolver
from bnb.parallel.heuristics.driver import Heuristics

# No vertex takes more roundings than this on the way to a path's cost, nor a job on the way to a bound.
ROUNDINGS = 32


class NetworkSolver(NodeSolver):
    def __init__(
        self, reduced: Reduced, root: Node, starts: np.ndarray, heuristics: Heuristics | None
    ) -> None:
        """`starts` tell roughly when each job runs."""
        super().__init__(reduced, heuristics)
        jobs, end = self.jobs, float(root.windows.most[-1])
        self.root, self.labels, self.fluid = root, new_labels(root.network), self._fluid(starts)
        self.largest_duals = jobs.weight * end + jobs.time * float(jobs.weight.sum())
        # A path has at most `steps` vertices, each of which costs or earns at most twice the largest dual.
        steps = end / jobs.time.min() * jobs.machines + len(jobs.time)
        magnitude = 2 * steps * float(self.largest_duals.max())
        self.quantum = 2.0 ** (math.frexp(magnitude)[1] - 51)
        self.margin = 0.0 if self.quantum <= 1 else ROUNDINGS * steps * magnitude * 2.0**-53

    def ascend(self, node: Node, cutoff: float, lbfgs: Lbfgs, budget: int) -> tuple[bool, int]:
        return ascend(node.network, self.labels, self.jobs, node.windows, cutoff, lbfgs, budget)

    def price(self, node: Node) -> float:
        duals = np.fmax(-self.largest_duals, np.fmin(node.duals, self.largest_duals))
        self.duals = np.rint(duals / self.quantum) * self.quantum
        return price_network(node.network, self.labels, self.jobs, node.windows, self.duals, 0.0)

    def run_beam(self, node: Node, heuristics: Heuristics, work: float) -> int:
        return 0

    def narrow(self, node: Node, gap: float) -> None:
        node.network = narrowed(node.network, self.labels, node.windows, gap + self.labels.to_go[0])
        if not propagate(self.jobs, node.windows):
            self.close(node)

    def solve(self, node: Node) -> Flow | None:
        if node.age and self.alive(node):
            self.use_duals(node, work=0)
        return super().solve(node) if self.alive(node) else None

    def revisit(self, root: Node) -> None:
        if self.heuristics:
            self.heuristics.anneal(self.reduced.best_order(), self.parameters.annealing_share * self.work)
        super().revisit(root)

    def branch(self, node: Node, flow: Flow) -> list[Node]:
        self.offer(flow.mean)
        return children(self.jobs, node, widest_spread(node.windows, flow))

    def _fluid(self, starts: np.ndarray) -> Fluid:
        """An early job delays the late ones after it, so it takes on the highest of their ratios."""
        jobs, order = self.jobs, np.argsort(starts, kind="stable")
        ratios = np.where(starts > jobs.slack, jobs.weight / jobs.time, 0.0)
        ratios[order[::-1]] = np.maximum.accumulate(ratios[order[::-1]])
        return Fluid(order, jobs.time.astype(float), ratios * jobs.time, jobs.machines)
