"""The two exact searches: branch-and-price on the table, and depth first on the envelope."""

import heapq
from itertools import count

import numpy as np

from bnb.parallel.bounds import Windows, propagate
from bnb.parallel.depth_first import explore, new_stack
from bnb.parallel.nodes import Node, NodeSolver
from bnb.parallel.smoothing import Flow
from bnb.parallel.table import SLICE

# Where smoothing stalls, column generation finishes the node. It is exact but slow, so it waits until the
# tree has this many nodes, and is left out above so many jobs.
NODES_WITHOUT_LP = 8
MOST_LP_JOBS_IN_TREE = 300
MOST_LP_JOBS_AT_ROOT = 1000
# The first beam beside the depth-first search, and by what factor the next is wider.
FIRST_WIDTH, WIDENING = 64, 4


def branch_and_price(solver: NodeSolver, root: Node) -> str:
    """Search best first, and return a message if the open nodes outgrow their quarter of the memory."""
    search, jobs = solver.search, solver.jobs
    use_lp = solver.has_lp and len(jobs.time) <= MOST_LP_JOBS_IN_TREE
    most_open = search.memory // 4 // (40 * len(jobs.time) + 1000)
    waiting, ages = [root], count(-1, -1)
    solver.use_duals(root, 0)
    while search.running():
        if len(waiting) > most_open:
            return "stopped at the memory limit"
        node = heapq.heappop(waiting)
        solver.bound_elsewhere = waiting[0].bound if waiting else solver.reduced.incumbent
        search.nodes += 1
        flow, stalled = solver.smooth(node)
        if stalled and use_lp and search.nodes > NODES_WITHOUT_LP and solver.alive(node):
            flow = solver.generate(node)
        if not search.running():
            break
        if node.bound < solver.reduced.incumbent:
            assert flow
            for windows in _branch(solver, node.windows, flow):
                heapq.heappush(waiting, Node(node.bound, next(ages), windows, node.duals))
        solver.reduced.raise_bound(waiting[0].bound if waiting else solver.reduced.incumbent)
    return ""


def _branch(solver: NodeSolver, windows: Windows, flow: Flow) -> list[Windows]:
    """Split the window of the job whose starts differ most, at their mean. Any flow gives a valid split."""
    earliest, latest = windows.earliest, windows.latest
    if np.array_equal(earliest, latest):
        solver.offer(earliest)  # if any schedule has these starts, the list schedule is no worse
        return []
    solver.reduced.offer_starts(flow.mean)
    job = np.argmax(np.where(earliest < latest, np.nan_to_num(flow.spread), -1))
    split = int(np.clip(np.nan_to_num(flow.mean[job]), earliest[job], latest[job] - 1))
    early, late = windows.copy(), windows.copy()
    early.latest[job], late.earliest[job] = split, split + 1
    return [child for child in (late, early) if propagate(solver.jobs, child)]


def price_and_enumerate(solver: NodeSolver, root: Node) -> None:
    """Find the root's duals, then search depth first, with ever wider beams in between."""
    search, jobs = solver.search, solver.jobs
    search.nodes = 1
    if solver.has_lp and len(jobs.time) <= MOST_LP_JOBS_AT_ROOT:
        solver.generate(root)
    solver.use_duals(root, 0)
    stack, width, next_beam = new_stack(jobs), FIRST_WIDTH, 0
    most_nodes = SLICE // (200 * jobs.machines + 4 * len(jobs.time))
    while solver.alive(root):
        if solver.heuristic and search.nodes >= next_beam and width <= solver.widest:
            solver.run_beam(root, width)
            width, next_beam = WIDENING * width, search.nodes + width * len(jobs.time)
            continue
        found, nodes = explore(
            stack, solver.relaxation, jobs, root.windows, solver.reduced.incumbent, most_nodes
        )
        search.nodes += nodes
        if found:
            solver.offer(stack.starts)
        if stack.level[0] < 0:
            solver.close(root)
