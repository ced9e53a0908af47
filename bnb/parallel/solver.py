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

import numpy as np

from bnb.parallel.arrays import Reduced
from bnb.parallel.exact.due_dates.driver import DueDateSearch
from bnb.parallel.exact.ratio import tree
from bnb.parallel.exact.ratio.bounds import eastman_bound
from bnb.parallel.exact.ratio.driver import RatioSearch
from bnb.parallel.heuristics.driver import Heuristics
from bnb.parallel.parameters import DEFAULTS, Parameters
from bnb.parallel.problem import Parallel
from bnb.parallel.warm_up import SAMPLES, warm_up, warm_up_steps
from bnb.result import Result
from bnb.search import Search

__all__ = ["SAMPLES", "solve", "warm_up", "warm_up_steps"]


def solve(
    instance: Parallel, *, search: Search, heuristic: bool = True, parameters: Parameters = DEFAULTS
) -> Result:
    """Branch-and-price with a beam search over machine loads."""
    if search.proven:
        return search.result()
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
