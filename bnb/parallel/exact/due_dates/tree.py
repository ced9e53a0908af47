"""The depth-first search where the network would be too large. Its memory does not grow.

Each level starts a job on the machine that is free first. The jobs that are left can't start sooner, which
gives two bounds: their tardiness if they all started then, and that of the prices of time.
"""

from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel, subroutine
from bnb.kernels.vectors import argmin
from bnb.parallel.arrays import Jobs, job_cost
from bnb.parallel.exact.dominance import may_follow, precedes
from bnb.parallel.exact.due_dates.time_prices import TimePrices, list_breakpoints, potential_at, priced_cost

NONE = -1


class SequenceTree(NamedTuple):
    level: np.ndarray  # (1,) -1 once the search has ended
    order: np.ndarray  # (jobs,) in which each level tries them
    tried: np.ndarray  # (jobs + 1,) how many of them
    job: np.ndarray  # (jobs,) of each level
    machine: np.ndarray  # (jobs,) likewise
    previous: np.ndarray  # (jobs,) likewise: the job before it on that machine, or NONE
    cost: np.ndarray  # (jobs + 1,) of the levels above
    loads: np.ndarray  # (machines,)
    last: np.ndarray  # (machines,) jobs, or NONE
    starts: np.ndarray  # (jobs,) NONE for those that are left
    least_from: np.ndarray  # (periods, jobs) the least priced cost of a start in each period or later


def new_tree(jobs: Jobs, prices: TimePrices) -> SequenceTree:
    count = len(jobs.time)
    tried, job, machine, previous, cost = np.zeros((5, count + 1), np.int64)
    tree = SequenceTree(
        np.array([0]),
        np.argsort(prices.mean, kind="stable"),
        tried,
        job,
        machine,
        previous,
        cost,
        loads=np.zeros(jobs.machines, np.int64),
        last=np.full(jobs.machines, NONE),
        starts=np.full(count, NONE),
        least_from=np.full((len(prices.potential), count), np.inf),
    )
    _fill_least(tree.least_from, prices, jobs)
    return tree


@kernel
def _fill_least(least_from: np.ndarray, prices: TimePrices, jobs: Jobs) -> None:
    for job in range(len(jobs.time)):
        for start in prices.breakpoints[: list_breakpoints(prices, jobs, job)]:
            period = start >> prices.shift
            least_from[period, job] = min(least_from[period, job], priced_cost(prices, jobs, job, start))
        for period in range(len(least_from) - 2, -1, -1):
            least_from[period, job] = min(least_from[period, job], least_from[period + 1, job])


@kernel
def explore(
    tree: SequenceTree, jobs: Jobs, prices: TimePrices, incumbent: int, cutoff: float, most_nodes: int
) -> tuple[bool, int]:
    """Search on. Returns whether it stopped at a better schedule, which is in `starts`, and the nodes."""
    nodes, count = 0, len(jobs.time)
    while tree.level[0] >= 0 and nodes < most_nodes:
        level = tree.level[0]
        if level == count or tree.tried[level] == count:
            _take_back(tree)
            continue
        job = tree.order[tree.tried[level]]
        tree.tried[level] += 1
        if tree.starts[job] != NONE:
            continue
        nodes, machine = nodes + 1, argmin(tree.loads)
        if _is_dominated(tree, jobs, job, machine):
            continue
        _place(tree, jobs, job, machine)
        if not _is_promising(tree, jobs, prices, incumbent, cutoff):
            _take_back(tree)
        elif level + 1 == count:
            return True, nodes
    return False, nodes


@subroutine
def _is_dominated(tree: SequenceTree, jobs: Jobs, job: int, machine: int) -> bool:
    """The dominance rules; and of two jobs that start together, the lower is placed first."""
    level, start, previous = tree.level[0], tree.loads[machine], tree.last[machine]
    if previous != NONE and not may_follow(jobs, previous, job, tree.starts[previous]):
        return True
    if level and tree.job[level - 1] > job and tree.starts[tree.job[level - 1]] == start:
        return True
    waiting = 0
    for other in range(job):
        waiting += tree.starts[other] == NONE and precedes(jobs, other, job)
    return waiting > 0


@subroutine
def _is_promising(tree: SequenceTree, jobs: Jobs, prices: TimePrices, incumbent: int, cutoff: float) -> bool:
    cost, now = tree.cost[tree.level[0]], tree.loads[argmin(tree.loads)]
    priced = float(cost)
    for load in tree.loads:
        priced += prices.duals[-1] - potential_at(prices, load)
    for job in range(len(jobs.time)):
        if tree.starts[job] == NONE:
            cost, priced = cost + job_cost(jobs, job, now), priced + tree.least_from[now >> prices.shift, job]
    return cost < incumbent and priced <= cutoff


@inlined
def _place(tree: SequenceTree, jobs: Jobs, job: int, machine: int) -> None:
    level, start = tree.level[0], tree.loads[machine]
    tree.job[level], tree.machine[level], tree.previous[level] = job, machine, tree.last[machine]
    tree.starts[job], tree.loads[machine], tree.last[machine] = start, start + jobs.time[job], job
    tree.cost[level + 1], tree.tried[level + 1] = tree.cost[level] + job_cost(jobs, job, start), 0
    tree.level[0] = level + 1


@subroutine
def _take_back(tree: SequenceTree) -> None:
    level = tree.level[0] = tree.level[0] - 1
    if level >= 0:
        job, machine = tree.job[level], tree.machine[level]
        tree.loads[machine], tree.last[machine] = tree.starts[job], tree.previous[level]
        tree.starts[job] = NONE
