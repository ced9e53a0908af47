"""The depth-first search for times that are too large for the table. Its memory does not grow.

Level j gives job j to a machine, the one of least Lagrangian bound first. A job starts no earlier than its
predecessors, and machines of equal load count as one.
"""

from typing import NamedTuple

import numpy as np

from bnb.kernels import kernel, subroutine
from bnb.kernels.vectors import argmin
from bnb.parallel.arrays import Jobs
from bnb.parallel.exact.dominance import Windows, precedes
from bnb.parallel.exact.ratio.relaxation import Relaxation, add_load, bound_children


class LoadTree(NamedTuple):
    level: np.ndarray  # (1,) -1 once the search has ended
    fresh: np.ndarray  # (1,) whether that level's children have no bounds yet
    loads: np.ndarray  # (jobs + 1, machines) rising
    cost: np.ndarray  # (jobs + 1,)
    bounds: np.ndarray  # (jobs, machines) of the children; infinite once visited
    starts: np.ndarray  # (jobs,)


def new_tree(jobs: Jobs) -> LoadTree:
    count = len(jobs.time)
    return LoadTree(
        level=np.array([0]),
        fresh=np.array([True]),
        loads=np.zeros((count + 1, jobs.machines), np.int64),
        cost=np.zeros(count + 1, np.int64),
        bounds=np.empty((count, jobs.machines)),
        starts=np.empty(count, np.int64),
    )


@kernel
def explore(
    tree: LoadTree, relaxation: Relaxation, windows: Windows, incumbent: int, most_nodes: int
) -> tuple[bool, int]:
    """Search on. Returns whether it stopped at a better schedule, which is in `starts`, and the nodes."""
    jobs, cutoff, nodes = relaxation.jobs, incumbent - 1 + relaxation.margin, 0
    while tree.level[0] >= 0 and nodes < most_nodes:
        job = tree.level[0]
        if tree.fresh[0]:
            _bound_level(tree, relaxation, windows, job)
            tree.fresh[0] = False
        bounds, machine = tree.bounds[job], argmin(tree.bounds[job])
        if bounds[machine] > cutoff:
            tree.level[0] -= 1
            continue
        nodes += 1
        bounds[machine], tree.starts[job] = np.inf, tree.loads[job, machine]
        tree.cost[job + 1] = tree.cost[job] + jobs.weight[job] * tree.starts[job]
        if job + 1 < len(jobs.time):
            add_load(tree.loads[job], machine, jobs.time[job], tree.loads[job + 1])
            tree.level[0], tree.fresh[0] = job + 1, True
        elif tree.cost[job + 1] < incumbent:
            return True, nodes
    return False, nodes


@subroutine
def _bound_level(tree: LoadTree, relaxation: Relaxation, windows: Windows, job: int) -> None:
    bound_children(relaxation, windows, job, tree.loads[job], tree.cost[job], tree.bounds[job])
    jobs, earliest = relaxation.jobs, 0
    for other in range(job):
        if precedes(jobs, other, job):
            earliest = max(earliest, tree.starts[other])
    for machine in range(jobs.machines):
        if tree.loads[job, machine] < earliest:
            tree.bounds[job, machine] = np.inf
