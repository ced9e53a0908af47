"""The default solver for identical parallel machines: branch-and-price.

Each machine runs its jobs by falling weight / time, so a machine's schedule is a path that takes or skips
each job. Duals for the jobs turn the cheapest path into a Lagrangian bound, and only that bound prunes. They
come from a smoothed ascent, and from column generation where that stalls. A node is a window for each job's
start, and a branch splits one window. At each node a beam over the loads of all machines, led by the same
bound, looks for schedules, and often closes the node by running out of states. Where times are too large for
a table, paths are priced on a piecewise-linear value function, and the search goes depth first.

Due dates break that order (`exact.due_dates`). A price on the machines' time then gives a first bound, and
rules out most starts. The same branch-and-price runs on a network of the starts that are left.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from bnb.parallel.arrays import Reduced
from bnb.parallel.exact import dominance
from bnb.parallel.exact.due_dates.driver import DueDateSearch
from bnb.parallel.exact.due_dates.nodes import NetworkSolver
from bnb.parallel.exact.lbfgs import fluid_by_ratio, new_lbfgs
from bnb.parallel.exact.ratio import column_generation, master, relaxation, smoothing, table, tree
from bnb.parallel.exact.ratio.bounds import eastman_bound, eastman_duals
from bnb.parallel.exact.ratio.driver import RatioSearch
from bnb.parallel.heuristics.beam import advance_beam, new_beam
from bnb.parallel.heuristics.driver import Heuristics
from bnb.parallel.parameters import DEFAULTS, Parameters
from bnb.parallel.problem import Parallel
from bnb.result import Result
from bnb.search import Limits, Search


def solve(
    instance: Parallel, *, search: Search, heuristic: bool = True, parameters: Parameters = DEFAULTS
) -> Result:
    """Branch-and-price with a beam search over machine loads."""
    reduced = Reduced(instance, search, parameters)
    jobs, heuristics = reduced.jobs, Heuristics(reduced) if heuristic else None
    schedule = reduced.offer(np.arange(len(jobs.time)))
    if not jobs.by_ratio:
        return search.result(DueDateSearch(reduced, heuristics).run())
    reduced.raise_bound(eastman_bound(jobs))
    exact = len(jobs.time) <= parameters.most_jobs and tree.tree_bytes(jobs) <= reduced.room
    if heuristics and search.running():
        heuristics.improve(schedule, brief=exact)
    if not search.running():
        return search.result()
    if not exact:
        return search.result("too many jobs for the exact search")
    return search.result(RatioSearch(reduced, heuristics).run())


def warm_up(instance: Parallel) -> None:
    if instance.due and not Reduced(instance, Search(instance)).jobs.by_ratio:
        _load_due_date_kernels()
    else:
        _load_ratio_kernels()


@cache
def _load_due_date_kernels() -> None:
    """Take each step once, on a sample that two periods of time can't prove."""
    sample = Parallel(2, [7, 4, 9, 5, 8, 3, 6], [5, 7, 6, 4, 9, 2, 3], due=[9, 8, 12, 9, 13, 7, 10])
    reduced = Reduced(sample, Search(sample, Limits(math.inf)), replace(DEFAULTS, most_periods=2))
    heuristics = Heuristics(reduced)
    heuristics.anneal(np.arange(len(reduced.jobs.time)), work=0)
    exact = DueDateSearch(reduced, heuristics)
    exact.price_time()
    root = exact.network_root()
    assert root
    solver = NetworkSolver(reduced, root, exact.prices.mean, heuristics)
    solver.ascend(root, 0.0, new_lbfgs(root.duals, 1.0, solver.fluid, DEFAULTS), budget=0)
    solver.price(root)
    solver.narrow(root, gap=1000.0)
    exact.depth_first(math.inf)
    solver.price(root)
    solver.run_beam(root, heuristics, work=0)


@cache
def _load_ratio_kernels() -> None:
    """Call each kernel once."""
    sample = Parallel(2, [2, 3, 4, 5], [5, 7, 6, 4])
    reduced = Reduced(sample, Search(sample))
    jobs, windows, duals = reduced.jobs, dominance.root_windows(reduced.jobs), eastman_duals(reduced.jobs)
    relaxed, lp = relaxation.new_relaxation(jobs, windows, DEFAULTS), master.new_master(jobs, 0, DEFAULTS)
    box, lbfgs = (
        column_generation.new_box(duals, 1.0, DEFAULTS),
        new_lbfgs(duals, 1.0, fluid_by_ratio(jobs), DEFAULTS),
    )
    Heuristics(reduced).improve(reduced.offer(np.arange(len(duals))))
    master.restart(lp, jobs, windows)
    column_generation.generate_columns(box, lp, relaxed, windows, cutoff=0.0, budget=0)
    master.start_moments(lp, jobs, duals.copy(), duals.copy())
    smoothing.ascend(relaxed.table, jobs, windows, cutoff=0.0, lbfgs=lbfgs, budget=0)
    relaxation.price(relaxed, windows, duals)
    advance_beam(new_beam(jobs, 1, DEFAULTS), relaxed, windows, cutoff=0.0, budget=0)
    tree.explore(tree.new_tree(jobs), relaxed, windows, incumbent=0, most_nodes=0)
    table.narrow(relaxed.table, jobs, windows, duals, allowance=0.0)
    dominance.propagate(jobs, windows)
