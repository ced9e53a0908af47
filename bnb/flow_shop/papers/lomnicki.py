"""Lomnicki's (1965) branch-and-bound, for any number of machines.

A vertex of the scheduling tree is the class of orders that begin with some jobs. Its bound is the largest,
over the machines, of: when the machine finishes those jobs, its remaining work, and the shortest tail of a
remaining job. The search follows the lowest bound down to an order, then goes back for the classes whose
bound lies below the best makespan.
"""

from typing import NamedTuple

import numpy as np

from bnb.flow_shop.arrays import makespan, sample_like, time_after, times_of
from bnb.flow_shop.problem import FlowShop
from bnb.kernels import inlined, kernel
from bnb.kernels.vectors import assign
from bnb.problem.limits import MAX_COST
from bnb.result import Result
from bnb.search import Search
from bnb.search.samples import Sample

NO_JOB = -1
SLICE = 3_000_000  # operations


class Rules(NamedTuple):
    times: np.ndarray  # (jobs, machines)
    tails: np.ndarray  # (jobs, machines): a job's time on the later machines
    bounding: np.ndarray  # (machines,): whether a machine's bound is used
    lowest_first: bool


class Path(NamedTuple):
    """The vertices from the root down. Siblings are bounded again on the way back, and take no memory."""

    job: np.ndarray  # (jobs,): the job that is fixed at each depth
    rank: np.ndarray  # (jobs,): where that put it among its siblings: its bound, or 0 for all alike
    ends: np.ndarray  # (jobs + 1, machines): when each machine finishes the jobs above each depth
    work: np.ndarray  # (machines,): of the remaining jobs
    remaining: np.ndarray  # (jobs,), flags
    shortest: np.ndarray  # (2, machines): the two shortest tails of remaining jobs
    depth: np.ndarray  # (1,): -1 when the search is over
    best: np.ndarray  # (1,): the least makespan so far
    order: np.ndarray  # (jobs,): the order that last lowered it


def solve(
    instance: FlowShop,
    *,
    search: Search,
    first_machine: bool = True,
    middle_machines: bool = True,
    last_machine: bool = True,
    tails: bool = True,
    lowest_first: bool = True,
) -> Result:
    """Lomnicki (1965): fix jobs from the front, and follow the lowest machine bound."""
    times = times_of(instance)
    bounding = np.full(instance.num_machines, middle_machines)
    bounding[0], bounding[-1] = first_machine, last_machine
    rules = Rules(times, time_after(times) * tails, bounding, lowest_first)
    as_given = np.arange(len(times))
    search.offer(makespan(times, as_given), as_given)
    search.raise_bound(((times.sum(axis=0) + rules.tails.min(axis=0)) * bounding).max(), at_root=True)
    path = new_path(times, search.objective)
    while search.running():
        steps = min(1 + SLICE // times.size, search.nodes_left)
        search.nodes += explore(rules, path, steps, search.bound)
        search.offer(path.best[0], path.order)
        # The root's children are taken by rising bound, so none that is left lies below the present one.
        search.raise_bound(search.objective if path.depth[0] < 0 else min(search.objective, path.rank[0]))
    return search.result()


def new_path(times: np.ndarray, best: int) -> Path:
    jobs, machines = times.shape
    return Path(
        job=np.full(jobs, NO_JOB, dtype=np.int64),
        rank=np.zeros(jobs, dtype=np.int64),
        ends=np.zeros((jobs + 1, machines), dtype=np.int64),
        work=times.sum(axis=0),
        remaining=np.ones(jobs, dtype=np.bool_),
        shortest=np.zeros((2, machines), dtype=np.int64),
        depth=np.zeros(1, dtype=np.int64),
        best=np.array([best], dtype=np.int64),
        order=np.zeros(jobs, dtype=np.int64),
    )


@kernel
def explore(rules: Rules, path: Path, steps: int, bound: int) -> int:
    """Take up to `steps` steps down or back, or until an order meets `bound`. Return how many went down."""
    depth, visited = path.depth[0], 0
    while steps > 0 and depth >= 0 and path.best[0] > bound:
        steps -= 1
        if path.job[depth] != NO_JOB:
            _release(rules, path, path.job[depth])
        _choose_child(rules, path, depth)
        if path.job[depth] == NO_JOB:
            depth -= 1
            continue
        visited += 1
        _fix(rules, path, depth)
        if depth + 1 < len(path.job):
            depth += 1
        else:
            path.best[0] = path.ends[-1, -1]
            assign(path.order, path.job)
    path.depth[0] = depth
    return visited


@inlined
def _choose_child(rules: Rules, path: Path, depth: int) -> None:
    """The next sibling by rank, then by number, whose bound lies below the best makespan."""
    _find_shortest_tails(rules, path)
    last = (-1 if path.job[depth] == NO_JOB else path.rank[depth], path.job[depth])
    chosen = (MAX_COST, NO_JOB)
    for job in range(len(path.job)):
        if path.remaining[job]:
            bound = _child_bound(rules, path, depth, job)
            child = (bound if rules.lowest_first else 0, job)
            if bound < path.best[0] and last < child < chosen:
                chosen = child
    path.rank[depth], path.job[depth] = chosen


@inlined
def _child_bound(rules: Rules, path: Path, depth: int, job: int) -> int:
    end = bound = 0
    for k in range(len(path.work)):
        end = max(end, path.ends[depth, k]) + rules.times[job, k]
        if rules.bounding[k] and depth + 1 < len(path.job):
            tail = path.shortest[1 if rules.tails[job, k] == path.shortest[0, k] else 0, k]
            bound = max(bound, end + path.work[k] - rules.times[job, k] + tail)
    return max(bound, end)


@inlined
def _find_shortest_tails(rules: Rules, path: Path) -> None:
    for k in range(len(path.work)):
        shortest = second = MAX_COST
        for job in range(len(path.job)):
            if path.remaining[job]:
                second = min(second, max(shortest, rules.tails[job, k]))
                shortest = min(shortest, rules.tails[job, k])
        path.shortest[0, k], path.shortest[1, k] = shortest, second


@inlined
def _fix(rules: Rules, path: Path, depth: int) -> None:
    job, end = path.job[depth], 0
    path.remaining[job] = False
    for k in range(len(path.work)):
        end = path.ends[depth + 1, k] = max(end, path.ends[depth, k]) + rules.times[job, k]
        path.work[k] -= rules.times[job, k]


@inlined
def _release(rules: Rules, path: Path, job: int) -> None:
    path.remaining[job] = True
    for k in range(len(path.work)):
        path.work[k] += rules.times[job, k]


def samples(instance: FlowShop) -> list[Sample]:
    return [Sample(sample_like(instance))]
