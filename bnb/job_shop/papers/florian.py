"""Florian et al. (1971, 1973), as Lenstra & Rinnooy Kan summarise it in their section 2B.

A node is the beginning of a schedule. Of the operations whose job is ready for them, the one that can end
first names a machine, and each of those that wait for that machine is tried as its next. A node's bound is
the largest optimum of the one-machine problems, in which a tail is the rest of the job.
"""

from typing import Literal, NamedTuple

import numpy as np

from bnb.job_shop.papers.arrays import NONE, LinkedShop, integers, new_shop
from bnb.job_shop.papers.one_machine import Carlier, OneMachine, add_operation, minimise, new_one_machine
from bnb.job_shop.papers.tree import Tree, drive, keep, may_continue, new_tree, next_parent, offer, samples
from bnb.job_shop.problem import JobShop
from bnb.kernels import inlined, kernel, subroutine
from bnb.problem.limits import MAX_COST
from bnb.result import Result
from bnb.search import Search

__all__ = ["samples", "solve"]


class Rules(NamedTuple):
    longest_path: bool
    one_machine: bool
    tails: bool
    earliest_end: bool


class Beginning(NamedTuple):
    """The operations that are scheduled so far."""

    scheduled: np.ndarray  # [operations] a stack, with one per level of the tree
    was_free: np.ndarray  # [operations] per level, when that operation's machine was free before it
    depth: np.ndarray  # [1] the stack's height
    upcoming: np.ndarray  # [jobs] the paper's S0: each job's first operation that is not scheduled
    free: np.ndarray  # [machines]
    head: np.ndarray  # [operations] the start of those scheduled, and the earliest start of the others
    machine: np.ndarray  # [1] on which the parent branches; NONE for all


def solve(
    instance: JobShop,
    *,
    search: Search,
    bound: Literal["one-machine", "longest-path", "none"] = "one-machine",
    tails: bool = True,
    earliest_end: bool = True,
    lowest_first: bool = True,
) -> Result:
    """Florian et al. (1973): build the schedule from the front, bound by exact one-machine problems."""
    shop = new_shop(instance)
    tree = new_tree(shop, len(shop.job) * instance.num_jobs, search.memory, lowest_first)
    beginning = _new_beginning(shop)
    problem, carlier = new_one_machine(np.diff(shop.machine_begin).max(), 0)
    rules = Rules(bound != "none", bound == "one-machine", tails, earliest_end)
    result = drive(search, shop, tree, lambda: explore(shop, beginning, tree, problem, carlier, rules))
    result.details["unfinished_problems"] = int(problem.status[0].unfinished)
    return result


def _new_beginning(shop: LinkedShop) -> Beginning:
    count = len(shop.job)
    return Beginning(
        scheduled=integers(count),
        was_free=integers(count),
        depth=integers(1),
        upcoming=shop.job_begin[:-1].copy(),
        free=integers(len(shop.machine_begin) - 1),
        head=integers(count),
        machine=integers(1),
    )


@kernel
def explore(
    shop: LinkedShop, beginning: Beginning, tree: Tree, problem: OneMachine, carlier: Carlier, rules: Rules
) -> None:
    node, status = tree.node[0], tree.status[0]
    while may_continue(tree) and _next_node(shop, beginning, tree, rules.earliest_end):
        status.nodes += 1
        status.work += len(shop.job)
        length = _find_heads(shop, beginning)
        if node.depth == len(shop.job):
            offer(shop, tree, beginning.head)
            continue
        node.bound = length if rules.longest_path else 0
        if rules.one_machine:
            _bound_by_machines(shop, beginning, tree, problem, carlier, rules.tails)
        if node.bound < status.incumbent:
            keep(tree)


@subroutine
def _next_node(shop: LinkedShop, beginning: Beginning, tree: Tree, earliest_end: bool) -> bool:
    """Step 2: move to the root, or to the next child."""
    node, parent, status = tree.node[0], tree.parent[0], tree.status[0]
    if status.nodes == 0:
        return True
    while True:
        if status.cursor == NONE:
            if not next_parent(tree):
                return False
            if parent.depth > 0:
                _rewind(shop, beginning, parent.depth - 1)
                _schedule(shop, beginning, parent.before)
            beginning.machine[0] = _machine_of_earliest_end(shop, beginning) if earliest_end else NONE
        _rewind(shop, beginning, parent.depth)
        for job in range(status.cursor, len(beginning.upcoming)):
            operation = beginning.upcoming[job]
            is_left = operation < shop.job_begin[job + 1]
            if is_left and beginning.machine[0] in (NONE, shop.machine[operation]):
                node.depth, node.before, status.cursor = parent.depth + 1, operation, job + 1
                _schedule(shop, beginning, operation)
                return True
        status.cursor = NONE


@inlined
def _machine_of_earliest_end(shop: LinkedShop, beginning: Beginning) -> int:
    """Step 1: the machine of the upcoming operation k0 that can end first.

    An operation that isn't upcoming yet can't start before k0 ends. So if a schedule has such a one next on
    this machine, k0 fits in ahead of it and delays nothing.
    """
    earliest, machine = MAX_COST, NONE
    for job in range(len(beginning.upcoming)):
        operation = beginning.upcoming[job]
        if operation < shop.job_begin[job + 1]:
            end = _earliest_start(shop, beginning, operation) + shop.duration[operation]
            if end < earliest:
                earliest, machine = end, shop.machine[operation]
    return machine


@inlined
def _earliest_start(shop: LinkedShop, beginning: Beginning, operation: int) -> int:
    free = beginning.free[shop.machine[operation]]
    if operation == shop.job_begin[shop.job[operation]]:
        return free
    return max(free, beginning.head[operation - 1] + shop.duration[operation - 1])


@inlined
def _schedule(shop: LinkedShop, beginning: Beginning, operation: int) -> None:
    level, machine = beginning.depth[0], shop.machine[operation]
    beginning.scheduled[level], beginning.was_free[level] = operation, beginning.free[machine]
    beginning.head[operation] = _earliest_start(shop, beginning, operation)
    beginning.free[machine] = beginning.head[operation] + shop.duration[operation]
    beginning.upcoming[shop.job[operation]] += 1
    beginning.depth[0] += 1


@inlined
def _rewind(shop: LinkedShop, beginning: Beginning, level: int) -> None:
    while beginning.depth[0] > level:
        beginning.depth[0] -= 1
        operation = beginning.scheduled[beginning.depth[0]]
        beginning.free[shop.machine[operation]] = beginning.was_free[beginning.depth[0]]
        beginning.upcoming[shop.job[operation]] -= 1


@inlined
def _find_heads(shop: LinkedShop, beginning: Beginning) -> int:
    """Step 3a. Return the longest path."""
    length = 0
    for job in range(len(beginning.upcoming)):
        last = shop.job_begin[job + 1] - 1
        for operation in range(beginning.upcoming[job], last + 1):
            beginning.head[operation] = _earliest_start(shop, beginning, operation)
        length = max(length, beginning.head[last] + shop.duration[last])
    return length


@subroutine
def _bound_by_machines(
    shop: LinkedShop, beginning: Beginning, tree: Tree, problem: OneMachine, carlier: Carlier, tails: bool
) -> None:
    """Steps 3b to 3d. Scheduled operations are left out: the longest path accounts for them."""
    node, status = tree.node[0], problem.status[0]
    node.bound = max(node.bound, tree.parent[0].bound)
    status.effort = 0
    for machine in range(len(beginning.free)):
        if node.bound >= tree.status[0].incumbent:
            break
        status.count = 0
        for operation in shop.by_machine[shop.machine_begin[machine] : shop.machine_begin[machine + 1]]:
            if operation >= beginning.upcoming[shop.job[operation]]:
                tail = shop.job_tail[operation] if tails else 0
                add_operation(problem, beginning.head[operation], shop.duration[operation], tail)
        if status.count > 1:
            node.bound = minimise(problem, carlier, node.bound)
    tree.status[0].work += status.effort
