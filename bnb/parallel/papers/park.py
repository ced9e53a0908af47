"""Park, "An Improved Branch-and-Bound Algorithm for Scheduling Jobs on Identical Machines".

A node is the beginning of a sequence, whose jobs in turn take the machine that is free first. The search goes
depth first, and tries the lowest job in natural order first. Precedences and Schrage's redundancy test limit
the children, and equation (1) bounds them. Jobs are numbered from 0 here, and from 1 in the paper.
"""

from typing import NamedTuple

import numpy as np

from bnb.kernels import inlined, kernel, subroutine
from bnb.kernels.vectors import argmin, assign
from bnb.parallel.arrays import Jobs, list_schedule
from bnb.parallel.exact.dominance import precedes
from bnb.parallel.exact.ratio.bounds import eastman_bound
from bnb.parallel.papers.natural_order import natural_order, samples
from bnb.parallel.problem import Parallel
from bnb.result import Result
from bnb.search import Search

__all__ = ["samples", "solve"]

# Jobs and machines looked at between two looks at the clock.
SLICE = 3_000_000

COUNTERS = np.dtype([("depth", "i8"), ("nodes", "i8"), ("sequences", "i8"), ("upper_bound", "i8")])


class Rules(NamedTuple):
    corollary_2: bool = True
    theorem_1: bool = True
    theorem_2: bool = True
    redundancy: bool = True
    bound: bool = True
    improved_bound: bool = True


class Network(NamedTuple):
    """The precedences, in a form that needs no table of pairs."""

    rules: Rules
    latest_start: np.ndarray  # (jobs,) by Theorem 2; above every start where its condition (i) fails
    earliest_start: np.ndarray  # (jobs,) likewise; negative where (i) fails


class Path(NamedTuple):
    counters: np.ndarray  # (1,) of COUNTERS; the depth is -1 once the search has ended
    sequence: np.ndarray  # (jobs + 1,) the job at each depth; at the current one, the last that was tried
    machine: np.ndarray  # (jobs,) by depth
    start: np.ndarray  # (jobs,) by depth
    cost: np.ndarray  # (jobs + 1,) of the jobs above each depth
    free: np.ndarray  # (machines,)
    following: np.ndarray  # (jobs + 1,) a ring of the unscheduled jobs; the last entry heads it
    preceding: np.ndarray  # (jobs + 1,)
    best: np.ndarray  # (jobs,) the sequence of the upper bound


def solve(
    instance: Parallel,
    *,
    search: Search,
    corollary_2: bool = True,
    theorem_1: bool = True,
    theorem_2: bool = True,
    redundancy: bool = True,
    bound: bool = True,
    improved_bound: bool = True,
) -> Result:
    """Park's depth-first search over job sequences."""
    instance.require_plain()
    order, jobs = natural_order(instance)
    network = new_network(jobs, Rules(corollary_2, theorem_1, theorem_2, redundancy, bound, improved_bound))
    # The paper's search starts without an upper bound, and its first sequence is the natural order.
    path = new_path(jobs, search.objective)
    counters = path.counters[0]
    search.details["first_value"], _ = list_schedule(jobs, np.arange(len(order)))
    search.offer(search.details["first_value"], order.tolist())
    search.raise_bound(eastman_bound(jobs) if bound and improved_bound else 0, at_root=True)
    while counters["depth"] >= 0 and not search.stopped():
        explore(path, jobs, network, min(SLICE, search.nodes_left))
        if counters["upper_bound"] < search.objective:
            search.offer(counters["upper_bound"], order[path.best])
        search.nodes = int(counters["nodes"])
    if counters["depth"] < 0:
        search.raise_bound(search.objective)
    search.details["sequences"] = int(counters["sequences"])
    return search.result()


def new_network(jobs: Jobs, rules: Rules) -> Network:
    """The two sides of condition (ii) of Theorem 2, or from three machines on of Corollary 4."""
    time, weight = jobs.time, jobs.weight
    total, longest, machines = int(time.sum()), int(time.max()), jobs.machines
    least_end = (total - longest) // 2 if machines == 2 else total // machines - longest
    before = np.cumsum(time) - time
    rises = time[:-1] * weight[1:] < time[1:] * weight[:-1]
    return Network(
        rules,
        latest_start=np.where(np.append(rises, False), before, total + 1),
        earliest_start=np.where(np.append(False, rises), least_end - (total - before), -1),
    )


def new_path(jobs: Jobs, upper_bound: int) -> Path:
    count = len(jobs.time)
    machine, start, best = np.zeros((3, count), np.int64)
    return Path(
        counters=np.array([(0, 0, 0, upper_bound)], COUNTERS),
        sequence=np.full(count + 1, count),
        machine=machine,
        start=start,
        cost=np.zeros(count + 1, np.int64),
        free=np.zeros(jobs.machines, np.int64),
        following=np.roll(np.arange(count + 1), -1),
        preceding=np.roll(np.arange(count + 1), 1),
        best=best,
    )


@inlined
def has_arc(network: Network, jobs: Jobs, first: int, second: int) -> bool:
    """Whether the lower job `first` must come before `second`."""
    rules = network.rules
    return (
        (rules.corollary_2 and first == 0)
        or (rules.theorem_1 and precedes(jobs, first, second))
        or (rules.theorem_2 and network.latest_start[first] <= network.earliest_start[second])
    )


@subroutine
def lower_bound(path: Path, jobs: Jobs, depth: int, improved: bool) -> int:
    """Equation (1), rounded down, for the first `depth` jobs. Only the improved bound has the last term."""
    head = len(jobs.time)
    weight = time = one_machine = own = 0
    job = path.following[head]
    while job != head:
        one_machine += jobs.weight[job] * time
        own += jobs.weight[job] * jobs.time[job]
        weight, time, job = weight + jobs.weight[job], time + jobs.time[job], path.following[job]
    # C / M - P (M - 1) / 2M, arranged so that no product overflows.
    waiting = max(0, ((2 * one_machine + own) // jobs.machines - own) // 2) if improved else 0
    return path.cost[depth] + path.free[argmin(path.free)] * weight + waiting


@kernel
def explore(path: Path, jobs: Jobs, network: Network, budget: int) -> None:
    """Search on for about `budget` steps."""
    counters, rules, count = path.counters[0], network.rules, len(jobs.time)
    while counters["depth"] >= 0 and budget > 0:
        depth = counters["depth"]
        budget -= count - depth + jobs.machines
        job = path.sequence[depth] = path.following[path.sequence[depth]]
        if job == count:
            counters["depth"] -= 1
            if depth:
                _take_back(path, depth - 1)
        elif _is_eligible(path, jobs, network, job) and not (rules.redundancy and _is_redundant(path, depth)):
            counters["nodes"] += 1
            _place(path, jobs, depth)
            if depth + 1 == count:
                _record_sequence(path)
                _take_back(path, depth)
            elif rules.bound and (
                lower_bound(path, jobs, depth + 1, rules.improved_bound) >= counters["upper_bound"]
            ):
                _take_back(path, depth)
            else:
                counters["depth"], path.sequence[depth + 1] = depth + 1, count


@inlined
def _is_eligible(path: Path, jobs: Jobs, network: Network, job: int) -> bool:
    other = path.following[len(jobs.time)]
    while other != job and not has_arc(network, jobs, other, job):
        other = path.following[other]
    return other == job


@inlined
def _is_redundant(path: Path, depth: int) -> bool:
    """Schrage's test: of two jobs that start together, the lower comes first."""
    lower = depth > 0 and path.sequence[depth] < path.sequence[depth - 1]
    return lower and path.free[argmin(path.free)] == path.start[depth - 1]


@inlined
def _place(path: Path, jobs: Jobs, depth: int) -> None:
    job, machine = path.sequence[depth], argmin(path.free)
    path.machine[depth], path.start[depth] = machine, path.free[machine]
    path.cost[depth + 1] = path.cost[depth] + jobs.weight[job] * path.free[machine]
    path.free[machine] += jobs.time[job]
    path.following[path.preceding[job]] = path.following[job]
    path.preceding[path.following[job]] = path.preceding[job]


@inlined
def _take_back(path: Path, depth: int) -> None:
    job = path.sequence[depth]
    path.free[path.machine[depth]] = path.start[depth]
    path.following[path.preceding[job]] = path.preceding[path.following[job]] = job


@inlined
def _record_sequence(path: Path) -> None:
    counters = path.counters[0]
    counters["sequences"] += 1
    if path.cost[-1] < counters["upper_bound"]:
        counters["upper_bound"] = path.cost[-1]
        assign(path.best, path.sequence)
