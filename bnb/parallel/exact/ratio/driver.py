"""The exact search without slack: branch-and-price on the table, or depth first on the value function."""

from dataclasses import dataclass
from itertools import islice

from bnb.parallel.arrays import SLICE
from bnb.parallel.exact.dominance import root_windows
from bnb.parallel.exact.driver import MOST_JOBS, branch_and_price
from bnb.parallel.exact.nodes import Node, NodeParameters
from bnb.parallel.exact.ratio.bounds import eastman_duals
from bnb.parallel.exact.ratio.grid import finer_grids
from bnb.parallel.exact.ratio.nodes import LongJobSolver, RatioSolver
from bnb.parallel.exact.ratio.relaxation import SEARCH_WORK, new_relaxation
from bnb.parallel.exact.ratio.table import count_cells
from bnb.parallel.exact.ratio.tree import explore, new_tree
from bnb.parallel.heuristics.driver import Heuristics
from bnb.search.parameters import Group, number, switch
from bnb.search.scheduler import FIRST, Part, Scheduler, Slices

TRIAL_TIME = 20  # above a mean time of this x jobs, depth first mostly ends sooner than the table
CELLS_PER_TRIAL_NODE = 50  # so it is tried first, for a node per this many cells of the table
MOST_BREAKPOINTS = 2**21  # on all levels together: one pass over them must fit in a slice or two
GRID_SHARE = 0.2  # work on finer grids for each unit on depth first, which is about the same time
PRECEDENCE_WORK = 4  # of one job in a depth-first node


@dataclass(frozen=True)
class RatioParameters(Group):
    depth_first_trial: bool = switch("with long times, try depth first before the table")
    finer_grids: bool = switch("better duals while depth first goes on")
    table_cells: int = number(SLICE, 0, SLICE, "a larger table gives way to the value function")
    breakpoints: int = number(4096, 2, 2**16, "of the value function, for each job")
    grid_points: int = number(50, 1, 10_000, "of the first grid of loads, for each job of a machine")


def ratio_search(heuristics: Heuristics, nodes: NodeParameters, parameters: RatioParameters) -> Slices:
    """Search on the value function, on the table, or on both in turn."""
    reduced, jobs, count = heuristics.reduced, heuristics.jobs, len(heuristics.jobs.time)
    if count > MOST_JOBS or 16 * count * jobs.machines > reduced.memory:  # the bytes of the depth-first tree
        reduced.message = "too many jobs for the exact search"
        return
    root = Node(reduced.bound, 0, root_windows(jobs), eastman_duals(jobs))
    cells = count_cells(root.windows) + 2.0 * root.windows.most[-1]
    table_fits = cells <= min(parameters.table_cells, reduced.memory // 8)
    if not table_fits or (parameters.depth_first_trial and jobs.time.mean() > TRIAL_TIME * count):
        reduced.search.details["pricing"] = "envelope"
        for work in _search_long_jobs(heuristics, nodes, parameters, root):
            yield work
            if table_fits and reduced.search.nodes > cells / CELLS_PER_TRIAL_NODE:
                break
    if table_fits:
        reduced.search.details["pricing"] = "table"
        yield from branch_and_price(RatioSolver(heuristics, nodes, new_relaxation(jobs, root.windows)), root)


def _search_long_jobs(
    heuristics: Heuristics, nodes: NodeParameters, parameters: RatioParameters, root: Node
) -> Slices:
    """Any duals give a bound, so the tree goes on where it is when they change."""
    jobs, memory = heuristics.jobs, heuristics.reduced.memory
    breakpoints = min(parameters.breakpoints, min(MOST_BREAKPOINTS, memory // 16) // len(jobs.time))
    solver = LongJobSolver(heuristics, nodes, new_relaxation(jobs, root.windows, max(2, breakpoints)))
    grids = finer_grids(jobs, root.windows.most[-1], parameters.grid_points, memory)
    heuristics.reduced.search.nodes = 1
    return Scheduler(
        [
            Part("bound", solver.use_duals(root), credit=FIRST),
            Part("first grid", solver.ascend_on(islice(grids, 1), root), credit=FIRST),
            Part("finer grids", solver.ascend_on(grids, root), GRID_SHARE * parameters.finer_grids),
            Part("depth first", _depth_first(solver, root)),
        ]
    )


def _depth_first(solver: LongJobSolver, root: Node) -> Slices:
    reduced, jobs = solver.reduced, solver.jobs
    tree, node_work = new_tree(jobs), SEARCH_WORK * jobs.machines + PRECEDENCE_WORK * len(jobs.time)
    most_nodes = max(1, SLICE // node_work)
    while tree.level[0] >= 0:
        found, nodes = explore(tree, solver.relaxation, root.windows, reduced.incumbent, most_nodes)
        reduced.search.nodes += nodes
        if found:
            yield from solver.heuristics.improve(tree.starts)
        if tree.level[0] < 0:
            reduced.raise_bound(reduced.incumbent)
        yield nodes * node_work
