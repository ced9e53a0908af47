"""Branch-and-price: the best-first search over nodes, however their paths are priced."""

import heapq
from itertools import count

import numpy as np

from bnb.parallel.exact.nodes import Node, NodeSolver

# What Python needs for a node, beside its five arrays.
NODE_BYTES = 1000


def branch_and_price(solver: NodeSolver, root: Node) -> str:
    """Search best first, and return a message if the open nodes outgrow their share of the memory."""
    reduced, search = solver.reduced, solver.search
    waiting, ages, next_revisit = [root], count(-1, -1), 0.0
    solver.use_duals(root, work=0)
    while search.running():
        if len(waiting) > reduced.room // (5 * root.duals.nbytes + NODE_BYTES):
            return "stopped at the memory limit"
        if solver.work > next_revisit:
            next_revisit = solver.parameters.root_beam_growth * solver.work
            solver.revisit(root)
            continue
        node = heapq.heappop(waiting)
        solver.bound_elsewhere = waiting[0].bound if waiting else reduced.incumbent
        search.nodes += 1
        flow = solver.solve(node)
        if not search.running():
            break
        if node.bound < reduced.incumbent and np.array_equal(node.windows.earliest, node.windows.latest):
            solver.offer(node.windows.earliest)  # the list schedule is no worse than these starts
        elif node.bound < reduced.incumbent:
            assert flow
            for child in solver.branch(node, flow):
                child.age = next(ages)
                heapq.heappush(waiting, child)
        reduced.raise_bound(waiting[0].bound if waiting else reduced.incumbent)
    return ""
