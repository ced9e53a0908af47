"""Branch-and-price: the best-first search over nodes, however their paths are priced."""

import heapq
from dataclasses import replace
from itertools import count

import numpy as np

from bnb.parallel.exact.nodes import Node, NodeSolver
from bnb.search.scheduler import Slices

MOST_JOBS = 4000  # with more, one pass over all pairs of jobs outlasts a slice
NODE_BYTES = 1000  # what Python needs for a node, beside its five arrays


def branch_and_price(solver: NodeSolver, root: Node) -> Slices:
    """Search until no node is open, or the open ones outgrow their memory."""
    reduced, open_nodes, ages = solver.reduced, [root], count(-1, -1)
    yield from solver.use_duals(root)
    while open_nodes:
        if len(open_nodes) > reduced.memory // (5 * root.duals.nbytes + NODE_BYTES):
            reduced.message = "stopped at the memory limit"
            return
        node = heapq.heappop(open_nodes)
        solver.bound_elsewhere = open_nodes[0].bound if open_nodes else reduced.incumbent
        reduced.search.nodes += 1
        flow = yield from solver.solve(node)
        if solver.is_open(node) and np.array_equal(node.windows.earliest, node.windows.latest):
            yield from solver.heuristics.improve(node.windows.earliest)  # no other schedule is left in it
        elif solver.is_open(node):
            assert flow
            reduced.offer_starts(flow.mean)
            for child in solver.branch(node, flow):
                heapq.heappush(open_nodes, replace(child, age=next(ages)))
        reduced.raise_bound(open_nodes[0].bound if open_nodes else reduced.incumbent)
        yield len(root.duals) ** 2
