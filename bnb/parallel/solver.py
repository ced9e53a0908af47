"""The default solver for identical parallel machines: branch-and-price.

Each machine runs its jobs by falling weight / time, so a machine's schedule is a path that takes or skips
each job. Duals for the jobs turn the cheapest path into a Lagrangian bound, and only that bound prunes. They
come from a smoothed ascent, and from column generation where that stalls. A node is a window for each job's
start, and a branch splits one window. At each node a beam over the loads of all machines, led by the same
bound, looks for schedules, and often closes the node by running out of states. Where times are too large for
a table, paths are priced on a concave envelope, and a depth-first search takes the place of the branching.
"""

import math
from functools import cache

import numpy as np

from bnb.instances import Instance, Parallel
from bnb.parallel.beam import advance, new_beam
from bnb.parallel.bounds import eastman_bound, eastman_duals, propagate, root_windows
from bnb.parallel.depth_first import explore, new_stack, stack_bytes
from bnb.parallel.generation import generate_columns, new_ascent
from bnb.parallel.heuristics import BRIEF, improve
from bnb.parallel.jobs import Reduced
from bnb.parallel.master import new_master, restart, start_moments
from bnb.parallel.nodes import Node, NodeSolver
from bnb.parallel.relaxation import new_relaxation, price
from bnb.parallel.smoothing import ascend, new_climb
from bnb.parallel.table import count_cells, narrow
from bnb.parallel.tree import branch_and_price, price_and_enumerate
from bnb.result import Result
from bnb.search import Search

# The precedences take quadratic time: with more jobs than this, one pass over them outlasts a slice.
MOST_JOBS = 4000
# The largest table: one pass over it must fit in a slice.
MOST_CELLS = 30_000_000
# Few jobs are mostly solved sooner on the envelope. It goes first where the table would have more than this
# many cells x jobs^4, and gets one node for so many cells.
CELLS_PER_JOBS_4 = 0.25
CELLS_PER_NODE = 50
# Corners of the envelope, in all and at one level: more give a tighter bound, and slower pricing.
MOST_CORNERS = 2**21
MOST_LEVEL_CORNERS = 4096


def solve(instance: Parallel, *, search: Search, heuristic: bool = True) -> Result:
    """Branch-and-price with a beam search over machine loads."""
    reduced = Reduced(instance, search)
    jobs, count = reduced.jobs, len(reduced.jobs.time)
    machine_of = reduced.offer(np.arange(count))
    reduced.raise_bound(eastman_bound(jobs))
    exact = count <= MOST_JOBS and stack_bytes(jobs) <= search.memory // 4
    if heuristic and search.running():
        improve(reduced, machine_of, BRIEF if exact else math.inf)
    if not search.running():
        return search.result()
    if not exact:
        return search.result("too many jobs for the exact search")
    return search.result(_search_exactly(reduced, heuristic))


def _search_exactly(reduced: Reduced, heuristic: bool) -> str:
    """Search on the envelope, the table or both in turn, and return a message if there is one."""
    jobs, search, count = reduced.jobs, reduced.search, len(reduced.jobs.time)
    windows = root_windows(jobs)
    root = Node(eastman_bound(jobs), 0, windows, eastman_duals(jobs))
    cells = count_cells(windows) + 2.0 * windows.most[-1]
    doubles = search.memory // 4 // 8
    table_fits = cells <= min(MOST_CELLS, doubles)
    if not table_fits or cells > CELLS_PER_JOBS_4 * count**4:
        search.details["pricing"] = "envelope"
        corners = max(2, min(MOST_LEVEL_CORNERS, min(MOST_CORNERS, doubles // 2) // count))
        solver = NodeSolver(reduced, new_relaxation(jobs, windows, corners), heuristic)
        price_and_enumerate(solver, root, cells / CELLS_PER_NODE if table_fits else math.inf)
    if not (table_fits and search.running()):
        return ""
    search.details["pricing"] = "table"
    return branch_and_price(NodeSolver(reduced, new_relaxation(jobs, windows), heuristic), root)


def warm_up(instance: Instance) -> None:
    _load_kernels()


@cache
def _load_kernels() -> None:
    """Call each kernel once."""
    sample = Parallel(2, [2, 3, 4, 5], [5, 7, 6, 4])
    reduced = Reduced(sample, Search(sample))
    jobs, windows = reduced.jobs, root_windows(reduced.jobs)
    relaxation, master, duals = new_relaxation(jobs, windows), new_master(jobs, 0), eastman_duals(jobs)
    improve(reduced, reduced.offer(np.arange(len(duals))))
    restart(master, jobs, windows)
    generate_columns(new_ascent(duals, 1.0), master, relaxation, jobs, windows, 0.0, 0)
    start_moments(master, jobs, duals.copy(), duals.copy())
    ascend(new_climb(duals, 1.0), relaxation.table, jobs, windows, 0.0, 0)
    price(relaxation, jobs, windows, duals)
    advance(new_beam(jobs, 1), relaxation, jobs, windows, 0.0, 0)
    explore(new_stack(jobs), relaxation, jobs, windows, 0, 0)
    narrow(relaxation.table, jobs, windows, duals, 0.0)
    propagate(jobs, windows)
