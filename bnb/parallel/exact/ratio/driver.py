"""The exact search without slack: branch-and-price on the table, or depth first on the value function."""

from dataclasses import dataclass

import numpy as np

from bnb.parallel.arrays import SLICE
from bnb.parallel.exact.dominance import root_windows
from bnb.parallel.exact.driver import MOST_JOBS, branch_and_price
from bnb.parallel.exact.nodes import Node, NodeParameters
from bnb.parallel.exact.ratio.bounds import eastman_duals
from bnb.parallel.exact.ratio.nodes import RatioSolver
from bnb.parallel.exact.ratio.relaxation import SEARCH_WORK, new_relaxation
from bnb.parallel.exact.ratio.table import count_cells
from bnb.parallel.exact.ratio.tree import explore, new_tree
from bnb.parallel.heuristics.driver import Heuristics
from bnb.search.parameters import Group, number, switch
from bnb.search.scheduler import Slices

TRIAL_CELLS = 0.25  # where the table has more cells than this x jobs^4, depth first is mostly sooner
CELLS_PER_TRIAL_NODE = 50  # so it goes first, with a node for each so many cells
MOST_BREAKPOINTS = 2**21  # on all levels together: one pass over them must fit in a slice or two
ROUNDED_TIMES_JOBS = 60  # for more, column generation gains by starting from the duals of rounded times
MOST_LP_JOBS = 1000  # at the root, where the LP is solved only once


@dataclass(frozen=True)
class RatioParameters(Group):
    column_generation: bool = switch("an LP finds the duals where the ascent can't")
    rounded_times: bool = switch("without a table, ascend on rounded times first")
    depth_first_trial: bool = switch("few long jobs try depth first before the table")
    nodes_before_lp: int = number(8, 0, 10**9, "column generation joins in once the tree has more")
    table_cells: int = number(SLICE, 0, SLICE, "a larger table gives way to the value function")
    breakpoints: int = number(4096, 2, 2**16, "of the value function, for each job")


def ratio_search(heuristics: Heuristics, nodes: NodeParameters, parameters: RatioParameters) -> Slices:
    """Search on the value function, on the table, or on both in turn."""
    reduced, jobs, count = heuristics.reduced, heuristics.jobs, len(heuristics.jobs.time)
    if count > MOST_JOBS or 16 * count * jobs.machines > reduced.memory:  # the bytes of the depth-first tree
        reduced.message = "too many jobs for the exact search"
        return
    root = Node(reduced.bound, 0, root_windows(jobs), eastman_duals(jobs))
    lp_from = parameters.nodes_before_lp if parameters.column_generation else np.inf

    def new_solver(breakpoints: int) -> RatioSolver:
        reduced.search.details["pricing"] = "envelope" if breakpoints else "table"
        return RatioSolver(heuristics, nodes, new_relaxation(jobs, root.windows, breakpoints), lp_from)

    cells = count_cells(root.windows) + 2.0 * root.windows.most[-1]
    table_fits = cells <= min(parameters.table_cells, reduced.memory // 8)
    if not table_fits or (parameters.depth_first_trial and cells > TRIAL_CELLS * count**4):
        breakpoints = min(parameters.breakpoints, min(MOST_BREAKPOINTS, reduced.memory // 16) // count)
        most_nodes = cells / CELLS_PER_TRIAL_NODE if table_fits else np.inf
        yield from _depth_first(new_solver(max(2, breakpoints)), root, most_nodes, parameters.rounded_times)
    if table_fits:
        yield from branch_and_price(new_solver(breakpoints=0), root)


def _depth_first(solver: RatioSolver, root: Node, most_nodes: float, rounded_times: bool) -> Slices:
    """Find the root's duals, then search about `most_nodes` with their bound."""
    reduced, search, count = solver.reduced, solver.reduced.search, len(root.duals)
    search.nodes = 1
    if rounded_times and count > ROUNDED_TIMES_JOBS:
        yield from solver.ascend_on_rounded_times(root)
    if solver.has_lp and count <= MOST_LP_JOBS:
        yield from solver.generate_columns(root)
    yield from solver.use_duals(root)
    tree, node_work = new_tree(solver.jobs), SEARCH_WORK * solver.jobs.machines + 4 * count
    per_slice = max(1, SLICE // node_work)
    while search.nodes < most_nodes:
        found, nodes = explore(tree, solver.relaxation, root.windows, reduced.incumbent, per_slice)
        search.nodes += nodes
        if found:
            yield from solver.heuristics.improve(tree.starts)
        if tree.level[0] < 0:
            reduced.raise_bound(reduced.incumbent)
        yield nodes * node_work
