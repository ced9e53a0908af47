"""The exact search for times that are too large for the table. Its memory does not grow.

Level j gives job j to a machine, the one of least Lagrangian bound first. A job starts no earlier than its
predecessors, and machines of equal load count as one.
"""

from typing import NamedTuple

import numpy as np

from bnb.kernels import kernel, subroutine
from bnb.parallel.bounds import Windows, precedes
from bnb.parallel.jobs import Jobs
from bnb.parallel.relaxation import Relaxation, add_load, bound_children


class Stack(NamedTuple):
    level: np.ndarray  # (1,) -1 once the search has ended
    fresh: np.ndarray  # (1,) whether that level's children have no bounds yet
    loads: np.ndarray  # (jobs + 1, machines) rising
    cost: np.ndarray  # (jobs + 1,)
    bounds: np.ndarray  # (jobs, machines) of the children; infinite once visited
    starts: np.ndarray  # (jobs,)


def stack_bytes(jobs: Jobs) -> int:
    return 16 * len(jobs.time) * jobs.machines


def node_work(jobs: Jobs) -> int:
    """In cells of the table: two searches of the envelope per machine, and a pass over the precedences."""
    return 200 * jobs.machines + 4 * len(jobs.time)


def new_stack(jobs: Jobs) -> Stack:
    count = len(jobs.time)
    return Stack(
        level=np.array([0]),
        fresh=np.array([True]),
        loads=np.zeros((count + 1, jobs.machines), np.int64),
        cost=np.zeros(count + 1, np.int64),
        bounds=np.empty((count, jobs.machines)),
        starts=np.empty(count, np.int64),
    )


@kernel
def explore(
    stack: Stack, relaxation: Relaxation, jobs: Jobs, windows: Windows, incumbent: int, most_nodes: int
) -> tuple[bool, int]:
    """Search on. Returns whether it stopped at a better schedule, which is in `starts`, and the nodes."""
    cutoff, nodes = incumbent - 1 + relaxation.margin, 0
    while stack.level[0] >= 0 and nodes < most_nodes:
        job = stack.level[0]
        if stack.fresh[0]:
            _bound_level(stack, relaxation, jobs, windows, job)
            stack.fresh[0] = False
        bounds, machine = stack.bounds[job], 0
        for other in range(1, jobs.machines):
            if bounds[other] < bounds[machine]:
                machine = other
        if bounds[machine] > cutoff:
            stack.level[0] -= 1
            continue
        nodes += 1
        bounds[machine], stack.starts[job] = np.inf, stack.loads[job, machine]
        stack.cost[job + 1] = stack.cost[job] + jobs.weight[job] * stack.starts[job]
        if job + 1 < len(jobs.time):
            add_load(stack.loads[job], machine, jobs.time[job], stack.loads[job + 1])
            stack.level[0], stack.fresh[0] = job + 1, True
        elif stack.cost[job + 1] < incumbent:
            return True, nodes
    return False, nodes


@subroutine
def _bound_level(stack: Stack, relaxation: Relaxation, jobs: Jobs, windows: Windows, job: int) -> None:
    bound_children(relaxation, jobs, windows, job, stack.loads[job], stack.cost[job], stack.bounds[job])
    earliest = 0
    for other in range(job):
        if precedes(jobs, other, job):
            earliest = max(earliest, stack.starts[other])
    for machine in range(jobs.machines):
        if stack.loads[job, machine] < earliest:
            stack.bounds[job, machine] = np.inf
