"""The two exact searches: branch-and-price on the table, and depth first on the envelope."""

import heapq
from itertools import count

import numpy as np

from bnb.parallel.bounds import Windows, propagate
from bnb.parallel.depth_first import explore, new_stack, node_work
from bnb.parallel.nodes import Node, NodeSolver
from bnb.parallel.smoothing import Flow
from bnb.parallel.table import SLICE

# Where smoothing stalls, column generation finishes the node. It is exact but slow, so it waits until the
# tree has this many nodes, and is left out above so many jobs.
NODES_WITHOUT_LP = 8
MOST_LP_JOBS_IN_TREE = 300
# On the envelope it runs only at the root, and can afford more.
MOST_LP_JOBS_AT_ROOT = 1000
# For more jobs than this, it pays to start it from the duals of rounded times.
MOST_JOBS_WITHOUT_ROUNDING = 60
# Whenever the work on the tree has doubled, the root gets a beam as for so many times that work.
ROOT_SHARE = 2
# The first beam beside the depth-first search, and by what factor the next is wider.
FIRST_WIDTH, WIDENING = 64, 4
# What Python needs for a node, beside its five arrays.
NODE_BYTES = 1000


def branch_and_price(solver: NodeSolver, root: Node) -> str:
    """Search best first, and return a message if the open nodes outgrow their quarter of the memory."""
    search, jobs = solver.search, solver.jobs
    use_lp = solver.has_lp and len(jobs.time) <= MOST_LP_JOBS_IN_TREE
    most_open = search.memory // 4 // (5 * root.duals.nbytes + NODE_BYTES)
    waiting, ages, next_return = [root], count(-1, -1), 0
    solver.use_duals(root, 0)
    while search.running():
        if len(waiting) > most_open:
            return "stopped at the memory limit"
        if solver.work > next_return:
            # A wide beam at the root may find or prove at once what the tree would take many nodes for.
            solver.bound_elsewhere, next_return = solver.reduced.incumbent, 2 * solver.work
            solver.use_duals(root, ROOT_SHARE * solver.work)
            continue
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


def price_and_enumerate(solver: NodeSolver, root: Node, most_nodes: float) -> None:
    """Find the root's duals, then search about `most_nodes` depth first, with ever wider beams in between."""
    search, jobs = solver.search, solver.jobs
    search.nodes = 1
    if len(jobs.time) > MOST_JOBS_WITHOUT_ROUNDING:
        solver.smooth_coarsely(root)
    if solver.has_lp and len(jobs.time) <= MOST_LP_JOBS_AT_ROOT:
        solver.generate(root)
    solver.use_duals(root, 0)
    stack, width, next_beam = new_stack(jobs), FIRST_WIDTH, 0
    per_slice = SLICE // node_work(jobs)
    while solver.alive(root) and search.nodes < most_nodes:
        if solver.heuristic and search.nodes >= next_beam and width <= solver.widest:
            solver.run_beam(root, width)
            width, next_beam = WIDENING * width, search.nodes + width * len(jobs.time)
            continue
        found, nodes = explore(
            stack, solver.relaxation, jobs, root.windows, solver.reduced.incumbent, per_slice
        )
        search.nodes += nodes
        if found:
            solver.offer(stack.starts)
        if stack.level[0] < 0:
            solver.close(root)
